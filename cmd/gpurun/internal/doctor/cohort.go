package doctor

import (
	"math"

	"github.com/gpurun/gpurun/internal/model"
)

const (
	// A run takes about one thread block for so many hidden units. Caching has more work for each.
	unitsInSeat, cachedUnitsInSeat = 256, 64
	// hostBytesOfRun is twice the pinned buffer of a run on a GPU, which is most of what it keeps on
	// the host. The initial weights and the data are shared.
	hostBytesOfRun = 2 << 20
)

// seatsOf is about how many thread blocks a run keeps busy.
func seatsOf(network model.Network) float64 {
	hidden := network.Layers[model.HiddenLayer]
	if hidden.Write.Cached() {
		return max(1, float64(hidden.Units)/cachedUnitsInSeat)
	}
	return max(1, float64(hidden.Units)/unitsInSeat)
}

// runsToFill is how many runs make a GPU full. They ask for twice its seats, so that some are
// ready whenever others are back on the host.
func runsToFill(seats int, seatsOfRun float64) int {
	return max(2, int(math.Ceil(2*float64(seats)/seatsOfRun)))
}

// room is the bytes that are free on a GPU, and all those that the host allows.
type room struct{ gpu, host float64 }

// runs is how many there is memory for, given the GPU's bytes of each and of all together. It is at
// least one. They get half of what is free on the GPU, as up to half of a slab that earlier runs have
// left may be of no use to them, and a quarter of the host's memory, as not all of that is free.
func (r room) runs(own, shared int64) int {
	return int(max(1, min((r.gpu-float64(shared))/2/float64(own), r.host/4/hostBytesOfRun)))
}

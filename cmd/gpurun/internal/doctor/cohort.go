package doctor

import (
	"math"

	"github.com/gpurun/gpurun/internal/device/cost"
	"github.com/gpurun/gpurun/internal/model"
)

// seatsOf is about how many thread blocks a run keeps busy.
func seatsOf(network model.Network) float64 {
	hidden := network.Layers[0]
	if hidden.Write.Cached() {
		return max(1, float64(hidden.Units)/cost.PassedUnitsInSeat)
	}
	return max(1, float64(hidden.Units)/cost.UnitsInSeat)
}

// runsToFill is how many runs make a GPU full.
func runsToFill(seats int, seatsOfRun float64) int {
	return max(cost.OpenPerSeat, int(math.Ceil(cost.OpenPerSeat*float64(seats)/seatsOfRun)))
}

// room is the bytes that are free on a GPU, and all those that the host allows.
type room struct{ gpu, host float64 }

// runs is how many there is memory for, given the GPU's bytes of each and of all together. It is at
// least one. They get half of what is free on the GPU, as up to half of a slab that earlier runs have
// left may be of no use to them, and a quarter of the host's memory, as not all of that is free.
func (r room) runs(own, shared int64) int {
	return int(max(1, min((r.gpu-float64(shared))/2/float64(own), r.host/4/cost.GPURunOverhead)))
}

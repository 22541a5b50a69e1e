package checkpoint

import (
	"time"

	"github.com/gpurun/gpurun/internal/model"
)

const (
	// costFactor keeps saving to a hundredth of a run's time.
	costFactor = 100
	// Between these bounds, a killed run loses at most a tenth of its work.
	shortestPause, longestPause = 3 * time.Second, 5 * time.Minute
	// A local disk takes about this long to make a small file last, and this many bytes a second
	// are a modest rate for one, or for a cluster's file system.
	latency, bytesPerSecond = 10 * time.Millisecond, 200e6
)

// Pause returns the time until the next save, for a run of this age whose saves take cost.
func Pause(age, cost time.Duration) time.Duration {
	return max(costFactor*cost, min(max(age/10, shortestPause), longestPause))
}

// EstimateCost guesses how long a save takes, until one has been timed.
func EstimateCost(network model.Network) time.Duration {
	return latency + time.Duration(StateBytes(network)/bytesPerSecond*float64(time.Second))
}

// StateBytes is the size of the arrays in a network's [model.State].
func StateBytes(network model.Network) (bytes float64) {
	for _, l := range network.Layers {
		each := 4.0
		add := func(size float64, isKept bool) {
			if isKept {
				each += size
			}
		}
		add(4, l.Write.Cached())
		add(8, l.Propose.Optimizer == model.Adam)
		add(4, l.Propose.State != nil)
		add(16, l.Charge.PerSynapse)
		add(8, l.Charge.PerSynapse && l.Write.Cached())
		add(8, l.Charge.PerSynapse && l.Charge.Cost != nil)
		bytes += each * float64(l.Units) * float64(l.Columns())
	}
	return bytes
}

package engine_test

import (
	"math"
	"math/rand/v2"
	"runtime"
	"testing"

	"github.com/gpurun/gpurun/dataset"
	"github.com/gpurun/gpurun/engine"
)

// liveBytes collects more than once, since pools and finalizers each keep an object for a cycle.
func liveBytes() int64 {
	var stats runtime.MemStats
	for range 4 {
		runtime.GC()
		runtime.Gosched()
	}
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

// A sweep trains thousands of networks in one process.
func TestFinishedRunsLeaveTheirMemoryFree(t *testing.T) {
	if testing.Short() {
		t.Skip("opens large networks")
	}
	const runs, weightBytes = 6, 4 * 20000 * (inputs + classes)
	x, labels := toySplit(rand.New(rand.NewPCG(1, 1)), classes)
	data := must(dataset.New(inputs, x, labels, x, labels))
	for _, flags := range []string{"", "select=layer", "cache-threshold=0.01 threads=2", "device=reference"} {
		config := configure(t, toyFlags+"hidden=20000 max-samples=2 "+flags)
		must(engine.Train(t.Context(), config, engine.WithData(data)))
		before := liveBytes()
		for range runs {
			must(engine.Train(t.Context(), config, engine.WithData(data)))
		}
		if kept := liveBytes() - before; kept > runs*weightBytes/2 {
			t.Errorf("%q: %d runs with %d bytes of weights kept %d bytes", flags, runs, weightBytes, kept)
		}
	}
}

func TestPermutedCopiesAreMadeOneAtATime(t *testing.T) {
	const tasks, size = 12, 50000
	generator := rand.New(rand.NewPCG(1, 1))
	trainX, trainY := toySplit(generator, size)
	testX, testY := toySplit(generator, classes)
	data := must(dataset.New(inputs, trainX, trainY, testX, testY))
	config := configure(t, toyFlags+"sequence=permuted:12 max-samples=1")
	before, held := liveBytes(), int64(0)
	must(engine.Train(t.Context(), config, engine.WithData(data), engine.WithProgress(func(p engine.Progress) {
		if p.Task == tasks {
			held = liveBytes() - before
		}
	})))
	// A sample takes about 30 bytes.
	if estimate := must(config.Memory(data)); held < 25*size || held > 3*30*size || float64(held) > estimate {
		t.Errorf("the last task holds %d bytes, and the estimate is %g", held, estimate)
	}
}

func TestEstimateCoversADeepRunAndItsSavedNetwork(t *testing.T) {
	// Graphs and scratch of a fixed size are in no estimate. A copy of these weights takes four times this.
	const overhead = 500e3
	data := variant(1, classes, unchanged)
	for _, flags := range []string{"", "feedback=random", "sequence=permuted:3 mask=subnet plastic=300"} {
		config := configure(t, toyFlags+"hidden=700 depth=2 max-samples=1 "+flags)
		before, learning := liveBytes(), int64(0)
		result := trainWith(t, config, engine.WithData(data), engine.WithProgress(func(p engine.Progress) {
			if p.Samples == p.MaxSamples {
				learning = liveBytes() - before
			}
		}))
		// The network is made while the learner is still there. Only its feedback was counted then.
		peak := float64(learning)
		for _, layer := range layers(result) {
			peak += float64(4*len(layer.Weights) + len(layer.Mask))
		}
		if estimate := must(config.Memory(data)); estimate+overhead < peak || estimate > 2*peak {
			t.Errorf("%q takes %g bytes, and the estimate is %g", flags, peak, estimate)
		}
	}
}

// A large run lets go of its initial weights before it copies the final ones.
func TestALargeSavedNetworkHasItsDistanceFromTheStart(t *testing.T) {
	if testing.Short() {
		t.Skip("ten million synapses are slow under the race detector")
	}
	const large = toyFlags + "hidden=3200 depth=2 init-std=0.02 "
	data := engine.WithData(variant(1, classes, unchanged))
	start := layers(trainWith(t, configure(t, large+"max-samples=0"), data))
	result := trainWith(t, configure(t, large+"max-samples=2"), data)
	for i, layer := range layers(result) {
		var distance float64
		for synapse, w := range layer.Weights {
			distance += math.Abs(float64(w) - float64(start[i].Weights[synapse]))
		}
		if got := result.Energy.Layers[i].M1Direct; distance == 0 || !near(got, distance, 1e-12) {
			t.Errorf("w%d is %g from its start, and its m1_direct is %g", i+1, distance, got)
		}
	}
}

package engine_test

import (
	"testing"

	"github.com/gpurun/gpurun/engine"
)

// On MNIST the CPU takes these thresholds in three ways: with bounds, synapse by synapse, and row by row.
func TestDetailAndThreadsChangeNoBitOfACache(t *testing.T) {
	for _, threshold := range []string{"0.01", "0.001", "0.00001"} {
		t.Run(threshold, func(t *testing.T) {
			t.Parallel()
			run := func(flags string) *engine.Result {
				config := configure(t, "hidden=70 max-samples=400 target-accuracy=0 device=cpu cache-threshold="+threshold+flags)
				result, err := engine.Train(t.Context(), config, engine.WithNetwork())
				if err != nil {
					t.Fatal(err)
				}
				return result
			}
			plain, detailed := run(" threads=1"), run(" threads=2 per-synapse alpha=1")
			hidden, synapses := detailed.Energy.Hidden, layers(detailed)[0]
			if hidden.M0 == 0 || sum(synapses.M0) != float64(hidden.M0) || !near(sum(synapses.M1), hidden.M1, 1e-6) ||
				!near(hidden.MAlpha["1"], hidden.M1-hidden.M1Transient, 1e-6) {
				t.Errorf("the synapses have m0 = %g and m1 = %g, and their layer %+v", sum(synapses.M0), sum(synapses.M1), hidden)
			}
			detailed.Simpson = plain.Simpson
			detailed.Energy.MAlpha, detailed.Energy.Hidden.MAlpha, detailed.Energy.Output.MAlpha = plain.Energy.MAlpha, plain.Energy.Hidden.MAlpha, plain.Energy.Output.MAlpha
			for i := range detailed.Energy.Layers {
				detailed.Energy.Layers[i].MAlpha = plain.Energy.Layers[i].MAlpha
			}
			sameRun(t, plain, detailed)
		})
	}
}

// Saturated units have errors of every size, so a small one must not be lost beside a large one.
func TestTinyThresholdConsolidatesEveryWrite(t *testing.T) {
	const flags = "device=cpu activation=sigmoid init-std=10 "
	plain, cached := train(t, flags).Energy.Hidden, train(t, flags+"cache-threshold=1e-30").Energy.Hidden
	if !near(float64(cached.M0), float64(plain.M0), 1e-3) {
		t.Errorf("m0 is %d with the cache, and %d without", cached.M0, plain.M0)
	}
}

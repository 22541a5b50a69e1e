package engine_test

import (
	"testing"

	"github.com/gpurun/gpurun/dataset"
	"github.com/gpurun/gpurun/engine"
)

// The ranges are those of the author's own program, over its seeds.
func TestMNISTAgreesWithTheAuthorsProgram(t *testing.T) {
	if testing.Short() {
		t.Skip("trains five networks")
	}
	config := configure(t, "device=cpu")
	data := must(dataset.Load(t.Context(), config.Source()))
	const seeds = 5
	var samples, m0, m1 float64
	for config.Seed = 1; config.Seed <= seeds; config.Seed++ {
		result := trainWith(t, config, engine.WithData(data))
		if result.Status != engine.Reached || result.Accuracy < 0.95 {
			t.Fatalf("seed %d: %s at %g", config.Seed, result.Status, result.Accuracy)
		}
		samples += float64(result.Samples) / seeds
		m0 += float64(result.Energy.M0) / seeds
		m1 += result.Energy.M1 / seeds
	}
	if samples < 37e3 || samples > 43e3 || m0 < 2.9e9 || m0 > 3.4e9 || !(m1 >= 60e3 && m1 <= 71e3) {
		t.Errorf("means of %g samples, m0 %.3g and m1 %.0f; want 37k to 43k, 2.9e9 to 3.4e9 and 60k to 71k", samples, m0, m1)
	}
}

// The ranges are those of three seeds of literal float32 simulations. A mean of three other seeds
// may miss them by a tenth, which is two to three times its standard error.
func TestMNISTAgreesWithLiteralSimulations(t *testing.T) {
	if testing.Short() {
		t.Skip("trains nine networks")
	}
	data := must(dataset.Load(t.Context(), engine.DefaultConfig().Source()))
	for flags, want := range map[string]struct{ samples, m1 [2]float64 }{
		"depth=2":                           {[2]float64{40e3, 43e3}, [2]float64{60e3, 64e3}},
		"feedback=random":                   {[2]float64{37e3, 46e3}, [2]float64{103e3, 122e3}},
		"feedback=random feedback-std=0.01": {[2]float64{105e3, 123e3}, [2]float64{40e3, 44e3}},
	} {
		t.Run(flags, func(t *testing.T) {
			t.Parallel()
			config := configure(t, "device=cpu threads=1 "+flags)
			var samples, m1 float64
			for config.Seed = 1; config.Seed <= 3; config.Seed++ {
				result := trainWith(t, config, engine.WithData(data))
				samples, m1 = samples+float64(result.Samples)/3, m1+result.Energy.M1/3
			}
			within := func(mean float64, ends [2]float64) bool { return mean >= 0.9*ends[0] && mean <= 1.1*ends[1] }
			if !within(samples, want.samples) || !within(m1, want.m1) {
				t.Errorf("means of %.0f samples and m1 %.0f; want %v", samples, m1, want)
			}
		})
	}
}

// Plain training is published to end at 19.9% (arXiv:1809.10635).
func TestSplitMNISTKeepsOnlyItsLastTask(t *testing.T) {
	result := must(engine.Train(t.Context(), configure(t, "device=cpu sequence=split:5")))
	if result.Status != engine.Reached || result.Accuracy < 0.19 || result.Accuracy > 0.21 || result.Forgetting < 0.95 {
		t.Errorf("%s, with the accuracy %g and the forgetting %g", result.Status, result.Accuracy, result.Forgetting)
	}
}

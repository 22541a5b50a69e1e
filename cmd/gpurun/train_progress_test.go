package main

import (
	"math"
	"testing"
	"time"

	"github.com/gpurun/gpurun/engine"
)

func TestTrainingBarFillsTowardsTheNearerEnd(t *testing.T) {
	none := math.NaN()
	for name, c := range map[string]struct {
		target, accuracy, estimate float64
		samples                    int64
		share                      float64
		text                       string
	}{
		"estimated":        {0.95, none, 0.9, 12345, 0.5, "~90.0% of 95%, 12,345 samples, 6,170/s, 3s"},
		"nearly there":     {0.95, none, 0.9499, 2000, 1, "~94.9% of 95%, 2,000 samples, 1,000/s, 3s"},
		"measured":         {0.95, 0.8, none, 2000, 0.25, "80.00% of 95%, 2,000 samples, 1,000/s, 3s"},
		"slow":             {0.95, none, 0.9, 200000, 0.5, "~90.0% of 95%, 200,000 of 1,000,000 samples, 100,000/s, 3s"},
		"stalled":          {0.95, none, 0.5, 900000, 0.9, "~50.0% of 95%, 900,000 of 1,000,000 samples, 450,000/s, 3s"},
		"not yet measured": {0.95, none, none, 1, 0, "1 of 1,000,000 samples, 0.5/s, 3s"},
		"no errors wanted": {1, none, 0.9999, 2000, 0.5, "~99.9% of 100%, 2,000 samples, 1,000/s, 3s"},
		"no target":        {0, none, none, 250000, 0.25, "250,000 of 1,000,000 samples, 125,000/s, 3s"},
		"only a curve":     {0, 0.99, none, 250000, 0.25, "99.00%, 250,000 of 1,000,000 samples, 125,000/s, 3s"},
	} {
		gauge := trainingGauge{target: c.target, validationSize: 10000}
		gauge.read(engine.Progress{MaxSamples: 1e6, Accuracy: none, Estimate: none}, time.Second)
		share, text := gauge.read(engine.Progress{Samples: c.samples, MaxSamples: 1e6, Accuracy: c.accuracy, Estimate: c.estimate}, 3*time.Second)
		if !(math.Abs(share-c.share) < 0.005) || text != c.text {
			t.Errorf("%s: got %.3f and %q, want %g and %q", name, share, text, c.share, c.text)
		}
	}
}

func TestEachTaskHasItsPartOfTheBar(t *testing.T) {
	gauge := trainingGauge{target: 0.95, validationSize: 10000, tasks: 4}
	share, text := gauge.read(engine.Progress{Samples: 9000, MaxSamples: 3e6, Task: 3, TaskSamples: 2000, TaskMaxSamples: 1e6, Accuracy: 0.9, Estimate: math.NaN()}, 0)
	if want := "task 3 of 4, 90.00% of 95%, 2,000 samples, 0s"; math.Abs(share-2.5/4) > 0.005 || text != want {
		t.Errorf("got %.3f and %q, want %q", share, text, want)
	}
}

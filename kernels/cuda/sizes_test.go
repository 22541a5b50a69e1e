//go:build gpu

package cuda_test

import (
	"math"
	"testing"

	"github.com/gpurun/gpurun/dataset"
	"github.com/gpurun/gpurun/engine"
)

// At the most classes that data may have, the launch of a small GPU holds the scores of one sample.
func TestGPUAgreesWithTheCPUAtOddSizes(t *testing.T) {
	for name, size := range map[string]struct {
		inputs, classes int
		samples         int64
	}{
		"the most classes": {1, 100_000, 1},
		"many inputs":      {70_000, 2, 2},
		"no samples":       {3, 2, 0},
	} {
		t.Run(name, func(t *testing.T) {
			x, y := make([]float32, size.inputs*size.classes), make([]int, size.classes)
			for i := range x {
				x[i], y[i/size.inputs] = float32(i%251), i/size.inputs
			}
			data, err := dataset.New(size.inputs, x, y, x[:2*size.inputs], y[:2])
			if err != nil {
				t.Fatal(err)
			}
			config := tinyConfig(size.samples)
			config.Hidden, config.LR = 2, engine.PerLayer{1e-5, 1e-5}
			got := train(t, config, data)
			config.Device = "cpu"
			want := train(t, config, data)
			if got.Status != engine.Limit || got.Accuracy != want.Accuracy || got.Energy.M0 != want.Energy.M0 ||
				!(math.Abs(got.Energy.M1-want.Energy.M1) <= 5e-5*want.Energy.M1) {
				t.Errorf("%s with accuracy %g and %+v, want %g and %+v", got.Status, got.Accuracy, got.Energy, want.Accuracy, want.Energy)
			}
		})
	}
}

package engine

import (
	"slices"

	"github.com/gpurun/gpurun/dataset"
	"github.com/gpurun/gpurun/internal/model"
)

// problem describes the job to a device, all but its initial weights.
func (j job) problem() model.Problem {
	sizes := slices.Concat([]int{j.data.Inputs()}, j.config.HiddenWidths(), []int{len(j.data.Classes())})
	return model.Problem{
		Network: model.FromSettings(&j.config, sizes...),
		Train:   j.samples(j.data.Train()), Validation: j.samples(j.data.Validation()),
	}
}

func (j job) samples(split *dataset.Split) model.Samples {
	samples := model.Samples{Split: split, Inputs: j.data.Inputs(), Scale: *j.config.InputScale, Density: j.data.Density()}
	if !j.config.NoCenter {
		samples.Mean = j.data.Mean() * samples.Scale
	}
	return samples
}

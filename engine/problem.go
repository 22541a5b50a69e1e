package engine

import (
	"slices"

	"github.com/gpurun/gpurun/internal/model"
)

func (j job) network() model.Network {
	sizes := slices.Concat([]int{j.data.Inputs()}, j.config.HiddenWidths(), []int{len(j.data.Classes())})
	return model.FromSettings(&j.config, sizes...)
}

// outlines describes the job on each of its data sets, without weights. No task needs more of a
// device than the whole set that it comes from.
func (j job) outlines() (problems []model.Problem) {
	network := j.network()
	for _, set := range j.tasks.listedSets() {
		problems = append(problems, model.Problem{Network: network, Train: j.tasks.scaled(set, set.train), Validation: j.tasks.scaled(set, set.validation)})
	}
	return problems
}

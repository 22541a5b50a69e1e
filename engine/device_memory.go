package engine

import (
	"github.com/gpurun/gpurun/dataset"
	"github.com/gpurun/gpurun/internal/device/gpus"
)

// GPUMemory estimates the bytes of device memory that a run needs for itself, and those of
// its data, which all runs on one GPU with the same data and input scaling share. Both are 0
// in a build without GPU support.
func (c Config) GPUMemory(data *dataset.Set) (own, shared float64, err error) {
	j, err := newJob(c, data)
	if err != nil {
		return 0, 0, err
	}
	problem := j.problem()
	if synapses(problem.Rule) > maxSynapses {
		return 0, 0, j.checkMemory(problem)
	}
	problem.Rule = withoutIdleStages(problem.Rule)
	ownBytes, sharedBytes := gpus.Memory(problem)
	return float64(ownBytes), float64(sharedBytes), nil
}

package engine

import (
	"fmt"

	"github.com/dustin/go-humanize"

	"github.com/gpurun/gpurun/dataset"
	"github.com/gpurun/gpurun/internal/device/gpus"
	"github.com/gpurun/gpurun/internal/device/reference"
	"github.com/gpurun/gpurun/internal/hostmem"
	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/kernels/cpu"
	"github.com/gpurun/gpurun/masks"
)

// maxSynapses keeps a synapse's number within 32 bits, as masks and GPU kernels need.
const maxSynapses = 1<<31 - 1

// Memory estimates the bytes of host memory that a run needs, beyond its data.
func (c Config) Memory(data *dataset.Set) (float64, error) {
	j, err := newJob(c, data)
	if err != nil {
		return 0, err
	}
	return j.memory(j.problem()), nil
}

// GPUMemory estimates the bytes of device memory that a run needs for itself, and those of
// its data, which all runs on one GPU with the same data and input scaling share. Both are 0
// in a build without GPU support.
func (c Config) GPUMemory(data *dataset.Set) (own, shared float64, err error) {
	j, err := newJob(c, data)
	if err != nil {
		return 0, 0, err
	}
	problem := j.problem()
	if problem.Network.Synapses() > maxSynapses {
		return 0, 0, j.checkMemory(problem)
	}
	problem.Network = problem.Network.WithoutIdleStages()
	ownBytes, sharedBytes := gpus.Memory(problem)
	return float64(ownBytes), float64(sharedBytes), nil
}

func (j job) memory(problem model.Problem) float64 {
	network, first := problem.Network, problem.Network.Layers[0]
	// The initial weights, a snapshot, and the mask of a saved network.
	perSynapse := 4.0 + 4 + 1
	if first.Mask.Draw == masks.PerClass {
		perSynapse += float64(network.Output().Units)
	}
	if first.Charge.PerSynapse {
		perSynapse += 16
	}
	if j.config.Device == "reference" {
		return perSynapse*network.Synapses() + reference.Memory(network)
	}
	return perSynapse*network.Synapses() + cpu.Memory(problem)
}

func (j job) checkMemory(problem model.Problem) error {
	needed, limit := j.memory(problem), hostmem.Limit()
	size := fmt.Sprintf("--hidden %d needs about %s of memory", j.config.Hidden, humanize.SIWithDigits(needed, 1, "B"))
	if needed > limit {
		return fmt.Errorf("%s, and there is %s: use fewer hidden units", size, humanize.SIWithDigits(limit, 1, "B"))
	}
	if problem.Network.Synapses() > maxSynapses {
		return fmt.Errorf("%s and more than the %d synapses supported: use fewer hidden units", size, maxSynapses)
	}
	return nil
}

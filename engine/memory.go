package engine

import (
	"fmt"

	"github.com/dustin/go-humanize"

	"github.com/gpurun/gpurun/dataset"
	"github.com/gpurun/gpurun/engine/internal/checkpoint"
	"github.com/gpurun/gpurun/internal/device/gpus"
	"github.com/gpurun/gpurun/internal/device/reference"
	"github.com/gpurun/gpurun/internal/hostmem"
	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/kernels/cpu"
	"github.com/gpurun/gpurun/masks"
)

// maxSynapses keeps a synapse's number within 32 bits, as masks and GPU kernels need.
const maxSynapses = 1<<31 - 1

// Memory estimates the bytes of host memory that a run needs, beyond its data. Under
// [WithNetwork], masks for each task take a further byte for each synapse and task.
func (c Config) Memory(data *dataset.Set) (float64, error) {
	j, err := newJob(c, data)
	if err != nil {
		return 0, err
	}
	return j.memory(false), nil
}

// CheckpointMemory is [Config.Memory] under [WithCheckpoint], which copies all of a run's state.
func (c Config) CheckpointMemory(data *dataset.Set) (float64, error) {
	j, err := newJob(c, data)
	if err != nil {
		return 0, err
	}
	return j.memory(true), nil
}

// GPUMemory estimates the bytes of device memory that a run needs for itself, and those of
// its data, which all runs on one GPU with the same data and input scaling share. A sequence
// changes its data, so that counts as its own. Both are 0 in a build without GPU support.
func (c Config) GPUMemory(data *dataset.Set) (own, shared float64, err error) {
	j, err := newJob(c, data)
	if err != nil {
		return 0, 0, err
	}
	if j.network().Synapses() > maxSynapses {
		return 0, 0, j.checkMemory(options{})
	}
	for _, problem := range j.outlines() {
		problem.Network = problem.Network.WithoutIdleStages()
		ownBytes, sharedBytes := gpus.Memory(problem)
		own, shared = max(own, float64(ownBytes)), max(shared, float64(sharedBytes))
	}
	if c.Sequence != "" {
		return own + shared, 0, nil
	}
	return own, shared, nil
}

func (j job) memory(checkpointed bool) float64 {
	network := j.network()
	// The initial weights, and the mask of a saved network.
	perSynapse, snapshot := 4.0+1, 4.0
	if j.config.MaskDraw == string(masks.PerClass) {
		perSynapse += float64(network.Output().Units)
	}
	if j.config.PerSynapse {
		snapshot += 16
	}
	if j.tasks.Tasks > 1 {
		// The weights that a task began with.
		perSynapse += 4
	}
	copied := snapshot * network.Synapses()
	if checkpointed {
		// The state is never held together with a snapshot.
		copied = max(copied, checkpoint.StateBytes(network))
	}
	bytes := perSynapse*network.Synapses() + copied + j.tasks.copyBytes()
	if network.Feedback == model.RandomFeedback {
		for _, l := range network.Layers[1:] {
			bytes += 4 * float64(l.Units) * float64(l.Inputs)
		}
	}
	if j.config.Device == "reference" {
		return bytes + reference.Memory(network)
	}
	var device float64
	for _, problem := range j.outlines() {
		device = max(device, cpu.Memory(problem))
	}
	return bytes + device
}

// checkMemory refuses a run that would not fit, with its Network and its checkpoint if it has those.
func (j job) checkMemory(o options) error {
	needed, limit := j.memory(o.checkpoint != ""), hostmem.Limit()
	savesMasks := o.weights && j.config.MaskDraw == string(masks.PerTask)
	if savesMasks {
		needed += float64(j.tasks.Tasks) * j.network().Synapses()
	}
	size := fmt.Sprintf("%s needs about %s of memory", j.config.sizeFlags(), humanize.SIWithDigits(needed, 1, "B"))
	advice := "use fewer hidden units"
	if len(j.config.HiddenWidths()) > 1 {
		advice += " or layers"
	}
	if needed > limit {
		if savesMasks {
			advice += ", or leave out --save, which keeps a mask for each task"
		}
		return fmt.Errorf("%s, and there is %s: %s", size, humanize.SIWithDigits(limit, 1, "B"), advice)
	}
	if j.network().Synapses() > maxSynapses {
		return fmt.Errorf("%s and more than the %d synapses supported: %s", size, maxSynapses, advice)
	}
	return nil
}

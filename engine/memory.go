package engine

import (
	"fmt"

	"github.com/dustin/go-humanize"

	"github.com/gpurun/gpurun/dataset"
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

// synapses counts in floating point, as an absurd size would overflow an int.
func synapses(rule model.Rule) float64 {
	return float64(rule.Hidden) * float64(rule.Inputs+1+rule.Classes)
}

func (j job) memory(problem model.Problem) float64 {
	rule := problem.Rule
	// The initial weights, a snapshot, and the mask of a saved network.
	perSynapse := 4.0 + 4 + 1
	if rule.Mask.Draw == masks.PerClass {
		perSynapse += float64(rule.Classes)
	}
	if rule.PerSynapse {
		perSynapse += 16
	}
	if j.config.Device == "reference" {
		return perSynapse*synapses(rule) + reference.Memory(rule)
	}
	return perSynapse*synapses(rule) + cpu.Memory(problem)
}

func (j job) checkMemory(problem model.Problem) error {
	needed, limit := j.memory(problem), hostmem.Limit()
	size := fmt.Sprintf("--hidden %d needs about %s of memory", problem.Rule.Hidden, humanize.SIWithDigits(needed, 1, "B"))
	if needed > limit {
		return fmt.Errorf("%s, and there is %s: use fewer hidden units", size, humanize.SIWithDigits(limit, 1, "B"))
	}
	if synapses(problem.Rule) > maxSynapses {
		return fmt.Errorf("%s and more than the %d synapses supported: use fewer hidden units", size, maxSynapses)
	}
	return nil
}

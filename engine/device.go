package engine

import (
	"cmp"
	"errors"
	"fmt"
	"runtime"
	"strconv"
	"strings"

	"github.com/gpurun/gpurun/internal/device/cost"
	"github.com/gpurun/gpurun/internal/device/gpus"
	"github.com/gpurun/gpurun/internal/device/reference"
	"github.com/gpurun/gpurun/internal/model"
)

// deviceChoice is the parsed form of Config.Device.
type deviceChoice struct {
	kind    string
	ordinal int
}

func parseDevice(name string) (deviceChoice, error) {
	switch name {
	case "auto", "cpu", "cuda", "reference":
		return deviceChoice{kind: name}, nil
	}
	number, isCUDA := strings.CutPrefix(name, "cuda:")
	ordinal, err := strconv.ParseUint(number, 10, 16)
	if !isCUDA || err != nil {
		return deviceChoice{}, fmt.Errorf("no device is called %q", name)
	}
	return deviceChoice{kind: "cuda", ordinal: int(ordinal)}, nil
}

// openLearner starts the problem on the device that the settings ask for, and names it. Under auto,
// a resumed run prefers the kind of device that it was savedOn, which keeps its bits.
func (j job) openLearner(problem model.Problem, savedOn string, note func(string)) (model.Learner, string, error) {
	c := j.config
	choice, err := parseDevice(c.Device)
	if err != nil {
		return nil, "", err
	}
	if choice.kind == "reference" || choice.kind == "auto" && savedOn == "reference" {
		learner, err := reference.Open(problem)
		return learner, "reference", err
	}
	problem.Network = problem.Network.WithoutIdleStages()
	if choice.kind == "cuda" {
		card, err := gpus.Find(choice.ordinal)
		if err != nil {
			return nil, "", fmt.Errorf("--device %s: %w", c.Device, err)
		}
		learner, err := card.Learner(problem)
		return learner, card.Device(), err
	}
	if choice.kind == "auto" && (strings.HasPrefix(savedOn, "cuda") || savedOn == "" && j.repaysGPU(problem)) {
		learner, device, reason := gpus.Auto(problem)
		if reason != nil && !errors.Is(reason, gpus.ErrNotExpected) {
			note(fmt.Sprintf("using %s: %v", cmp.Or(device, "the CPU"), reason))
		}
		if learner != nil {
			return learner, device, nil
		}
	}
	if warning := gpus.CPUWarning(); warning != "" {
		note(warning)
	}
	learner, err := gpus.OnCPU(c.Threads)(problem)
	return learner, "cpu", err
}

// repaysGPU reports whether a run is worth starting a GPU for. The device decides the rounding, so
// this reads no clock, and counts the machine's cores and not Threads, which must change no result.
func (j job) repaysGPU(problem model.Problem) bool {
	c := j.config
	if c.MaxSamples == nil {
		var sum int64
		for _, limit := range j.tasks.limits(nil) {
			sum += limit
		}
		c.MaxSamples = new(sum / int64(j.tasks.Tasks))
	}
	return cost.Of(c, problem.Train.Inputs).RepaysGPU(runtime.NumCPU(), problem.Validation.Len())
}

//go:build gpu

package cuda_test

import (
	"errors"
	"runtime"
	"strconv"
	"strings"
	"testing"
	"weak"

	"github.com/gpurun/gpurun/dataset"
	"github.com/gpurun/gpurun/internal/model"
)

// blankTask has so many samples of 20 inputs, in 3 classes.
func blankTask(t *testing.T, count int) model.Samples {
	const inputs = 20
	labels := make([]int, count)
	labels[1], labels[2] = 1, 2
	set, err := dataset.New(inputs, make([]float32, inputs*count), labels, make([]float32, inputs*3), labels[:3])
	if err != nil {
		t.Fatal(err)
	}
	return model.Samples{Split: set.Train(), Inputs: inputs, Scale: 1}
}

func openBlank(t *testing.T, task model.Samples) model.Learner {
	network := model.Plain(task.Inputs, 4, 3)
	start := model.Weights{make([]float32, network.Layers[0].Synapses()), make([]float32, network.Layers[1].Synapses())}
	learner, err := on(firstGPU(t))(model.Problem{Network: network, Start: start, Train: task, Validation: task})
	if err != nil {
		t.Fatal(err)
	}
	return learner
}

func TestGPUKeepsNoEarlierTaskAlive(t *testing.T) {
	first, second := blankTask(t, 10), blankTask(t, 10)
	learner, earlier := openBlank(t, first), weak.Make(first.Split)
	err := errors.Join(learner.BeginTask(1, second), learner.ValidateOn(second))
	if runtime.GC(); earlier.Value() != nil {
		t.Error("the first task's samples are still in the host's memory")
	}
	if err := errors.Join(err, learner.Learn([]int32{9}), learner.Close()); err != nil {
		t.Error(err)
	}
}

// The GPU has room for one and a half tasks beside the run.
func TestGPUTasksTakeTurnsInMemory(t *testing.T) {
	const samples, taskBytes = 100_000, 100_000 * (20 + 4)
	emulator, small := onEmulator(t), blankTask(t, 10)
	t.Setenv("GPURUN_EMULATOR_MEMORY", strconv.Itoa(cohortBytes(t)+taskBytes*3/2))
	emulator.during(func() {
		learner := openBlank(t, small)
		tasks := []model.Samples{blankTask(t, samples), blankTask(t, samples)}
		for number, task := range tasks {
			if err := errors.Join(learner.BeginTask(number, task), learner.Learn([]int32{samples - 1})); err != nil {
				t.Error(err)
			}
		}
		err := learner.BeginTask(2, blankTask(t, 2*samples))
		if err == nil || !strings.Contains(err.Error(), "out of memory: a task's data needs about 4.8 MB") {
			t.Errorf("a task that is too large gives %v", err)
		}
		if later := learner.Learn([]int32{0}); !errors.Is(later, err) {
			t.Errorf("learning then gives %v", later)
		}
		if err := learner.Close(); err != nil {
			t.Error(err)
		}
	})
}

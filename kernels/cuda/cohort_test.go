//go:build gpu

package cuda_test

import (
	"context"
	"fmt"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/gpurun/gpurun/dataset"
	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/kernels/cuda"
)

type outcome struct {
	result *engine.Result
	err    error
}

// atOnce gives each run a goroutine, and waits for all.
func atOnce(configs []engine.Config, run func(engine.Config) (*engine.Result, error)) []outcome {
	outcomes := make([]outcome, len(configs))
	var running sync.WaitGroup
	for i, config := range configs {
		running.Go(func() { outcomes[i].result, outcomes[i].err = run(config) })
	}
	running.Wait()
	return outcomes
}

// wantNoLauncher fails a test if a cohort's goroutine stays. It ends just after its last answer.
func wantNoLauncher(t *testing.T) {
	stacks := make([]byte, 1<<20)
	for range 10_000 {
		if !strings.Contains(string(stacks[:runtime.Stack(stacks, true)]), "(*cohort).drive") {
			return
		}
		time.Sleep(time.Millisecond)
	}
	t.Error("a cohort's goroutine is left")
}

func TestGPURunsThatLeaveACohortDoNotDisturbTheRest(t *testing.T) {
	data, configs := tinyData(t), variedConfigs()
	short, diverging, endless := tinyConfig(7), tinyConfig(200), tinyConfig(1e9)
	diverging.LR, diverging.ValidateEvery, endless.ValidateEvery = engine.PerLayer{1000, 1000}, 50, 50
	configs = append(configs, short, diverging, endless)
	var outcomes []outcome
	keeping(t, func() {
		defer cuda.HoldLaunches(firstGPU(t), len(configs), func() {})()
		outcomes = atOnce(configs, func(config engine.Config) (*engine.Result, error) {
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			return engine.Train(ctx, config, engine.WithData(data), engine.WithNetwork(), engine.WithProgress(func(p engine.Progress) {
				if p.MaxSamples == *endless.MaxSamples && p.Samples == 100 {
					cancel()
				}
			}))
		})
	})
	wantNoLauncher(t)
	// What was cancelled is held to a run that ends at the same point.
	configs[len(configs)-1].MaxSamples = new(int64(100))
	statuses := append(slices.Repeat([]engine.Status{engine.Limit}, len(configs)-2), engine.Diverged, engine.Interrupted)
	for i, got := range outcomes {
		switch {
		case got.err != nil:
			t.Errorf("run %d: %v", i, got.err)
		case got.result.Status != statuses[i]:
			t.Errorf("run %d is %s, want %s", i, got.result.Status, statuses[i])
		case statuses[i] != engine.Diverged && !sameBits(got.result, train(t, configs[i], data)):
			t.Errorf("run %d ends differently in company", i)
		}
	}
}

// More runs wait than one launch can hold. Those that it leaves out must go on, in the memory that
// they have, and the memory of the others must serve again.
func TestGPUFailedLaunchFailsOnlyItsOwnRuns(t *testing.T) {
	for plan, message := range map[string]string{
		"cuMemcpyHtoDAsync:1:1":     "InvalidValue (CUDA error 1)",
		"cuLaunchKernel:1:701":      "launching a cohort: the NVIDIA driver reports LaunchOutOfResources",
		"cuMemcpyDtoHAsync:1:2":     "out of memory on the GPU",
		"cuStreamSynchronize:1:999": "Unknown (CUDA error 999)",
	} {
		t.Run(plan, func(t *testing.T) {
			emulator, data, config := onEmulator(t), tinyData(t), tinyConfig(3)
			want := train(t, config, data)
			sweep := func(plan string) (outcomes []outcome, room int) {
				room = cuda.MostTurns(firstGPU(t))
				defer cuda.HoldLaunches(firstGPU(t), room+5, func() { t.Setenv("GPURUN_EMULATOR_FAIL", plan) })()
				return trainAll(t, data, slices.Repeat([]engine.Config{config}, room+5)), room
			}
			sound := emulator.during(func() { keeping(t, func() { sweep("") }) })
			failing := emulator.during(func() {
				keeping(t, func() {
					outcomes, room := sweep(plan)
					failed := 0
					for _, got := range outcomes {
						if text := fmt.Sprint(got.err); strings.HasPrefix(text, "cuda:0: ") && strings.Contains(text, message) && got.result == nil {
							failed++
						} else if !sameBits(got.result, want) {
							t.Errorf("a run ends with other bits or another error: %v", got.err)
						}
					}
					if failed != room {
						t.Errorf("%d runs failed, and the launch had %d", failed, room)
					}
					later, _ := sweep("")
					if slices.ContainsFunc(later, func(got outcome) bool { return !sameBits(got.result, want) }) {
						t.Error("a later run fails, or ends with other bits")
					}
				})
			})
			if more := failing["allocations made"] - sound["allocations made"]; more != 0 {
				t.Errorf("the later runs needed %d allocations more", more)
			}
			wantNoLauncher(t)
		})
	}
}

// The kernel is queued before the wait fails, and must have ended before the next run gets the memory.
func TestGPUFailedLaunchCannotWriteToALaterRun(t *testing.T) {
	emulator, data, config := onEmulator(t), tinyData(t), tinyConfig(3)
	want := train(t, config, data)
	emulator.during(func() {
		keeping(t, func() {
			defer cuda.HoldLaunches(firstGPU(t), 1, func() { t.Setenv("GPURUN_EMULATOR_FAIL", "cuStreamSynchronize:1:2") })()
			if _, err := engine.Train(t.Context(), config, engine.WithData(data)); err == nil {
				t.Error("the first run did not fail")
			}
			if !sameBits(train(t, config, data), want) {
				t.Error("the next run ends with other bits")
			}
		})
	})
}

func trainAll(t *testing.T, data *dataset.Set, configs []engine.Config) []outcome {
	return atOnce(configs, func(config engine.Config) (*engine.Result, error) {
		return engine.Train(t.Context(), config, engine.WithData(data), engine.WithNetwork())
	})
}

func TestGPUFaultEndsEveryRunOfACohort(t *testing.T) {
	inOwnProcess(t, func(t *testing.T) {
		emulator, gpu, data := onEmulator(t), firstGPU(t), tinyData(t)
		calls := emulator.during(func() {
			// The release repeats the fault.
			_ = gpu.Keep(func() error {
				configs := seeds(tinyConfig(3), cuda.MostTurns(gpu)+5)
				defer cuda.HoldLaunches(gpu, len(configs), func() { t.Setenv("GPURUN_EMULATOR_FAIL", "cuLaunchKernel:1:700") })()
				for _, got := range trainAll(t, data, configs) {
					wantFault(t, got.result, got.err, 700)
				}
				return nil
			})
		})
		if calls["injected failures"] != 1 || calls["calls after a fault"] != 0 {
			t.Errorf("%d calls followed %d faults", calls["calls after a fault"], calls["injected failures"])
		}
		wantNoLauncher(t)
	})
}

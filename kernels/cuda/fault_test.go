//go:build gpu

package cuda_test

import (
	"context"
	"fmt"
	"strings"
	"testing"

	"gorgonia.org/cu"

	"github.com/gpurun/gpurun/dataset"
	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/internal/device/gpus"
)

func wantFault(t *testing.T, result *engine.Result, err error, code int) {
	t.Helper()
	if result != nil || gpus.Fault(err) == "" || !strings.Contains(err.Error(), fmt.Sprintf("run the command again (CUDA error %d)", code)) {
		t.Errorf("want fault %d and no result, got %v", code, err)
	}
}

// faultOnce fails a call of a run. That run and the next must end with the fault, and ask nothing more of the GPU.
func faultOnce(t *testing.T, call string, nth, code int) {
	emulator, data := onEmulator(t), tinyData(t)
	t.Setenv("GPURUN_EMULATOR_FAIL", fmt.Sprintf("%s:%d:%d", call, nth, code))
	calls := emulator.during(func() {
		for range 2 {
			result, err := engine.Train(t.Context(), tinyConfig(3), engine.WithData(data))
			wantFault(t, result, err, code)
		}
	})
	if calls["calls after a fault"] != 0 || calls["contexts on 0"] != 1 {
		t.Errorf("%d calls followed the fault, and %d contexts were made", calls["calls after a fault"], calls["contexts on 0"])
	}
}

func TestGPUFaultsLastForTheProcess(t *testing.T) {
	for _, code := range []int{214, 220, 700, 702, 710, 714, 715, 716, 717, 718, 719, 810, 911} {
		t.Run(fmt.Sprint(code), func(t *testing.T) {
			inOwnProcess(t, func(t *testing.T) {
				faultOnce(t, "cuLaunchKernel", 2, code)
				// The emulator has not forgotten it either.
				if _, err := cu.Device(0).RetainPrimaryCtx(); err == nil {
					t.Error("a new context is free of the fault")
				}
			})
		})
	}
}

// The last wait comes after the result is complete, and must still discard it.
func TestGPUFaultAtAnyCallLeavesNoResult(t *testing.T) {
	emulator, data := onEmulator(t), tinyData(t)
	calls := emulator.during(func() { train(t, tinyConfig(3), data) })
	for call, figure := range map[string]string{"cuLaunchKernel": "launches", "cuStreamSynchronize": "synchronisations", "cuMemAlloc": "allocations made"} {
		if calls[figure] == 0 {
			t.Errorf("a run has no %s", figure)
		}
		for nth := 1; nth <= calls[figure]; nth++ {
			if testing.Short() && nth < calls[figure] {
				continue
			}
			t.Run(fmt.Sprint(call, nth), func(t *testing.T) {
				inOwnProcess(t, func(t *testing.T) { faultOnce(t, call, nth, 700) })
			})
		}
	}
}

func TestGPUFaultReachesTheOtherRuns(t *testing.T) {
	for _, name := range []string{"under-way", "cancelled", "cancelled-and-discarded"} {
		t.Run(name, func(t *testing.T) {
			inOwnProcess(t, func(t *testing.T) {
				data := tinyData(t)
				ctx, cancel := context.WithCancel(t.Context())
				defer cancel()
				options := []engine.Option{engine.WithData(data), engine.WithProgress(func(engine.Progress) {
					t.Setenv("GPURUN_EMULATOR_FAIL", "cuLaunchKernel:1:719")
					result, err := engine.Train(t.Context(), tinyConfig(3), engine.WithData(data))
					if wantFault(t, result, err, 719); name != "under-way" {
						cancel()
					}
				})}
				if name == "cancelled-and-discarded" {
					options = append(options, engine.WithoutPartialResult())
				}
				result, err := engine.Train(ctx, tinyConfig(5000), options...)
				wantFault(t, result, err, 719)
			})
		})
	}
}

func TestGPUFaultCostsOneGPUOrAll(t *testing.T) {
	for scope, want := range map[string]string{"device": "cuda:1", "process": "cpu"} {
		t.Run(scope, func(t *testing.T) {
			inOwnProcess(t, func(t *testing.T) {
				t.Setenv("GPURUN_EMULATOR_FAULT_SCOPE", scope)
				faultOnce(t, "cuLaunchKernel", 1, 700)
				// auto wants a GPU only for a long run of a large network. This one is interrupted as it begins.
				config := tinyConfig(1e9)
				config.Device, config.Hidden, config.CacheThreshold = "auto", 1000, 0.1
				const inputs = 100
				x, y := make([]float32, 2*inputs), []int{0, 1}
				data, err := dataset.New(inputs, x, y, x, y)
				if err != nil {
					t.Fatal(err)
				}
				ctx, cancel := context.WithCancel(t.Context())
				cancel()
				if result, err := engine.Train(ctx, config, engine.WithData(data)); err != nil || result.Device != want {
					t.Errorf("auto gave %+v, %v, want %s", result, err, want)
				}
			})
		})
	}
}

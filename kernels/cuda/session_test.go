//go:build gpu

package cuda_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/gpurun/gpurun/dataset"
	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/internal/device/conformance"
)

// Each case gets memory that the cases before it have left dirty. The first finds large numbers, not
// the NaNs of new memory.
func TestGPUQuickSuiteInTheArena(t *testing.T) {
	gpu, config := firstGPU(t), tinyConfig(1)
	config.Hidden, config.Optimizer, config.PerSynapse, config.InitStd = 5000, "adam", true, engine.PerLayer{100, 100}
	emulator := onEmulator(t)
	first := emulator.during(func() { keeping(t, func() { train(t, config, tinyData(t)) }) })
	cases := conformance.Quick()
	all := emulator.during(func() {
		keeping(t, func() {
			train(t, config, tinyData(t))
			for _, c := range cases {
				if err := c.Check(on(gpu)); err != nil {
					t.Error(err)
				}
			}
		})
	})
	// Each case has two splits of bytes, with their labels and tables. One is a sequence, with two more tasks.
	if more := all["allocations made"] - first["allocations made"]; more > 6*(len(cases)+2) {
		t.Errorf("%d cases made %d allocations, so not all had used memory", len(cases), more)
	}
}

func sized(hidden int) engine.Config {
	config := tinyConfig(3)
	config.Hidden = hidden
	return config
}

func TestGPURunsReuseMemoryWithoutHoldingUpTheStreams(t *testing.T) {
	emulator, data := onEmulator(t), tinyData(t)
	others := append(variedConfigs(), sized(300), sized(1))
	largest := emulator.during(func() { keeping(t, func() { train(t, sized(3000), data) }) })
	var got []*engine.Result
	all := emulator.during(func() {
		keeping(t, func() {
			train(t, sized(3000), data)
			for _, config := range others {
				got = append(got, train(t, config, data))
			}
			// This needs the whole slab again.
			train(t, sized(3000), data)
		})
	})
	for _, figure := range []string{"allocations made", "frees", "bytes pinned", "waits for all streams"} {
		if largest[figure] == 0 || all[figure] != largest[figure] {
			t.Errorf("%s: %d for one run, and %d with smaller ones after it", figure, largest[figure], all[figure])
		}
	}
	for i, config := range others {
		if !sameBits(got[i], train(t, config, data)) {
			t.Errorf("run %d ends differently in used memory", i)
		}
	}
	shared := emulator.during(func() { keeping(t, func() { train(t, sized(3000), data); together(t, data, others) }) })
	if shared["allocations made"] != largest["allocations made"] {
		t.Errorf("small runs that fit into a large one's memory together made %d allocations more", shared["allocations made"]-largest["allocations made"])
	}
}

// After a wait that failed, the GPU may still write to the run's memory.
func TestGPUKeepsUnsettledMemoryFromLaterRuns(t *testing.T) {
	emulator, data, config := onEmulator(t), tinyData(t), tinyConfig(3)
	threeRuns := func(plan string) int {
		return emulator.during(func() {
			keeping(t, func() {
				train(t, config, data)
				t.Setenv("GPURUN_EMULATOR_FAIL", plan)
				if _, err := engine.Train(t.Context(), config, engine.WithData(data)); (err != nil) != (plan != "") {
					t.Errorf("with the failure %q, the run ended with %v", plan, err)
				}
				train(t, config, data)
			})
		})["allocations made"]
	}
	if sound, failing := threeRuns(""), threeRuns("cuStreamSynchronize:1:999"); failing != sound+1 {
		t.Errorf("%d allocations with a failed wait, and %d without", failing, sound)
	}
}

func TestGPUGivesUpUnusedMemoryAndDataForALargeRun(t *testing.T) {
	emulator, data, large := onEmulator(t), tinyData(t), sized(3000)
	total := emulator.during(func() { train(t, large, data) })["bytes allocated"]
	// The cohort keeps its buffer for as long as the GPU is held.
	want := total - cohortBytes(t)
	t.Setenv("GPURUN_EMULATOR_MEMORY", fmt.Sprint(total))
	emulator.during(func() {
		keeping(t, func() {
			together(t, tinyData(t), []engine.Config{sized(1000), sized(900)})
			if _, free, err := firstGPU(t).Memory(); err != nil || free != int64(want) {
				t.Errorf("with no run under way, %d bytes are free, want %d (%v)", free, want, err)
			}
			train(t, large, data)
		})
	})
}

func TestGPUKeepsDataBetweenRuns(t *testing.T) {
	emulator, config := onEmulator(t), tinyConfig(3)
	sets := []*dataset.Set{tinyData(t), tinyData(t)}
	rounds := func() {
		for range 3 {
			train(t, config, sets[0])
			train(t, config, sets[1])
		}
	}
	apart, kept := emulator.during(rounds), emulator.during(func() { keeping(t, rounds) })
	_, shared, err := config.GPUMemory(sets[0])
	if saved := apart["bytes uploaded"] - kept["bytes uploaded"]; err != nil || saved != 4*int(shared) {
		t.Errorf("keeping two sets of %g bytes for three rounds saved %d (%v)", shared, saved, err)
	}
}

// Streams that share one of the driver's queues wait for one another.
func TestGPUManyRunsNeedNoMoreThanTheDefaultQueues(t *testing.T) {
	// The driver reads this as it starts, and 8 is what it takes without.
	t.Setenv("CUDA_DEVICE_MAX_CONNECTIONS", "8")
	inOwnProcess(t, func(t *testing.T) {
		emulator, configs := onEmulator(t), slices.Repeat([]engine.Config{tinyConfig(1)}, 64)
		calls := emulator.during(func() { together(t, tinyData(t), configs) })
		if queues := emulator.read()["hardware queues"]; queues != 8 || calls["streams"] == 0 || calls["streams that share a queue"] != 0 {
			t.Errorf("%d of %d streams share one of %d queues", calls["streams that share a queue"], calls["streams"], queues)
		}
	})
}

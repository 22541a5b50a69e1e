//go:build gpu

package cuda_test

import (
	"fmt"
	"math"
	"strings"
	"sync"
	"testing"

	"github.com/dustin/go-humanize"

	"github.com/gpurun/gpurun/dataset"
	"github.com/gpurun/gpurun/engine"
)

func TestGPUAgreesWithTheCPUOnMNIST(t *testing.T) {
	for _, test := range []struct {
		name    string
		samples int64
		// heldOut is small for all but one, as the emulator takes seconds to validate in full.
		heldOut float64
		change  func(*engine.Config)
	}{
		{"dense", 1000, 0, func(*engine.Config) {}},
		{"subnet", 200, 0.002, func(c *engine.Config) { c.Mask, c.Plastic = "subnet", 40 }},
		{"synapse mask", 70, 0.002, func(c *engine.Config) { c.Mask, c.MaskFraction = "synapse", engine.Fractions{0.1, 0.9} }},
		{"caching", 70, 0.002, func(c *engine.Config) { c.CacheThreshold = 0.001 }},
		{"top-k in each neuron", 100, 0.002, func(c *engine.Config) { c.Select = "neuron" }},
		{"top-k in the layer", 70, 0.002, func(c *engine.Config) { c.Select, c.SelectFraction = "layer", 0.01 }},
		{"depth 2", 70, 0.002, func(c *engine.Config) { c.Depth = 2 }},
		{"formulas", 20, 0.002, func(c *engine.Config) {
			c.State, c.Propose, c.Cost = "0.9*s + dw", "0.1*s", "abs(dw)*(1 + abs(w - w0))"
		}},
		{"top-k among tied inputs", 70, 0.002, func(c *engine.Config) { c.Select, c.SelectFraction = "layer", 0.5 }},
	} {
		t.Run(test.name, func(t *testing.T) {
			config := engine.DefaultConfig()
			config.MaxSamples, config.ValidationFraction, config.TargetAccuracy = &test.samples, test.heldOut, 0
			test.change(&config)
			data, err := dataset.Load(t.Context(), config.Source())
			if err != nil {
				t.Fatal(err)
			}
			config.Device = "cpu"
			want := train(t, config, data)
			config.Device = "cuda"
			got := train(t, config, data)
			if got.Device != "cuda:0" || got.Energy.M0 != want.Energy.M0 {
				t.Errorf("%s made %d writes, want %d", got.Device, got.Energy.M0, want.Energy.M0)
			}
			// Rounding may move a sample that lies on a boundary between classes.
			if math.Abs(got.Accuracy-want.Accuracy)*float64(data.Validation().Len()) > 1.5 {
				t.Errorf("accuracy %g, want %g", got.Accuracy, want.Accuracy)
			}
			var apart float64
			for i, w := range want.Network.Hidden.Weights {
				apart += math.Abs(float64(got.Network.Hidden.Weights[i] - w))
			}
			apart, m1 := apart/want.Energy.Hidden.M1Direct, math.Abs(got.Energy.M1/want.Energy.M1-1)
			t.Logf("w1 differs by %.1e of its change, and m1 by %.1e", apart, m1)
			if !(apart < 5e-5 && m1 < 5e-5) {
				t.Error("that is more than rounding")
			}
		})
	}
}

// together runs the settings at once, and keeps each open until all have started.
func together(t *testing.T, data *dataset.Set, configs []engine.Config) []*engine.Result {
	results := make([]*engine.Result, len(configs))
	var started, finished sync.WaitGroup
	started.Add(len(configs))
	for i, config := range configs {
		finished.Go(func() {
			arrive := sync.OnceFunc(started.Done)
			defer arrive()
			var err error
			results[i], err = engine.Train(t.Context(), config, engine.WithData(data), engine.WithNetwork(),
				engine.WithProgress(func(engine.Progress) { arrive(); started.Wait() }))
			if err != nil {
				t.Error(err)
			}
		})
	}
	if finished.Wait(); t.Failed() {
		t.FailNow()
	}
	return results
}

func variedConfigs() (configs []engine.Config) {
	for seed, selection := range []string{"all", "layer", "neuron", "by-error"} {
		config := tinyConfig(200)
		config.Seed, config.Select, config.ValidateEvery = uint64(seed), selection, 50
		configs = append(configs, config)
	}
	return configs
}

func TestGPURunsDoNotDisturbOneAnother(t *testing.T) {
	data, configs := tinyData(t), variedConfigs()
	// These three must not be given the others' data.
	configs[1].NoCenter, configs[2].InputScale, configs[3].Standardize = true, new(0.002), true
	for i, got := range together(t, data, configs) {
		if !sameBits(got, train(t, configs[i], data)) {
			t.Errorf("run %d ends differently in company", i)
		}
	}
}

func TestGPURunsShareTheModuleAndTheData(t *testing.T) {
	emulator, data, configs := onEmulator(t), tinyData(t), variedConfigs()
	calls := emulator.during(func() { together(t, data, configs) })
	if calls["modules"] != 1 {
		t.Errorf("%d runs took %d modules", len(configs), calls["modules"])
	}
	apart := emulator.during(func() {
		for _, config := range configs {
			train(t, config, data)
		}
	})
	_, shared, err := configs[0].GPUMemory(data)
	cohort := cohortBytes(t)
	if saved := apart["bytes allocated"] - calls["bytes allocated"]; err != nil || saved != (len(configs)-1)*(int(shared)+cohort) {
		t.Errorf("sharing data of %g bytes and a cohort of %d saved %d (%v)", shared, cohort, saved, err)
	}
}

func TestGPUMemoryIsEstimatedFromAbove(t *testing.T) {
	emulator, data, wide := onEmulator(t), tinyData(t), tinyConfig(1)
	wide.Optimizer, wide.PerSynapse, wide.CacheThreshold = "adam", true, 0.01
	deep, formulas := wide, tinyConfig(1)
	formulas.Hidden, formulas.Select, formulas.Score, formulas.Cost, formulas.PerSynapse = 300, "layer", "w - w0", manyLiveValues(), true
	wide.Hidden = 20000
	deep.Hidden, deep.Depth, deep.Feedback, deep.CacheTrigger, deep.Mask, deep.Plastic = 300, 3, "random", "neuron", "subnet", 50
	for _, config := range []engine.Config{wide, deep, formulas} {
		used := float64(emulator.during(func() { train(t, config, data) })["bytes allocated"] - cohortBytes(t))
		if own, shared, err := config.GPUMemory(data); err != nil || own+shared < used || own+shared > 1.05*used {
			t.Errorf("at depth %d, estimated %g + %g bytes, and used %g (%v)", config.Depth, own, shared, used, err)
		}
	}
}

// What the message says is needed must be more than what it says is free.
func TestGPUWithNoRoomForTheCohortSaysHowMuchItNeeds(t *testing.T) {
	emulator, data, config, cohort := onEmulator(t), tinyData(t), tinyConfig(1), cohortBytes(t)
	own, shared, err := config.GPUMemory(data)
	if err != nil {
		t.Fatal(err)
	}
	t.Setenv("GPURUN_EMULATOR_MEMORY", fmt.Sprint(cohort/2))
	emulator.during(func() { _, err = engine.Train(t.Context(), config, engine.WithData(data)) })
	if want := "needs about " + humanize.Bytes(uint64(own+shared)+uint64(cohort)); err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got %v, want that it %s", err, want)
	}
}

// Whichever call fails, the run ends with its error and frees everything. fault_test.go has the errors that last.
func TestGPUFailuresLeaveNothingBehind(t *testing.T) {
	emulator, data, config := onEmulator(t), tinyData(t), tinyConfig(3)
	config.Select, config.Mask, config.Plastic, config.Alpha, config.CacheThreshold = "layer", "subnet", 3, []float64{2}, 0.01
	for _, failure := range []struct {
		call    string
		code    int
		message string
	}{
		{"cuDevicePrimaryCtxRetain", 46, "the GPU is busy"},
		{"cuModuleLoadData", 218, "could not compile the kernels"},
		{"cuModuleGetFunction", 500, "NotFound"},
		{"cuMemHostAlloc", 2, "memory that the NVIDIA driver can pin"},
		{"cuStreamCreate", 2, "out of memory"},
		{"cuMemAlloc", 2, "out of memory: the run needs about"},
		{"cuMemsetD32Async", 1, "InvalidValue"},
		{"cuMemcpyHtoDAsync", 1, "InvalidValue"},
		{"cuMemcpyDtoHAsync", 999, "Unknown"},
		{"cuLaunchKernel", 701, "LaunchOutOfResources"},
		{"cuLaunchCooperativeKernel", 720, "launching a cohort"},
		{"cuStreamSynchronize", 999, "Unknown"},
	} {
		config := config
		if failure.call == "cuLaunchCooperativeKernel" {
			// So many units do not fit into one thread block's shared memory.
			config.Hidden, config.Plastic = 3000, 2900
		}
		for nth, failed := 1, true; failed; nth++ {
			plan := fmt.Sprintf("%s:%d:%d", failure.call, nth, failure.code)
			t.Setenv("GPURUN_EMULATOR_FAIL", plan)
			var err error
			calls := emulator.during(func() { _, err = engine.Train(t.Context(), config, engine.WithData(data)) })
			if failed = err != nil; failed != (calls["injected failures"] > 0) || !failed && nth == 1 {
				t.Errorf("%s: %d calls failed, and the run ended with %v", plan, calls["injected failures"], err)
				break
			}
			if failed && (!strings.Contains(err.Error(), failure.message) || strings.Count(err.Error(), "cuda:0") != 1 || strings.Contains(err.Error(), "\n")) {
				t.Errorf("%s: %v", plan, err)
			}
		}
	}
}

//go:build gpu

package cuda_test

import (
	"context"
	"errors"
	"math"
	"os"
	"path"
	"slices"
	"testing"

	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/kernels/cuda"
)

// eachRule runs a subtest for each rule of the paper, with a run of so many samples.
func eachRule(t *testing.T, samples int64, test func(*testing.T, engine.Config)) {
	subnet := func(c *engine.Config) { c.Mask, c.Plastic = "subnet", 3 }
	synapses := func(c *engine.Config) { c.Mask, c.MaskFraction = "synapse", engine.Fractions{0.1, 0.5} }
	layer := func(c *engine.Config) { c.Select = "layer" }
	cache := func(c *engine.Config) { c.CacheThreshold = 0.001 }
	adam := func(c *engine.Config) { c.Optimizer = "adam" }
	perSample := func(c *engine.Config) { c.MaskDraw = "per-sample" }
	type options = []func(*engine.Config)
	for _, rule := range []struct {
		name    string
		options options
	}{
		{"dense", nil},
		{"dense, lazy", options{func(c *engine.Config) { c.Lazy = true }}},
		{"dense, per-synapse statistics", options{func(c *engine.Config) { c.PerSynapse = true }}},
		{"neuron mask", options{func(c *engine.Config) { c.Mask, c.Plastic = "neuron", 3 }}},
		{"subnet", options{subnet}},
		{"subnet for each sample", options{subnet, perSample}},
		{"subnet for each class", options{subnet, func(c *engine.Config) { c.MaskDraw = "per-class" }}},
		{"output only", options{func(c *engine.Config) { c.Mask = "output-only" }}},
		{"top-k in each neuron", options{func(c *engine.Config) { c.Select = "neuron" }}},
		{"by error", options{func(c *engine.Config) { c.Select = "by-error" }}},
		{"by activity", options{func(c *engine.Config) { c.Select = "by-activity" }}},
		{"synapse mask", options{synapses}},
		{"synapse mask for each sample", options{synapses, perSample}},
		{"top-k in the layer", options{layer}},
		{"top-k in a subnet", options{layer, subnet}},
		{"caching", options{cache}},
		{"caching in a subnet", options{cache, subnet}},
		{"spread caching", options{cache, subnet, func(c *engine.Config) { c.CacheSpread = true }}},
		{"depth 2", options{func(c *engine.Config) { c.Depth = 2 }}},
		{"Adam", options{adam}},
		{"weight decay", options{func(c *engine.Config) { c.WeightDecay = 0.01 }}},
		{"top-k, Adam, caching and a synapse mask for each sample", options{layer, adam, cache, synapses, perSample}},
	} {
		config := tinyConfig(samples)
		for _, option := range rule.options {
			option(&config)
		}
		t.Run(rule.name, func(t *testing.T) { test(t, config) })
	}
}

// seeds returns so many runs that differ in their seeds alone.
func seeds(config engine.Config, runs int) (configs []engine.Config) {
	for seed := range runs {
		config.Seed = uint64(seed)
		configs = append(configs, config)
	}
	return configs
}

func TestGPUCallsOfARunAlone(t *testing.T) {
	const samples = 1000
	eachRule(t, samples, func(t *testing.T, config engine.Config) {
		emulator, data := onEmulator(t), tinyData(t)
		busy := emulator.during(func() { train(t, config, data) })
		// A run of no samples has all the calls that begin and end one.
		config.MaxSamples = new(int64(0))
		idle := emulator.during(func() { train(t, config, data) })
		more := func(what string) int { return busy[what] - idle[what] }
		launches, copies, waits := busy["launches"]+busy["fills"], more("copies"), more("synchronisations")
		t.Logf("%d launches and fills in all, and %d copies and %d synchronisations for %d samples", launches, copies, waits, samples)
		if more("launches") == 0 || launches > samples/8 || copies > samples/64 || waits > 2 {
			t.Error("that is no launch, or too many calls")
		}
	})
}

const sweepRuns, sweepSamples = 64, 512

// countSweep holds a sweep to 8 launches and fills in 1000 samples, and returns its launches. Nothing
// holds the runs together: they start, learn, validate and end as they come.
func countSweep(t *testing.T, config engine.Config) (launches int) {
	emulator, data := onEmulator(t), tinyData(t)
	calls := emulator.during(func() {
		keeping(t, func() {
			for i, run := range trainAll(t, data, seeds(config, sweepRuns)) {
				if run.err != nil || run.result.Samples != sweepSamples || math.IsNaN(run.result.Accuracy) {
					t.Errorf("run %d ended with %+v, %v", i, run.result, run.err)
				}
			}
		})
	})
	in1000 := 1000 * float64(calls["launches"]+calls["fills"]) / (sweepRuns * sweepSamples)
	t.Logf("%d launches and %d fills, or %.2f in 1000 samples", calls["launches"], calls["fills"], in1000)
	if calls["launches"] == 0 || in1000 > 8 {
		t.Error("that is no launch, or too many")
	}
	return calls["launches"]
}

func TestGPULaunchesOfASweep(t *testing.T) {
	if launches := countSweep(t, tinyConfig(sweepSamples)); launches >= 2*sweepRuns {
		t.Error("each run had its own launches to learn and to validate")
	}
}

// A rule decides how often a run asks, and where its requests are cut. One rule for each path of the
// kernel stands for the others, as a sweep takes the emulator some seconds.
func TestGPULaunchesOfASweepUnderEachRule(t *testing.T) {
	onePerPath := []string{"subnet", "synapse_mask", "top-k_in_a_subnet", "caching", "Adam"}
	eachRule(t, sweepSamples, func(t *testing.T, config engine.Config) {
		if !slices.Contains(onePerPath, path.Base(t.Name())) && os.Getenv("GPURUN_TEST_EVERY_RULE") == "" {
			t.Skip("set GPURUN_TEST_EVERY_RULE to count this one")
		}
		countSweep(t, config)
	})
}

func TestGPUSweepHasWorkForEveryMultiprocessorOfAnA6000(t *testing.T) {
	inOwnProcess(t, func(t *testing.T) {
		const runs, samples = 168, 64
		t.Setenv("GPURUN_EMULATOR_MULTIPROCESSORS", "84")
		t.Setenv("GPURUN_EMULATOR_COUNT", "1")
		emulator, data, config := onEmulator(t), tinyData(t), tinyConfig(2*samples)
		config.ValidateEvery = samples
		// Each run is dropped after its first samples, so that the counts are those of learning alone.
		sweep := func(runs int) map[string]int {
			return emulator.during(func() {
				keeping(t, func() {
					defer cuda.HoldLaunches(firstGPU(t), runs, func() {})()
					for _, run := range atOnce(slices.Repeat([]engine.Config{config}, runs), func(config engine.Config) (*engine.Result, error) {
						ctx, cancel := context.WithCancel(t.Context())
						defer cancel()
						return engine.Train(ctx, config, engine.WithData(data), engine.WithoutPartialResult(),
							engine.WithProgress(func(engine.Progress) { cancel() }))
					}) {
						if !errors.Is(run.err, context.Canceled) {
							t.Errorf("a run ended with %v", run.err)
						}
					}
				})
			})
		}
		one, all := sweep(1)["warp instructions"], sweep(runs)
		t.Logf("%d launches had %d thread blocks and %d warp instructions, up to %d in one. A run alone has %d",
			all["launches"], all["thread blocks"], all["warp instructions"], all["busiest block"], one)
		if all["launches"] != 1 || all["thread blocks"] != runs {
			t.Errorf("want one launch of %d thread blocks", runs)
		}
		// The runs are alike, so if one thread block were idle, the others could not make up for it.
		if all["warp instructions"] <= (runs-1)*all["busiest block"] || all["busiest block"] < one*9/10 {
			t.Error("not every thread block did a run's work")
		}
	})
}

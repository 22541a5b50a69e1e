package engine_test

import (
	"maps"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/gpurun/gpurun/dataset"
	"github.com/gpurun/gpurun/energy"
	"github.com/gpurun/gpurun/engine"
)

// everyRule has each stage, and each way that a device computes it, at least once.
var everyRule = []string{
	"mask=subnet plastic=12 cache-threshold=0.002", "lazy", "activation=elu loss=cross-entropy", "optimizer=adam lr=0.002", "weight-decay=0.01",
	"mask=none", "mask=synapse mask-fraction=0.2,0.5", "mask=synapse mask-fraction=0.2 mask-draw=per-sample", "mask=neuron plastic=12 mask-draw=per-class",
	"mask=subnet plastic=12", "mask=output-only", "select=layer", "select=neuron", "select=by-error", "select=by-activity",
	"cache-threshold=0.002", "cache-threshold=0.002 select=layer", "cache-threshold=0.002 mask=synapse mask-fraction=0.3 cache-spread",
}

func TestFrozenWeightsKeepTheirBits(t *testing.T) {
	start := layers(train(t, "max-samples=0"))
	var rules []string
	for _, mask := range []string{"mask=synapse mask-fraction=0.3,0.6", "mask=neuron plastic=7", "mask=subnet plastic=7", "mask=output-only"} {
		rules = append(rules, mask, mask+" weight-decay=0.1", mask+" optimizer=adam", mask+" cache-threshold=0.002")
	}
	rules = append(rules, "mask=subnet plastic=7 select=neuron select-fraction=0.9", "mask=synapse mask-fraction=0.3 select=layer select-fraction=0.9")
	onEachDevice(t, rules, func(t *testing.T, flags string) {
		for i, layer := range layers(train(t, flags)) {
			for synapse, w := range layer.Weights {
				if moved := math.Float32bits(w) != math.Float32bits(start[i].Weights[synapse]); moved != (layer.Mask[synapse] == 1) {
					t.Fatalf("synapse %d of w%d has the mask %d, and moved: %t", synapse, i+1, layer.Mask[synapse], moved)
				}
			}
		}
	})
}

func TestEachClassWritesThroughItsOwnMask(t *testing.T) {
	rules := []string{"mask=synapse mask-fraction=0.3,0.6", "mask=neuron plastic=7", "mask=subnet plastic=7"}
	onEachDevice(t, rules, func(t *testing.T, flags string) {
		config := configure(t, toyFlags+flags+"mask-draw=per-class per-synapse")
		// Sample i has the label i modulo 4, so that class c comes 2^c times.
		for i, layer := range layers(trainWith(t, inOrder(t, config, 0, 1, 5, 2, 6, 10, 14, 3, 7, 11, 15, 19, 23, 27, 31))) {
			for synapse, got := range layer.M0 {
				var want int64
				for class := range classes {
					want += int64(layer.Mask[class*len(layer.M0)+synapse]) << class
				}
				if got != want {
					t.Fatalf("synapse %d of w%d was written %d times, want %d", synapse, i+1, got, want)
				}
			}
		}
	})
}

func TestExactlyKWin(t *testing.T) {
	const width = inputs + 1
	winners := map[string]int64{
		"select=layer select-fraction=0.0125":                     8, // 7.5, rounded up
		"select=layer select-fraction=1e-9":                       1,
		"select=layer select-fraction=0.99":                       594,
		"select=layer mask=subnet plastic=10":                     20,
		"select=layer mask=synapse mask-fraction=0.5":             30,
		"select=layer optimizer=adam":                             60,
		"select=neuron select-fraction=0.125":                     hidden * 3,
		"select=neuron mask=neuron plastic=9 mask-draw=per-class": 9 * 2,
		"select=by-error select-fraction=0.25":                    8 * width,
		"select=by-activity select-fraction=1e-9":                 width,
		"select=by-activity mask=subnet plastic=25":               3 * width,
	}
	onEachDevice(t, slices.Sorted(maps.Keys(winners)), func(t *testing.T, flags string) {
		_, rule, _ := strings.Cut(strings.TrimSpace(flags), " ")
		for _, point := range train(t, flags+"max-samples=90 validate-every=45", engine.WithCurve()).Curve {
			if got, want := point.Energy.Hidden.M0, winners[rule]*point.Samples; got != want {
				t.Errorf("%d writes in %d steps, want %d", got, point.Samples, want)
			}
		}
	})
}

// In a network of identical units that sees only ones, at a rate too small to move a weight,
// all candidates tie at every step.
func TestTiesFavourNoPosition(t *testing.T) {
	const size, steps = 8, 1500
	ones := slices.Repeat([]float32{1}, 2*(size-1))
	data := must(dataset.New(size-1, ones, []int{0, 1}, ones, []int{0, 1}))
	network := &engine.Network{Layers: []engine.Layer{
		{Rows: size, Columns: size, Weights: slices.Repeat([]float32{0.25}, size*size)},
		{Rows: 2, Columns: size + 1, Weights: slices.Repeat([]float32{0.25}, 2*(size+1))},
	}}
	// A fraction of 0.3 keeps 19 of 64 synapses, or 2 of 8.
	onEachDevice(t, []string{"select=layer", "select=neuron", "select=by-error", "select=by-activity"}, func(t *testing.T, flags string) {
		config := startFrom(t, configure(t, flags+"select-fraction=0.3 no-center lr=1e-20 per-synapse target-accuracy=0"), network)
		config.MaxSamples = new(int64(steps))
		writes := trainWith(t, config, engine.WithData(data)).Network.Hidden.M0
		chance := 2.0 / 8
		if config.Select == "layer" {
			chance = 19.0 / 64
		}
		for synapse, count := range writes {
			if math.Abs(float64(count)-steps*chance) > 4.5*math.Sqrt(steps*chance*(1-chance)) {
				t.Fatalf("synapse %d won %d times, want about %.0f", synapse, count, steps*chance)
			}
		}
		config.Seed++
		if slices.Equal(writes, trainWith(t, config, engine.WithData(data)).Network.Hidden.M0) {
			t.Error("another seed breaks ties alike")
		}
	})
}

func TestFractionOfOneIsNoRestriction(t *testing.T) {
	rules := []string{
		"mask=synapse mask-fraction=1", "mask=synapse mask-fraction=1,1 mask-draw=per-sample", "mask=neuron plastic=30",
		"mask=subnet plastic=31 mask-draw=per-class", "select=layer select-fraction=1", "select=neuron select-fraction=1",
		"select=by-error select-fraction=1", "select=by-activity select-fraction=1",
	}
	onEachDevice(t, rules, func(t *testing.T, flags string) {
		sameRun(t, train(t, strings.Fields(flags)[0]), train(t, flags))
	})
}

func TestCacheWithoutDecayLearnsTheSameWeights(t *testing.T) {
	start := weights(train(t, "max-samples=0"))
	rules := []string{"mask=none", "mask=subnet plastic=12", "mask=synapse mask-fraction=0.3", "select=neuron", "weight-decay=0.1"}
	onEachDevice(t, rules, func(t *testing.T, flags string) {
		// A smooth activation leaves rounding no sign to flip.
		flags += "activation=elu "
		plain, cached := train(t, flags), train(t, flags+"cache-threshold=0.005 cache-decay=0")
		if apart, moved := largestDifference(weights(plain), weights(cached)), largestDifference(weights(plain), start); apart > 1e-5*moved {
			t.Errorf("the weights differ by %g, having moved by %g", apart, moved)
		}
		if cached.Energy.M0 == 0 || cached.Energy.M0 > plain.Energy.M0/2 || cached.Energy.Unconsolidated == 0 {
			t.Errorf("the cache did little: %+v", cached.Energy.Figures)
		}
	})
}

func TestEnergiesAddUp(t *testing.T) {
	start := layers(train(t, "max-samples=0"))
	onEachDevice(t, everyRule, func(t *testing.T, flags string) {
		result := train(t, flags+"per-synapse alpha=0,1")
		bill := result.Energy
		for i, f := range [2]energy.Figures{bill.Hidden, bill.Output} {
			layer := layers(result)[i]
			var direct float64
			for synapse, w := range layer.Weights {
				direct += math.Abs(float64(w) - float64(start[i].Weights[synapse]))
			}
			for what, holds := range map[string]bool{
				"m1 + unconsolidated ≥ m1_direct": f.M1+f.Unconsolidated >= f.M1Direct,
				"m1_direct is the distance moved": near(f.M1Direct, direct, 1e-12),
				"the synapses' m0 add up":         sum(layer.M0) == float64(f.M0),
				"the synapses' m1 add up":         near(sum(layer.M1), f.M1, 1e-6),
				"α = 0 gives m0":                  near(f.MAlpha["0"], float64(f.M0), 1e-6),
				"α = 1 gives the writes' m1":      near(f.MAlpha["1"], f.M1-f.M1Transient, 1e-6),
				"LTP is a part":                   f.M0 == 0 || f.M0LTP > 0 && f.M0LTP < f.M0 && f.M1LTP > 0 && f.M1LTP < f.M1,
			} {
				if !holds {
					t.Errorf("w%d breaks %q: %+v", i+1, what, f)
				}
			}
		}
		if bill.M0 == 0 || bill.M0 != bill.Hidden.M0+bill.Output.M0 || bill.M1 != bill.Hidden.M1+bill.Output.M1 {
			t.Errorf("the layers do not add up: %+v", bill)
		}
	})
}

func TestCacheCostScalesOnlyTheUpkeep(t *testing.T) {
	free, usual, dear := train(t, "cache-threshold=0.002 cache-cost=0"), train(t, "cache-threshold=0.002"), train(t, "cache-threshold=0.002 cache-cost=1")
	upkeep := dear.Energy.M1 - free.Energy.M1
	if free.Energy.M1Transient != 0 || upkeep <= 0 || !near(usual.Energy.M1Transient, 0.01*upkeep, 1e-9) || !slices.Equal(weights(free), weights(dear)) {
		t.Errorf("upkeep of %g, %g and %g", free.Energy.M1Transient, usual.Energy.M1Transient, dear.Energy.M1Transient)
	}
}

func TestSimpsonIndex(t *testing.T) {
	if testing.Short() {
		t.Skip("trains many networks")
	}
	if got := train(t, "mask=neuron plastic=6 per-synapse").Simpson; !near(got, 6.0/hidden, 1e-12) {
		t.Errorf("6 plastic units give %g", got)
	}
	const rule = "select=layer per-synapse validate-every=70 "
	early, whole := train(t, rule+"max-samples=70").Network.Hidden.M0, train(t, rule+"simpson-from=70")
	late := slices.Clone(whole.Network.Hidden.M0)
	for synapse := range late {
		late[synapse] -= early[synapse]
	}
	if want := energy.Simpson(late); whole.Simpson != want || sum(late) != 80*60 {
		t.Errorf("from sample 70 on: got %g, want %g, of %g writes", whole.Simpson, want, sum(late))
	}
	for _, flags := range []string{"", "per-synapse simpson-from=150", "per-synapse mask=output-only"} {
		if got := train(t, flags).Simpson; !math.IsNaN(got) {
			t.Errorf("%q counts nothing, and gives %g", flags, got)
		}
	}
}

func TestThreadsChangeNoBit(t *testing.T) {
	rules, size := everyRule, "hidden=2100 init-std=0.02 lr=0.002 max-samples=130 "
	if testing.Short() {
		rules, size = []string{"mask=none", "select=layer", "cache-threshold=0.002"}, size+"hidden=1100 max-samples=20 "
	}
	for _, rule := range rules {
		t.Run(rule, func(t *testing.T) {
			flags := size + strings.Replace(rule, "plastic=12", "plastic=900", 1)
			want := train(t, flags+" threads=1")
			sameRun(t, want, train(t, flags+" threads=2"))
			sameRun(t, want, train(t, flags+" threads=5"))
		})
	}
}

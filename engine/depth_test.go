package engine_test

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/gpurun/gpurun/engine"
)

// deep replaces the toy network with one of three unequal hidden layers, in which signals neither fade nor grow.
const deep = "hidden=100 widths=13,9,11 init-std=0.3 "

func TestFrozenWeightsKeepTheirBitsInEveryLayer(t *testing.T) {
	start := layers(train(t, deep+"max-samples=0"))
	rules := []string{
		"mask=subnet plastic=5", "mask=subnet plastic=10 feedback=random", "mask=subnet plastic=5 weight-decay=0.1 optimizer=adam lr=0.002",
		"mask=subnet plastic=5 cache-threshold=0.002 cache-trigger=neuron", "mask=subnet plastic=5 select=layer select-fraction=0.9",
		"mask=neuron plastic=5", "mask=synapse mask-fraction=0.3,0.6", "mask=output-only",
	}
	onEachDevice(t, rules, func(t *testing.T, flags string) {
		for i, layer := range layers(train(t, deep+flags)) {
			for synapse, w := range layer.Weights {
				if moved := math.Float32bits(w) != math.Float32bits(start[i].Weights[synapse]); moved != (layer.Mask[synapse] == 1) {
					t.Fatalf("synapse %d of w%d has the mask %d, and moved: %t", synapse, i+1, layer.Mask[synapse], moved)
				}
			}
		}
	})
}

func TestSubnetHoldsTheSynapsesWithBothEndsInIt(t *testing.T) {
	const plastic = 10
	all := layers(train(t, deep+"mask=subnet plastic=10 max-samples=0"))
	for i, layer := range all {
		for synapse, got := range layer.Mask {
			unit, input := synapse/layer.Columns, synapse%layer.Columns
			if want := (unit < plastic || i == len(all)-1) && (input < plastic || i == 0 || input == layer.Columns-1); want != (got == 1) {
				t.Fatalf("mask%d[%d, %d] is %d", i+1, unit, input, got)
			}
		}
	}
}

func TestLayersAddUp(t *testing.T) {
	start := layers(train(t, deep+"max-samples=0"))
	onEachDevice(t, []string{"per-synapse", "per-synapse cache-threshold=0.01 cache-trigger=neuron-sum"}, func(t *testing.T, flags string) {
		result := train(t, deep+flags)
		bill, hiddenM1 := result.Energy, 0.0
		for i, layer := range layers(result) {
			var direct float64
			for synapse, w := range layer.Weights {
				direct += math.Abs(float64(w) - float64(start[i].Weights[synapse]))
			}
			if f := bill.Layers[i]; f.M0 == 0 || sum(layer.M0) != float64(f.M0) || !near(sum(layer.M1), f.M1, 1e-6) || !near(direct, f.M1Direct, 1e-12) {
				t.Errorf("layer %d has %+v, and its synapses %g, %g and %g", i+1, f, sum(layer.M0), sum(layer.M1), direct)
			}
			if i < 3 {
				hiddenM1 += bill.Layers[i].M1
			}
		}
		if len(bill.Layers) != 4 || bill.Hidden.M1 != hiddenM1 || bill.Output.M1 != bill.Layers[3].M1 || bill.M1 != hiddenM1+bill.Output.M1 {
			t.Errorf("the bill is %+v", bill)
		}
	})
}

func TestFeedbackThatEqualsTheWeightsGivesTheSameFirstStep(t *testing.T) {
	onEachDevice(t, []string{deep, "hidden=30", deep + "activation=sigmoid lr=2 select=by-error select-fraction=0.5"}, func(t *testing.T, flags string) {
		start := train(t, flags+"max-samples=0")
		for i, layer := range layers(start)[1:] {
			for row := range slices.Chunk(layer.Weights, layer.Columns) {
				start.Network.Layers[i+1].Feedback = append(start.Network.Layers[i+1].Feedback, row[:layer.Columns-1]...)
			}
		}
		// apart is the distance between the two kinds of feedback, as a share of the largest change.
		apart := func(samples string) float64 {
			run := func(feedback string) []float32 {
				return weights(trainWith(t, startFrom(t, configure(t, toyFlags+flags+samples+feedback), start.Network)))
			}
			transposed := run(" feedback=transpose")
			return largestDifference(transposed, run(" feedback=random")) / largestDifference(transposed, weights(start))
		}
		if first, later := apart("max-samples=1"), apart("max-samples=30"); !(first < 1e-5) || !(later > 1e-3) {
			t.Errorf("the weights are %g apart after one step, and %g after thirty", first, later)
		}
	})
}

func TestFeedbackIsDrawnWhereTheFileLacksIt(t *testing.T) {
	const flags = deep + "feedback=random feedback-std=0.5 max-samples=0 "
	first, second := train(t, flags), train(t, flags+"seed=2")
	first.Network.Layers[2].Feedback = nil
	mixed := layers(trainWith(t, startFrom(t, configure(t, toyFlags+flags+"seed=2"), first.Network)))
	for i, from := range []*engine.Result{first, first, second, first} {
		if want := layers(from)[i]; !slices.Equal(mixed[i].Feedback, want.Feedback) || i > 0 && len(want.Feedback) != want.Rows*(want.Columns-1) {
			t.Errorf("layer %d has other feedback", i+1)
		}
	}
	if slices.Equal(layers(first)[1].Feedback, layers(second)[1].Feedback) || !slices.Equal(weights(first), weights(train(t, deep+"max-samples=0"))) {
		t.Error("the feedback has no random stream of its own")
	}
}

func TestInitGivesAllSizes(t *testing.T) {
	unequal, equal := train(t, deep+"max-samples=0").Network, train(t, "depth=2 max-samples=0").Network
	for _, test := range []struct {
		network            *engine.Network
		flags, given, want string
	}{
		{unequal, "", "", "hidden=100 depth=1 widths=13,9,11"},
		{unequal, "depth=3", "", "hidden=100 depth=1 widths=13,9,11"},
		{equal, "", "", "hidden=30 depth=2 widths="},
		{equal, "hidden=30", "", "hidden=30 depth=2 widths="},
		{equal, "widths=30,30", "", "hidden=30 depth=2 widths="},
		{unequal, "hidden=13", "", "is 13, but"},
		{unequal, "widths=13,9", "", "is 13,9, but"},
		{equal, "depth=3", "", "is 3, but"},
		{equal, "depth=1", "depth", "is 1, but"},
		{equal, "mask=synapse", "", "synapse needs --mask-fraction"},
		{equal, "mask=synapse mask-fraction=1,1 paths=100", "paths", "has no effect"},
	} {
		resolved, err := startFrom(t, configure(t, test.flags), test.network).ResolveGiven(toy(), test.given)
		if !strings.Contains(test.want, "=") {
			blames(t, test.flags, test.want, err)
			continue
		}
		hasSettings(t, must(must(resolved, err).Resolve(toy())), test.want)
	}
}

func TestDeepSynapseMaskHasNoOptimum(t *testing.T) {
	const flags = "widths=5,5 mask=synapse"
	blames(t, flags, "synapse needs --mask-fraction", configure(t, flags).Check())
	deepened := must(configure(t, "mask=synapse").Resolve(toy()))
	deepened.Depth = 2
	blames(t, flags, "synapse needs --mask-fraction", deepened.Check())
}

func TestNetworkTooLargeNamesItsFlags(t *testing.T) {
	for flags, want := range map[string]string{
		"hidden=1e7 depth=2": "--hidden 10000000 --depth 2 needs about",
		"widths=1e15,5,1e15 mask=synapse mask-fraction=0.5 feedback=random":   "--widths 1000000000000000,5,1000000000000000 needs about",
		"hidden=9e18 depth=8 mask=subnet mask-draw=per-task sequence=split:2": "fewer hidden units or layers, or leave out --save",
	} {
		if _, err := engine.Train(t.Context(), configure(t, flags), engine.WithData(toy()), engine.WithNetwork()); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v", flags, err)
		}
	}
}

package engine_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/gpurun/gpurun/dataset"
	"github.com/gpurun/gpurun/engine"
)

func TestInitialWeightsAreGaussian(t *testing.T) {
	deviations := [2]float64{0.5, 0.02}
	for i, layer := range layers(train(t, "hidden=3000 init-std=0.5,0.02 max-samples=0")) {
		var moments [5]float64
		count := float64(len(layer.Weights))
		for _, w := range layer.Weights {
			for power := range moments {
				moments[power] += math.Pow(float64(w)/deviations[i], float64(power)) / count
			}
		}
		// The variances of z, z² and z⁴ are 1, 2 and 96.
		if bound := 4 / math.Sqrt(count); math.Abs(moments[1]) > bound || math.Abs(moments[2]-1) > bound*math.Sqrt2 || math.Abs(moments[4]-3) > bound*math.Sqrt(96) {
			t.Errorf("w%d has the moments %v", i+1, moments)
		}
	}
}

// presented counts how often a run sees each of 12 samples. Sample i has only input i set,
// so the writes to a unit's synapses tell.
func presented(t *testing.T, config engine.Config) []int64 {
	t.Helper()
	const size = 12
	x, labels := make([]float32, size*size), make([]int, size)
	for i := range size {
		x[i*size+i], labels[i] = 1, i%2
	}
	config.NoCenter, config.PerSynapse = true, true
	return trainWith(t, config, engine.WithData(must(dataset.New(size, x, labels, x, labels)))).Network.Hidden.M0[:size]
}

// sequence recovers the first samples of a run.
func sequence(t *testing.T, flags string, length int) (samples []int) {
	t.Helper()
	seen := make([]int64, 12)
	for step := range length {
		counts := presented(t, configure(t, fmt.Sprint(toyFlags, flags, " max-samples=", step+1)))
		for sample := range counts {
			if counts[sample] != seen[sample] {
				samples = append(samples, sample)
			}
		}
		seen = counts
	}
	return samples
}

func TestSamplingWithReplacementIsUniform(t *testing.T) {
	counts := presented(t, configure(t, toyFlags+"hidden=2 max-samples=12000 lr=1e-6"))
	var chiSquared float64
	for _, count := range counts {
		chiSquared += math.Pow(float64(count-1000), 2) / 1000
	}
	// With 11 degrees of freedom, 99.8% of draws lie in this range. A shuffle gives 0.
	if sum(counts) != 12000 || chiSquared < 1.8 || chiSquared > 31.3 {
		t.Errorf("counts %v", counts)
	}
}

func TestShuffleDealsEachEpochAnew(t *testing.T) {
	if testing.Short() {
		t.Skip("trains many networks")
	}
	samples := sequence(t, "sampling=shuffle validate-every=5", 24)
	first, second := samples[:12], samples[12:]
	for _, epoch := range [][]int{first, second} {
		if len(slices.Compact(slices.Sorted(slices.Values(epoch)))) != 12 || slices.IsSorted(epoch) || slices.Equal(first, second) {
			t.Fatalf("the epochs are %v and %v", first, second)
		}
	}
}

// Published results depend on these draws, which come in part from Go's math/rand/v2.
func TestDrawsNeverChange(t *testing.T) {
	if testing.Short() {
		t.Skip("trains many networks")
	}
	start := layers(train(t, "init-std=1 max-samples=0"))
	got := fmt.Sprint(start[0].Weights[:2], start[0].Weights[599], start[1].Weights[:2], sequence(t, "", 6), sequence(t, "sampling=shuffle", 6))
	if want := "[-0.784142 -0.7104929] -0.35743424 [-1.2429098 -0.6019169] [5 3 1 0 9 4] [7 4 9 11 3 6]"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestDrawsOfLayersFeedbackAndTasksNeverChange(t *testing.T) {
	network := train(t, "device=reference depth=3 feedback=random feedback-std=1 init-std=1 sequence=permuted:3 max-samples=0").Network
	var got string
	for _, layer := range network.Layers {
		got += fmt.Sprint(layer.Weights[:2], layer.Feedback[:min(2, len(layer.Feedback))])
	}
	got += fmt.Sprint(network.Permutations[0][:5], network.Permutations[1][:5], network.Permutations[2][:5])
	if want := "[-0.784142 -0.7104929] [][0.226148 1.9913934] [0.5007617 1.2556564][2.5835025 0.8165645] [-0.72239673 -2.0205407]" +
		"[-1.2429098 -0.6019169] [0.24069783 0.06997246][0 1 2 3 4] [6 1 10 17 14] [11 12 8 15 13]"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestOneSeedGivesEveryRuleTheSameWeightsAndSamples(t *testing.T) {
	start, samples := weights(train(t, "max-samples=0")), presented(t, configure(t, toyFlags))
	onEachDevice(t, everyRule, func(t *testing.T, flags string) {
		if !slices.Equal(weights(train(t, flags+"max-samples=0")), start) {
			t.Error("other initial weights")
		}
	})
	// Under these rules the first unit records every sample.
	rules := []string{"mask=subnet plastic=3", "select=neuron select-fraction=0.5", "mask=synapse mask-fraction=1,0.5 mask-draw=per-sample", "hidden=7 validate-every=11"}
	onEachDevice(t, rules, func(t *testing.T, flags string) {
		if got := presented(t, configure(t, toyFlags+flags)); !slices.Equal(got, samples) {
			t.Errorf("saw the samples %v times, want %v", got, samples)
		}
	})
	if slices.Equal(weights(train(t, "seed=2 max-samples=0")), start) || slices.Equal(presented(t, configure(t, toyFlags+"seed=2")), samples) {
		t.Error("another seed gives the same weights or samples")
	}
}

func TestOrderIsPresentedThenTheRunStops(t *testing.T) {
	config := inOrder(t, configure(t, toyFlags), 3, 0, 3, 11, 3)
	for limit, want := range map[int64][]int64{2: {0: 1, 3: 1, 11: 0}, 99: {0: 1, 3: 3, 11: 1}} {
		config.MaxSamples = &limit
		if diff := cmp.Diff(want, presented(t, config)); diff != "" {
			t.Errorf("at most %d samples (-want +got):\n%s", limit, diff)
		}
	}
}

func TestRunResumesFromItsWeights(t *testing.T) {
	onEachDevice(t, []string{"validate-every=3"}, func(t *testing.T, flags string) {
		config := configure(t, toyFlags+flags)
		whole, first := trainWith(t, inOrder(t, config, 5, 6, 7, 8, 9, 5)), trainWith(t, inOrder(t, config, 5, 6, 7))
		config.Hidden, config.Seed = engine.DefaultConfig().Hidden, 9
		second := trainWith(t, inOrder(t, startFrom(t, config, first.Network), 8, 9, 5))
		if apart := largestDifference(weights(whole), weights(second)); apart > 1e-7 || second.Config.Hidden != hidden {
			t.Errorf("%d units, whose weights differ by %g", second.Config.Hidden, apart)
		}
		if !near(first.Energy.M1+second.Energy.M1, whole.Energy.M1, 1e-6) {
			t.Errorf("m1 of %g and %g, and %g at once", first.Energy.M1, second.Energy.M1, whole.Energy.M1)
		}
	})
}

func TestBadFilesAreNamed(t *testing.T) {
	config := configure(t, toyFlags)
	missing, otherSize := inOrder(t, config, 0), startFrom(t, config, train(t, "hidden=5 max-samples=0").Network)
	missing.Order += ".gone"
	for blamed, bad := range map[string]engine.Config{"--order: ": missing, "entry 1 is 120": inOrder(t, config, 0, trainSize), "--hidden is 30": otherSize} {
		if _, err := engine.Train(t.Context(), bad, engine.WithData(toy())); err == nil || !strings.Contains(err.Error(), blamed) {
			t.Errorf("got %v, want %s", err, blamed)
		}
	}
}

// One step moves a unit's weights in proportion to the inputs, the last of which is 1.
func TestInputsAreScaledThenCentred(t *testing.T) {
	data := must(dataset.New(2, []float32{255, 0, 51, 102}, []int{0, 1}, []float32{9, 9}, []int{0}))
	for flags, want := range map[string][2]float64{"": {0.6, -0.4}, "no-center": {1, 0}, "input-scale=0.01": {1.53, -1.02}} {
		config := inOrder(t, configure(t, toyFlags+"init-std=0,1 "+flags), 0)
		w := trainWith(t, config, engine.WithData(data)).Network.Hidden.Weights
		if got := [2]float64{float64(w[0] / w[2]), float64(w[1] / w[2])}; !near(got[0], want[0], 1e-6) || !near(got[1], want[1], 1e-6) {
			t.Errorf("%q: the inputs are %v, want %v", flags, got, want)
		}
	}
}

package cost_test

import (
	"math"
	"strings"
	"testing"

	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/internal/device/cost"
	"github.com/gpurun/gpurun/internal/settings"
)

// guess is for settings written as "name=value", with MNIST's 30 epochs unless they say otherwise.
func guess(t *testing.T, flags string, inputs int) cost.Run {
	t.Helper()
	c := engine.DefaultConfig()
	for flag := range strings.FieldsSeq("max-samples=1800000 " + flags) {
		name, value, _ := strings.Cut(flag, "=")
		for _, s := range settings.Of(&c) {
			if s.Name != name {
				continue
			}
			if err := s.Set(value); err != nil {
				t.Fatal(err)
			}
		}
	}
	return cost.Of(c, inputs)
}

// Two versions that disagree on a bit of Work could divide a plan into different shards.
func TestWorkKeepsItsBits(t *testing.T) {
	for flags, want := range map[string]uint64{
		"hidden=777":                                                   0x41a0e3d38af58d10,
		"hidden=30 lr=0.0007":                                          0x41d724f1e9e0a72f,
		"hidden=999 optimizer=adam lr=0.001":                           0x41e38a80e404a72f,
		"hidden=999 mask=synapse":                                      0x41c05a6c27edb6db,
		"hidden=999 mask=synapse mask-draw=per-sample":                 0x41f15ee5483b6db7,
		"hidden=999 mask=subnet plastic=333 cache-threshold=0.1":       0x41ca397a4ca1f58d,
		"hidden=999 mask=neuron cache-threshold=0.1 cache-spread=true": 0x41d949f3e988d0fb,
		"hidden=555 select=layer target-accuracy=0":                    0x4210effb826db6db,
		"mask=output-only weight-decay=0.1":                            0x41bf6b8fc9249249,
		"max-samples=0":                                                0x40939c687d6343eb,
	} {
		if got := math.Float64bits(guess(t, flags, 123).Work); got != want {
			t.Errorf("%s: %#x, want %#x", flags, got, want)
		}
	}
}

func TestWorkGrowsWithWhatARunDoes(t *testing.T) {
	for _, flags := range [][2]string{
		{"", "depth=2"},
		{"depth=2", "depth=3"},
		{"", "cost=abs(dw)"},
		{"cost=abs(dw)", "cost=abs(dw*w)"},
		{"depth=2 widths=1,999", "depth=2 widths=1,999 cost=1"},
		{"cache-threshold=1", "cache-threshold=1 cache-trigger=neuron-sum"},
		{"depth=2", "depth=2 feedback=random"},
		{"feedback=random", "feedback=random feedback-std=0.01"},
		{"widths=100,100", "widths=100,1000"},
		{"depth=2 hidden=1000 target-accuracy=0 mask=subnet", "depth=2 hidden=1000 target-accuracy=0 mask=neuron"},
		{"sequence=permuted:2", "sequence=permuted:3"},
		{"sequence=a,b", "sequence=a,b,c"},
		{"sequence=split:2 max-samples=0", "sequence=split:5 max-samples=0"},
		{"sequence=split:2 hidden=999 mask=synapse mask-draw=per-task", "sequence=split:2 hidden=999 mask=synapse mask-draw=per-class"},
	} {
		if less, more := guess(t, flags[0], 784).Work, guess(t, flags[1], 784).Work; !(less < more) {
			t.Errorf("%q is guessed at %g, and %q at %g", flags[0], less, flags[1], more)
		}
	}
	if a, b := guess(t, "widths=70,70", 784), guess(t, "hidden=70 depth=2", 784); a != b {
		t.Errorf("one network has two guesses: %+v and %+v", a, b)
	}
}

func TestKindsOfFormulas(t *testing.T) {
	for flags, want := range map[string]cost.Kind{
		"state=s+dw propose=s":          cost.EverySynapse,
		"propose=k*dw param=k=2":        cost.EverySynapse,
		"select=layer score=w":          cost.EverySynapse,
		"cost=abs(dw*w)":                cost.EverySynapse,
		"cost=t":                        cost.EverySynapse,
		"cost=1 per-synapse=true":       cost.EverySynapse,
		"cost=abs(dw)/lr+layer*output":  cost.Dense,
		"cost=k select=layer param=k=1": cost.TopK,
	} {
		if got := guess(t, flags, 784).Kind; got != want {
			t.Errorf("%s is of kind %d, want %d", flags, got, want)
		}
	}
	plain := guess(t, "select=layer", 784)
	for _, flags := range []string{"propose=(dw)", "score=abs(+dw)", "propose=k*dw param=k=1", "propose= score="} {
		if got := guess(t, "select=layer "+flags, 784); got != plain {
			t.Errorf("%s is guessed at %+v, and the default at %+v", flags, got, plain)
		}
	}
}

func TestASequenceHasTheSamplesOfAllItsTasks(t *testing.T) {
	for flags, want := range map[string][2]int64{
		"sequence=permuted:3":         {210_000, 5_400_000},
		"sequence=a,b max-samples=10": {20, 20},
		"sequence=split:5 target-accuracy=0 max-samples=9223372036854775807": {math.MaxInt64, math.MaxInt64},
	} {
		if got := guess(t, flags, 784); got.Samples != want[0] || got.Limit != want[1] {
			t.Errorf("%s: %d samples of at most %d, want %v", flags, got.Samples, got.Limit, want)
		}
	}
}

func TestWhichRunsRepayAGPU(t *testing.T) {
	for _, test := range []struct {
		flags string
		cores int
		want  bool
	}{
		{"", 1, false},
		{"hidden=1000", 1, false},
		{"hidden=10000", 2, true},
		{"hidden=10000", 3, false},
		{"hidden=10000 max-samples=1000", 1, false},
		{"hidden=100000 max-samples=0", 1, true},
		{"hidden=10000 cache-threshold=0.001", 64, true},
		{"hidden=1000 cache-threshold=0.001", 64, true},
		{"hidden=1000 cache-threshold=0.001 mask=subnet", 1, false},
		{"target-accuracy=0 max-samples=1000000000", 1, false},
		{"target-accuracy=0 max-samples=1000000000 select=layer", 1, false},
	} {
		if got := guess(t, test.flags, 784).RepaysGPU(test.cores, 10_000); got != test.want {
			t.Errorf("%q beside %d cores: %v", test.flags, test.cores, got)
		}
	}
}

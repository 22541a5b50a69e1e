package topk

import (
	"cmp"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/gpurun/gpurun/kernels/cpu/internal/simd"
	"github.com/gpurun/gpurun/masks"
)

// distributions run from all ties to none, and from one binade to all that float32 has.
var distributions = []func(*rand.Rand) float32{
	func(*rand.Rand) float32 { return 0 },
	func(*rand.Rand) float32 { return -0.7 },
	func(r *rand.Rand) float32 { return float32(r.IntN(7) - 3) },
	func(r *rand.Rand) float32 { return float32(r.IntN(256)) / 255 },
	func(r *rand.Rand) float32 { return float32(r.NormFloat64()) },
	func(r *rand.Rand) float32 { return float32(r.NormFloat64() * float64(r.IntN(2))) },
	func(r *rand.Rand) float32 { return math.Float32frombits(0x3f800000 + r.Uint32N(6)) },
	func(r *rand.Rand) float32 { return float32(math.Exp(8 * r.NormFloat64())) },
	func(r *rand.Rand) float32 { return math.Float32frombits(r.Uint32N(infinityBits) | r.Uint32N(2)<<31) },
	func(r *rand.Rand) float32 { return math.Float32frombits(r.Uint32N(40)) },
}

type selection struct {
	sample             Inputs
	delta, inputs      []float32
	k                  int
	units, amongInputs masks.Lottery
}

func drawSelection(r *rand.Rand, units int) selection {
	errors, values := distributions[r.IntN(len(distributions))], distributions[r.IntN(len(distributions))]
	c := selection{delta: make([]float32, units), inputs: make([]float32, 1+r.IntN(40)), units: masks.Lottery(r.Uint64()), amongInputs: masks.Lottery(r.Uint64())}
	for i := range c.delta {
		c.delta[i] = errors(r)
	}
	background, listedShare := values(r), r.Float64()
	var listed []simd.Term
	var listedValues []float32
	for row := range c.inputs {
		if c.inputs[row] = background; r.Float64() < listedShare {
			c.inputs[row] = values(r)
			listed, listedValues = append(listed, simd.NewTerm(row, 0)), append(listedValues, c.inputs[row])
		}
	}
	total := units * len(c.inputs)
	c.k = []int{1, total, 1 + r.IntN(total), 1 + r.IntN(total)/10}[r.IntN(4)]
	c.sample = Inputs{listed, listedValues, background, len(c.inputs)}
	return c
}

func (c selection) magnitude(entry int) float64 {
	return math.Abs(float64(c.delta[entry/len(c.inputs)]) * float64(c.inputs[entry%len(c.inputs)]))
}

func (c selection) ticket(entry int) uint64 {
	return uint64(c.units.Ticket(entry/len(c.inputs)))<<32 | uint64(c.amongInputs.Ticket(entry%len(c.inputs)))
}

// check holds winners against a sort of the whole product.
func (c selection) check(t *testing.T, winners []int) {
	t.Helper()
	want := make([]int, len(c.delta)*len(c.inputs))
	for i := range want {
		want[i] = i
	}
	slices.SortFunc(want, func(a, b int) int {
		return cmp.Or(cmp.Compare(c.magnitude(b), c.magnitude(a)), cmp.Compare(c.ticket(a), c.ticket(b)))
	})
	want = slices.DeleteFunc(want[:c.k], func(entry int) bool { return c.magnitude(entry) == 0 })
	slices.Sort(want)
	if slices.Sort(winners); !slices.Equal(winners, want) {
		t.Fatalf("%+v\nwinners %v\nwant    %v", c, winners, want)
	}
}

func TestStaircaseEqualsASort(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	var ranking Ranking
	var stairs Staircase
	for range 4000 {
		c := drawSelection(r, 1+r.IntN(40))
		ranking.Rank(c.sample)
		depths := make([]int32, len(c.delta))
		stairs.Climb(depths, c.delta, &ranking, c.k, c.units, c.amongInputs)
		var winners []int
		for unit, depth := range depths {
			for _, term := range ranking.Terms[:depth] {
				winners = append(winners, unit*len(c.inputs)+term.Row())
			}
		}
		c.check(t, winners)
	}
}

func TestTopInputsEqualASort(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 1))
	var picker Picker
	for range 4000 {
		c := drawSelection(r, 1)
		c.delta[0] = 1
		var winners []int
		for _, term := range picker.Top(c.sample, c.k, c.amongInputs) {
			if term.Value != c.inputs[term.Row()] {
				t.Fatalf("input %d is ranked as %v, but is %v", term.Row(), term.Value, c.inputs[term.Row()])
			}
			winners = append(winners, term.Row())
		}
		c.check(t, winners)
	}
}

func TestLargestEqualsASort(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 1))
	var selector Selector
	for range 2000 {
		c := drawSelection(r, 1+r.IntN(20))
		magnitudes := make([]float64, len(c.delta)*len(c.inputs))
		for entry := range magnitudes {
			magnitudes[entry] = c.magnitude(entry)
		}
		var winners []int
		selector.Largest(magnitudes, c.k, false, c.ticket, func(entry int) { winners = append(winners, entry) })
		c.check(t, winners)
	}
}

func TestErrorsThatAreNotFiniteAreWritten(t *testing.T) {
	var ranking Ranking
	ranking.Rank(Inputs{[]simd.Term{simd.NewTerm(1, 0)}, []float32{2}, 1, 3})
	for _, bad := range []float64{math.NaN(), math.Inf(-1)} {
		depths := make([]int32, 3)
		new(Staircase).Climb(depths, []float32{1, float32(bad), 0}, &ranking, 2, 1, 2)
		if depths[1] == 0 {
			t.Errorf("an error of %v won nothing, so the run would not be seen to diverge", bad)
		}
	}
}

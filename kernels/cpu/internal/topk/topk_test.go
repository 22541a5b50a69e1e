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

var kernels = simd.Available()[0]

func inRows(values []float32) []simd.Row {
	rows := simd.Rows(simd.RowsFor(len(values)))
	copy(simd.Flat(rows), values)
	return rows
}

type selection struct {
	sample             Inputs
	delta, inputs      []float32
	k                  int
	units, amongInputs masks.Lottery
}

func drawSelection(r *rand.Rand, units, inputs int) selection {
	errors, values := distributions[r.IntN(len(distributions))], distributions[r.IntN(len(distributions))]
	c := selection{delta: make([]float32, units), inputs: make([]float32, 1+r.IntN(inputs)), units: masks.Lottery(r.Uint64()), amongInputs: masks.Lottery(r.Uint64())}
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
	c.sample = Inputs{listed, inRows(listedValues), background, len(c.inputs)}
	return c
}

func (c selection) magnitude(entry int) float64 {
	return math.Abs(float64(c.delta[entry/len(c.inputs)]) * float64(c.inputs[entry%len(c.inputs)]))
}

func (c selection) ticket(entry int) uint64 {
	return uint64(c.units.Ticket(entry/len(c.inputs)))<<32 | uint64(c.amongInputs.Ticket(entry%len(c.inputs)))
}

func (c selection) compare(a, b int) int {
	if order := cmp.Compare(c.magnitude(b), c.magnitude(a)); order != 0 {
		return order
	}
	return cmp.Compare(c.ticket(a), c.ticket(b))
}

// check holds each list of winners against a sort of the whole product.
func (c selection) check(t *testing.T, lists ...[]int) {
	t.Helper()
	want := make([]int, len(c.delta)*len(c.inputs))
	for i := range want {
		want[i] = i
	}
	slices.SortFunc(want, c.compare)
	want = slices.DeleteFunc(want[:c.k], func(entry int) bool { return c.magnitude(entry) == 0 })
	slices.Sort(want)
	for i, winners := range lists {
		if slices.Sort(winners); !slices.Equal(winners, want) {
			t.Fatalf("%+v\nlist %d %v\nwant   %v", c, i, winners, want)
		}
	}
}

// winners reads a climb in both its forms: as a floor for each input, and as a depth for each unit.
func (c selection) winners(stairs *Staircase) (byFloor, byDepth []int) {
	for _, tie := range stairs.Ties {
		for _, term := range stairs.AppendTied(nil, tie) {
			byFloor = append(byFloor, int(tie.Unit)*len(c.inputs)+term.Row())
		}
	}
	byDepth = slices.Clone(byFloor)
	outright := stairs.AppendOutright(nil)
	entry := func(unit int, term simd.Contested) int { return unit*len(c.inputs) + int(term.Offset/simd.RowBytes) }
	for unit, delta := range c.delta {
		for _, term := range outright {
			if simd.Magnitude(delta) >= term.Floor {
				byFloor = append(byFloor, entry(unit, term))
			}
		}
	}
	for _, stair := range stairs.Stairs {
		depth := int(stair.Depth)
		if depth > stairs.Shared {
			depth += stairs.Unlisted() - 1
		}
		for _, term := range outright[:depth] {
			byDepth = append(byDepth, entry(int(stair.Unit), term))
		}
	}
	return byFloor, byDepth
}

func TestStaircaseEqualsASort(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	var stairs Staircase
	for i := range 3000 {
		shape := [][2]int{{40, 40}, {200, 6}, {5, 200}}[i%3]
		c := drawSelection(r, 1+r.IntN(shape[0]), shape[1])
		stairs.Continuous = i%2 == 1
		stairs.Climb(inRows(c.delta), c.sample, c.k, c.units, c.amongInputs, kernels)
		byFloor, byDepth := c.winners(&stairs)
		c.check(t, byFloor, byDepth)
	}
}

func TestTopUnitsEqualASort(t *testing.T) {
	r := rand.New(rand.NewPCG(4, 1))
	var picker Picker
	for range 2000 {
		c := drawSelection(r, 1+r.IntN(400), 1)
		c.inputs[0] = 1
		scores := inRows(c.delta)
		candidates, got, want := make([]uint64, len(scores)), make([]uint64, len(scores)), make([]uint64, len(scores))
		units := r.Perm(len(c.delta))[:1+r.IntN(len(c.delta))]
		slices.SortFunc(units, c.compare)
		k := min(c.k, len(units))
		for place, unit := range units {
			if flip(candidates, unit); place < k {
				flip(want, unit)
			}
		}
		if picker.Units(got, candidates, scores, k, c.units, kernels); !slices.Equal(got, want) {
			t.Fatalf("%+v among %x: got %x, want %x", c, candidates, got, want)
		}
	}
}

func TestTopInputsEqualASort(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 1))
	var picker Picker
	for range 4000 {
		c := drawSelection(r, 1, 300)
		c.delta[0] = 1
		var winners []int
		for _, term := range picker.Top(c.sample, c.k, c.amongInputs, kernels) {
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
		c := drawSelection(r, 1+r.IntN(20), 40)
		magnitudes := make([]float64, len(c.delta)*len(c.inputs))
		for entry := range magnitudes {
			magnitudes[entry] = c.magnitude(entry)
		}
		var winners []int
		selector.Largest(magnitudes, c.k, c.ticket, func(entry int) { winners = append(winners, entry) })
		c.check(t, winners)
	}
}

func TestErrorsThatAreNotFiniteAreWritten(t *testing.T) {
	sample := Inputs{[]simd.Term{simd.NewTerm(1, 0)}, inRows([]float32{2}), 1, 3}
	for _, bad := range []float64{math.NaN(), math.Inf(-1)} {
		var stairs Staircase
		stairs.Climb(inRows([]float32{1, float32(bad), 0}), sample, 2, 1, 2, kernels)
		if !slices.ContainsFunc(stairs.Stairs, func(s simd.Stair) bool { return s.Unit == 1 }) {
			t.Errorf("an error of %v won nothing, so the run would not be seen to diverge", bad)
		}
	}
}

// Scaling can overflow, so any bits can be an input.
func TestNoValueCausesAPanic(t *testing.T) {
	r := rand.New(rand.NewPCG(5, 1))
	var stairs Staircase
	var picker Picker
	for range 2000 {
		c := drawSelection(r, 1+r.IntN(40), 100)
		bad := []float32{float32(math.NaN()), float32(math.Inf(1))}[r.IntN(2)]
		switch place := r.IntN(3); {
		case place == 0 && len(c.sample.Listed) > 0:
			simd.Flat(c.sample.Values)[r.IntN(len(c.sample.Listed))] = bad
		case place == 1:
			c.sample.Background = bad
		default:
			c.delta[r.IntN(len(c.delta))] = bad
		}
		stairs.Climb(inRows(c.delta), c.sample, c.k, c.units, c.amongInputs, kernels)
		c.winners(&stairs)
		if k := min(c.k, len(c.inputs)); len(picker.Top(c.sample, k, c.amongInputs, kernels)) > k {
			t.Fatalf("%+v: more than %d inputs win", c, k)
		}
	}
}

// The count of entries is summed in float32 while that is exact. Here it is not.
func TestStaircaseCountsBeyondFloat32(t *testing.T) {
	const units, rows, k = 5001, 5001, 5001*4000 + 7
	delta := make([]float32, units)
	for i := range delta {
		delta[i] = float32(i + 1)
	}
	var stairs Staircase
	stairs.Climb(inRows(delta), Inputs{Background: 1, Rows: rows}, k, 1, 2, kernels)
	if len(stairs.Stairs) != 4000 || !slices.Equal(stairs.Ties, []Tie{{Unit: 1000, level: 0, won: 7}}) {
		t.Errorf("%d units win outright, and the ties are %v", len(stairs.Stairs), stairs.Ties)
	}
}

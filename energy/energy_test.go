package energy

import (
	"math"
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"
)

func signed(values ...int) (s Signed) {
	for _, v := range values {
		s.Note(float64(v))
	}
	return s
}

func TestOuterEqualsEveryProduct(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		numbers := rapid.SliceOf(rapid.IntRange(-9, 9))
		rows, columns := numbers.Draw(t, "rows"), numbers.Draw(t, "columns")
		var want Signed
		for _, row := range rows {
			for _, column := range columns {
				want.Add(signed(row * column))
			}
		}
		if got := signed(rows...).Outer(signed(columns...)); got != want {
			t.Fatalf("got %+v, want %+v", got, want)
		}
	})
}

func TestNaNShowsInTheSums(t *testing.T) {
	var s Signed
	if s.Note(math.NaN()); !math.IsNaN(s.Up + s.Down) {
		t.Errorf("got %+v", s)
	}
}

func TestBill(t *testing.T) {
	alphas := []float64{0, 0.5}
	tally := func(held float64, writes ...float64) Tally {
		result := NewTally(alphas)
		result.Held = held
		for _, write := range writes {
			result.Charge(write, alphas)
		}
		return result
	}
	merged := tally(6, 4, 0)
	merged.Add(tally(2, -9, -1))
	hidden, output := merged.Figures(alphas, 0.25), tally(4, 16).Figures(alphas, 0.25)
	hidden.M1Direct, output.M1Direct, hidden.Unconsolidated, output.Unconsolidated = 1, 2, 4, 8
	want := Bill{
		Figures: Figures{M0: 4, M1: 33, M0LTP: 2, M1LTP: 20, M1Transient: 3, M1Direct: 3, Unconsolidated: 12, MAlpha: map[string]float64{"0": 4, "0.5": 10}},
		Hidden:  Figures{M0: 3, M1: 16, M0LTP: 1, M1LTP: 4, M1Transient: 2, M1Direct: 1, Unconsolidated: 4, MAlpha: map[string]float64{"0": 3, "0.5": 6}},
		Output:  Figures{M0: 1, M1: 17, M0LTP: 1, M1LTP: 16, M1Transient: 1, M1Direct: 2, Unconsolidated: 8, MAlpha: map[string]float64{"0": 1, "0.5": 4}},
	}
	want.Layers = []Figures{want.Hidden, want.Output}
	if diff := cmp.Diff(want, NewBill(hidden, output)); diff != "" {
		t.Error(diff)
	}
	// With a third layer, the first two are hidden.
	deep := SumLayers(hidden, output, hidden)
	if !cmp.Equal(deep.Hidden, want.Figures) || !cmp.Equal(deep.Output, hidden) || deep.M1 != 49 || len(deep.Layers) != 3 {
		t.Errorf("three layers give %+v", deep)
	}
}

func TestSimpson(t *testing.T) {
	for want, counts := range map[float64][]int64{1: {7, 7, 7}, 0.25: {0, 1 << 40, 0, 0}, 0.8: {1, 3}} {
		if got := Simpson(counts); got != want {
			t.Errorf("%v: got %g, want %g", counts, got, want)
		}
	}
	if got := Simpson([]int64{0, 0}); !math.IsNaN(got) {
		t.Errorf("no writes: got %g", got)
	}
}

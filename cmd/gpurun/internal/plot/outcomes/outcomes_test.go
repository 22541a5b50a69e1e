package outcomes

import (
	"fmt"
	"math"
	"testing"
)

// scan makes a cell for each value of plastic, from 10 in steps of 10, with a run for each
// cost. A negative cost hit its limit, and NaN diverged.
func scan(hidden int, costs ...[]float64) Cells {
	var runs []Run
	for i, seeds := range costs {
		for seed, cost := range seeds {
			runs = append(runs, Run{
				Settings: map[string]string{"hidden": fmt.Sprint(hidden), "plastic": fmt.Sprint(10 * (i + 1))},
				Seed:     uint64(seed), Converged: cost > 0, Diverged: math.IsNaN(cost), Values: map[string]float64{"m1": math.Abs(cost)},
			})
		}
	}
	return Group(runs)
}

func TestOptima(t *testing.T) {
	inf, nan := math.Inf(1), math.NaN()
	for name, c := range map[string]struct {
		cells           Cells
		best, low, high float64
		edge            bool
	}{
		"inside":                   {scan(99, []float64{5, 5}, []float64{2, 2}, []float64{3, 3}), 20, 20, 20, false},
		"seeds differ":             {scan(99, []float64{9, 9}, []float64{2, 4}, []float64{3, 3}, []float64{9, 9}), 20, 20, 30, false},
		"by the geometric mean":    {scan(99, []float64{9, 99}, []float64{1, 16}, []float64{5, 5}, []float64{9, 99}), 20, 20, 30, false},
		"lower edge":               {scan(99, []float64{1}, []float64{2}), 10, 0, 10, true},
		"upper edge":               {scan(99, []float64{2}, []float64{1}), 20, 20, inf, true},
		"every unit is no edge":    {scan(20, []float64{2}, []float64{1}), 20, 20, 20, false},
		"dearer failure next door": {scan(99, []float64{-9}, []float64{2}, []float64{3}), 20, 20, 20, false},
		"divergence next door":     {scan(99, []float64{3}, []float64{2}, []float64{nan}), 20, 20, 20, false},
		"one cheaper seed stopped": {scan(99, []float64{1, -1}, []float64{2, 2}, []float64{3, 3}), 20, 0, 20, true},
	} {
		best, place := c.cells.Best("m1"), c.cells.BestValue("plastic", "m1")
		if best.Number("plastic") != c.best || best.Edge != c.edge || place.Value != c.best || place.Low != c.low || place.High != c.high {
			t.Errorf("%s: best %v, edge %v, estimate %+v", name, best.Settings, best.Edge, place)
		}
		if noted := len(best.Cost("m1").Notes) > 0; noted != c.edge {
			t.Errorf("%s: notes %q", name, best.Cost("m1").Notes)
		}
	}
}

func TestWithoutConvergenceTheLeastIsTheLowestBound(t *testing.T) {
	cells := scan(99, []float64{math.NaN()}, []float64{-7}, []float64{-4}, []float64{math.NaN()})
	if least := cells.Least("m1"); !least.AtLeast || least.Seeds[0] != 4 {
		t.Errorf("least %+v, want at least 4", least)
	}
	if place := cells.BestValue("plastic", "m1"); !math.IsNaN(place.Value) {
		t.Errorf("a best value of %g", place.Value)
	}
}

func TestStoppedRunsGiveTheEdgeOfTheWholeGrid(t *testing.T) {
	for name, c := range map[string]struct {
		// neighbour is whole. Its second seed is then stopped at bound.
		neighbour []float64
		bound     float64
	}{
		"a loser":                      {[]float64{9, 9}, 5},
		"a dear failure":               {[]float64{-9, -9}, 0.01},
		"a cheap failure":              {[]float64{-1, -1}, 0.01},
		"a cheap failure, a dear seed": {[]float64{-1, 99}, 50},
	} {
		cells := scan(99, c.neighbour, []float64{2, 2}, []float64{3, 3})
		whole := cells.Best("m1")
		cells[0].Runs[1] = Run{Seed: 1, Stopped: true, Values: map[string]float64{"m1": c.bound}}
		if got := cells.Best("m1"); got.Number("plastic") != 20 || got.Edge != whole.Edge {
			t.Errorf("%s: best %v, edge %v", name, got.Settings, got.Edge)
		}
	}
}

func TestOnsetLiesBetweenSuccessAndFailureOfEverySeed(t *testing.T) {
	onset := scan(99, []float64{1, 1}, []float64{1, -1}, []float64{-1, 1}, []float64{-1, -1}).Onset("plastic")
	if onset.Low != 10 || onset.High != 40 || onset.Value != 20 {
		t.Errorf("%+v, want 20 in [10, 40]", onset)
	}
	if never := scan(99, []float64{1}, []float64{1}).Onset("plastic"); never.Low != 20 || !math.IsInf(never.High, 1) {
		t.Errorf("%+v, want beyond 20", never)
	}
}

func TestOfTwinRunsTheOneThatConvergedCounts(t *testing.T) {
	stopped, reached := Run{Values: map[string]float64{"samples": 5}}, Run{Converged: true, Values: map[string]float64{"samples": 9}}
	for _, runs := range [][]Run{{stopped, reached}, {reached, stopped}} {
		if cells := Group(runs); len(cells) != 1 || len(cells[0].Runs) != 1 || !cells[0].Converged() {
			t.Errorf("%+v", cells)
		}
	}
}

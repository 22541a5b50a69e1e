package engine_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/gpurun/gpurun/engine"
)

func TestABudgetEndsTheRunAtTheNextValidation(t *testing.T) {
	const rule = "validate-every=30 cache-threshold=0.01 "
	curve := train(t, rule, engine.WithCurve()).Curve
	m0 := func(point int, more float64) string {
		return fmt.Sprint(" max-m0=", float64(curve[point].Energy.M0)+more)
	}
	m1 := func(point int, more float64) string { return fmt.Sprint(" max-m1=", curve[point].Energy.M1+more) }
	for flags, samples := range map[string]int64{
		m0(1, -1): 60, m0(1, 0): 90, m1(1, -1e-9): 60, m1(1, 0): 90,
		m0(0, -1) + m1(2, -1e-9): 90, m0(3, -1) + m1(0, -1e-9): 120,
		m0(1, -1) + " target-accuracy=1": 60, m0(3, 0): 150,
	} {
		got, want := train(t, rule+flags), train(t, rule+fmt.Sprint("max-samples=", samples))
		if got.Converged() {
			t.Errorf("%s: converged", flags)
		}
		want.Status = engine.Budget
		sameRun(t, want, got)
	}
	for flags, want := range map[string]engine.Status{
		"max-m0=1 target-accuracy=0.01": engine.Reached, "max-m0=1 max-m1=1e9": engine.Limit,
		"max-m0=1 max-samples=29": engine.Limit, "max-m0=1 lr=1e9": engine.Diverged,
	} {
		if got := train(t, rule+flags).Status; got != want {
			t.Errorf("%s: %s, want %s", flags, got, want)
		}
	}
}

func TestABudgetCountsAndEndsAWholeSequence(t *testing.T) {
	const rule = "sequence=permuted:3 validate-every=50 "
	first := train(t, rule).Tasks[0].Energy.M0
	got := train(t, rule+fmt.Sprint("max-m0=", first))
	if got.Status != engine.Budget || got.Samples != 200 || len(got.Tasks) != 2 || got.Tasks[1].Status != engine.Budget {
		t.Errorf("%s after %d samples, with the tasks %+v", got.Status, got.Samples, got.Tasks)
	}
}

func TestStopSeesWhatTheResultReports(t *testing.T) {
	onEachDevice(t, []string{"cache-threshold=0.01 alpha=2 cost=dw^2", "target-accuracy=1", "sequence=split:2 max-samples=30"}, func(t *testing.T, flags string) {
		var last engine.Point
		got := train(t, flags+"validate-every=20", engine.WithStop(func(p engine.Point) bool {
			last = p
			return p.Samples > 40
		}))
		if got.Status != engine.Budget || got.Samples != last.Samples || got.Samples > 60 {
			t.Errorf("%s after %d samples; last asked after %d", got.Status, got.Samples, last.Samples)
		}
		want := got.Energy.Figures
		want.M1Direct, want.Unconsolidated = 0, 0
		if diff := cmp.Diff(want, last.Energy.Figures); diff != "" {
			t.Error(diff)
		}
	})
}

func TestStopIsNotAskedAtTheEnd(t *testing.T) {
	for flags, want := range map[string][]int64{
		"": {50, 100}, "target-accuracy=0.01": nil, "sequence=permuted:2 max-samples=100": {50, 100, 150},
	} {
		var asked []int64
		train(t, "validate-every=50 "+flags, engine.WithStop(func(p engine.Point) bool {
			asked = append(asked, p.Samples)
			return false
		}))
		if !slices.Equal(asked, want) {
			t.Errorf("%s: asked after %v samples, want %v", flags, asked, want)
		}
	}
}

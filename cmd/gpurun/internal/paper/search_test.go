package paper

import (
	"fmt"
	"hash/fnv"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/pelletier/go-toml/v2"

	"github.com/gpurun/gpurun/cmd/gpurun/internal/plot/outcomes"
	"github.com/gpurun/gpurun/engine"
)

// erratic is a world in which any setting may win, and a share of the runs fail at any cost.
func erratic(failing float64) func(engine.Config) engine.Result {
	return func(c engine.Config) engine.Result {
		r, key := invented(c), fnv.New64()
		fmt.Fprint(key, settingsOf(c), c.Seed)
		random := rand.New(rand.NewPCG(0, key.Sum64()))
		r.Samples, r.Energy.M0, r.Energy.M1 = 1+random.Int64N(1e6), 1+random.Int64N(1e9), 1+1e5*random.Float64()
		if r.Status = engine.Reached; random.Float64() < failing {
			r.Status = []engine.Status{engine.Limit, engine.Diverged}[random.IntN(2)]
		}
		return r
	}
}

// winners returns the settings that win some search of a plan.
func winners(t *testing.T, text string, world func(engine.Config) engine.Result) map[string]bool {
	t.Helper()
	head, grids, _ := strings.Cut(text, "[[grid]]")
	won := map[string]bool{}
	for body := range strings.SplitSeq(grids, "[[grid]]") {
		var search struct{ Best, Minimise []string }
		if err := toml.Unmarshal([]byte(body), &search); err != nil {
			t.Fatal(err)
		}
		if search.Best == nil {
			continue
		}
		cells := outcomes.Group(runsIn(t, head+"[[grid]]"+body, world))
		others := slices.DeleteFunc(cells.Varying(), func(name string) bool { return slices.Contains(search.Best, name) })
		for _, candidates := range cells.Split(others...) {
			for _, column := range search.Minimise {
				if best := candidates.Best(column); best.Converged() {
					won[settingKey(best.Runs[0])] = true
				}
			}
		}
	}
	return won
}

// A search may stop any loser anywhere, so the analysis must be the same with all of them stopped at once.
func TestNothingDependsOnWhereLosersAreStopped(t *testing.T) {
	for _, c := range []struct {
		preset  string
		failing float64
	}{{"full", 0.3}, {"quick", 0.2}} {
		s, world, stopped := study(t, c.preset, 0), erratic(c.failing), 0
		s.seeds = 2
		for _, e := range Experiments() {
			whole, won := runsOf(t, s, e, world), winners(t, must(s.Plan(e)), world)
			cut := slices.Clone(whole)
			for i, run := range whole {
				if run.Searched && !won[settingKey(run)] {
					cut[i] = stoppedAtOnce(run)
					stopped++
				}
			}
			want, got := describe(e.Analyse(s, whole)), describe(e.Analyse(s, cut))
			for _, line := range want {
				if !slices.Contains(got, line) {
					t.Errorf("%+v: with its losers stopped, %s lacks\n%s", c, e.Name, line)
				}
			}
		}
		if stopped == 0 {
			t.Errorf("%+v has no loser", c)
		}
	}
}

func stoppedAtOnce(run outcomes.Run) outcomes.Run {
	run.Converged, run.Diverged, run.Stopped, run.Values = false, false, true, maps.Clone(run.Values)
	for column := range run.Values {
		run.Values[column] = 1e-3
	}
	return run
}

// describe has a line for all that a report shows.
func describe(a Analysis) []string {
	lines := []string{fmt.Sprint(a.Figure.Note, a.Findings)}
	for _, claim := range a.Claims {
		lines = append(lines, fmt.Sprintf("%+v", claim))
	}
	for _, panel := range a.Figure.Panels {
		lines = append(lines, fmt.Sprintf("%+v", panel))
	}
	return lines
}

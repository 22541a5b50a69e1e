package search

import (
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	"github.com/gpurun/gpurun/energy"
	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/internal/files/csvtext"
)

// course is a made-up run, which spends at steady rates until it ends.
type course struct {
	length         int64
	m0Rate, m1Rate float64
	fails          bool
}

func (c course) after(samples int64) engine.Point {
	return engine.Point{Samples: samples, Energy: energy.Bill{Figures: energy.Figures{M0: int64(c.m0Rate * float64(samples)), M1: c.m1Rate * float64(samples)}}}
}

// drawGrid makes candidates that differ little beside their seeds, or much. Some are equal, and some spend nothing.
func drawGrid(r *rand.Rand) [][]course {
	grid, seeds, spread := make([][]course, 1+r.IntN(8)), 1+r.IntN(5), r.Float64()
	for i := range grid {
		m0, m1 := 100*math.Exp(spread*r.NormFloat64()), math.Exp(spread*r.NormFloat64())
		if r.IntN(30) == 0 {
			m0 = 0
		}
		for range seeds {
			grid[i] = append(grid[i], course{int64(20 * math.Exp(0.4*r.NormFloat64())), m0, m1, r.IntN(20) == 0})
		}
		if i > 0 && r.IntN(10) == 0 {
			grid[i] = grid[i-1]
		}
	}
	return grid
}

func wholeGridsBest(grid [][]course, figure string) (best int) {
	best, least := -1, math.Inf(1)
	for i, seeds := range grid {
		product := 1.0
		for _, c := range seeds {
			product *= figureOf(c.after(c.length), figure)
		}
		if !slices.ContainsFunc(seeds, func(c course) bool { return c.fails }) && product < least {
			best, least = i, product
		}
	}
	return best
}

// play advances the runs a sample at a time, a few at once and in a random order. It counts those that had to go on.
func play(r *rand.Rand, s *Standing, grid [][]course) (stopped, wentOn int) {
	var waiting []Place
	for candidate := range grid {
		for seed := range grid[candidate] {
			waiting = append(waiting, Place{candidate, seed})
		}
	}
	r.Shuffle(len(waiting), func(a, b int) { waiting[a], waiting[b] = waiting[b], waiting[a] })
	learned := map[Place]int64{}
	for jobs := 1 + r.IntN(4); len(waiting) > 0; {
		i := r.IntN(min(jobs, len(waiting)))
		at := waiting[i]
		c := grid[at.Candidate][at.Seed]
		learned[at] = min(learned[at]+1, c.length)
		spent, status := c.after(learned[at]), engine.Budget
		switch {
		case learned[at] == c.length && c.fails:
			status = engine.Diverged
		case learned[at] == c.length:
			status = engine.Reached
		case s.MayStop(at, spent):
			stopped++
		default:
			continue
		}
		s.Set(at, &engine.Result{Status: status, Samples: spent.Samples, Energy: spent.Energy}, status == engine.Budget)
		waiting = slices.Delete(waiting, i, i+1)
		for seed := range grid[at.Candidate] {
			if sibling := (Place{at.Candidate, seed}); s.MustGoOn(sibling) && !slices.Contains(waiting, sibling) {
				waiting, wentOn = append(waiting, sibling), wentOn+1
			}
		}
	}
	return stopped, wentOn
}

func TestSearchNamesTheWholeGridsBest(t *testing.T) {
	var stopped, wentOn, without int
	for trial := range uint64(3000) {
		r := rand.New(rand.NewPCG(trial, 0))
		grid, figures := drawGrid(r), [][]string{{"m0"}, {"m1"}, {"m0", "m1"}, {"samples", "m1"}}[trial%4]
		s := Search{Minimise: figures, Groups: make([]string, len(grid)), Seeds: make([]uint64, len(grid[0]))}.Begin()
		if s.IsOver() {
			t.Fatal("a search is over before it has begun")
		}
		stops, goOns := play(r, s, grid)
		stopped, wentOn = stopped+stops, wentOn+goOns
		for i, figure := range figures {
			got, found := s.Winner(i)
			if !found {
				got, without = -1, without+1
			}
			if want := wholeGridsBest(grid, figure); !s.IsOver() || got != want {
				t.Fatalf("trial %d, %s: the search names %d and the grid %d; over: %t", trial, figure, got, want, s.IsOver())
			}
		}
	}
	if stopped < 3000 || wentOn < 100 || without < 10 {
		t.Errorf("the trials are too easy: %d runs stopped, %d went on, %d without a winner", stopped, wentOn, without)
	}
}

func TestCostNeverStopsARun(t *testing.T) {
	s := Search{Minimise: []string{"m_cost"}, Groups: make([]string, 2), Seeds: []uint64{1}}.Begin()
	costing := func(cost float64) energy.Bill { return energy.Bill{Figures: energy.Figures{MCost: &cost}} }
	s.Set(Place{}, &engine.Result{Status: engine.Reached, Energy: costing(2)}, false)
	if s.MayStop(Place{Candidate: 1}, engine.Point{Energy: costing(100)}) {
		t.Error("a run was stopped whose cost may yet fall")
	}
	s.Set(Place{Candidate: 1}, &engine.Result{Status: engine.Reached, Energy: costing(1)}, false)
	if winner, found := s.Winner(0); winner != 1 || !found {
		t.Errorf("the winner is %d, %t", winner, found)
	}
	s.Set(Place{Candidate: 1}, &engine.Result{Status: engine.Reached, Energy: costing(-1)}, false)
	if _, found := s.Winner(0); found {
		t.Error("a negative cost has a geometric mean")
	}
}

func TestFiguresAreTheTablesColumns(t *testing.T) {
	var next float64
	draw := func() float64 { next++; return next }
	layer := func() energy.Figures {
		return energy.Figures{
			M0: int64(draw()), M1: draw(), M0LTP: int64(draw()), M1LTP: draw(), M1Transient: draw(),
			MAlpha: map[string]float64{"0.5": draw()}, MCost: new(draw()),
		}
	}
	spent := engine.Point{Samples: 1000, Energy: energy.SumLayers(layer(), layer())}
	columns := csvtext.EnergyColumns{Cost: true, Alphas: []float64{0.5}}
	header, cells := append(columns.Header(), "samples"), append(columns.Cells(spent.Energy), "1000")
	for _, name := range Figures(engine.Config{Cost: "dw", Alpha: columns.Alphas}) {
		if want, _ := strconv.ParseFloat(cells[slices.Index(header, name)], 64); figureOf(spent, name) != want {
			t.Errorf("%s is %g, and %g in a table", name, figureOf(spent, name), want)
		}
	}
}

// Package search finds the best of a grid's settings without training every run to its end.
//
// The best candidate has the least geometric mean over its seeds, among those whose seeds all converged.
// Energy only grows, so what a run has spent is a lower bound of its result. A candidate is out once
// the geometric mean of such bounds exceeds that of a finished one, or once a seed has failed to converge.
//
// That proof needs a bound from every seed, and they may come one after another. So a run stops as
// soon as its candidate would be out if the seeds still to come did as well as the leader. Should one
// do better, the stopped runs go on. All of this follows from the stored results alone, so any number
// of processes can take part, in any order.
package search

import (
	"math"
	"slices"

	"github.com/gpurun/gpurun/engine"
)

// margin is the factor by which a candidate's product must exceed the leader's while some of its seeds
// are still to come. It is about twice the spread between seeds on MNIST, so that few runs have to go on.
const margin = 1.25

// tie is how much the logarithms of two geometric means may differ by rounding. 2000·6000 and 3000·4000
// samples must count as equal.
const tie = 1e-12

// Search is one combination of the settings that are not searched.
type Search struct {
	// Best names the settings that are searched, and Minimise the figures.
	Best     []string `json:"best"`
	Minimise []string `json:"minimise"`
	// Groups identifies the candidates, in the order of the plan. Each is run with all the Seeds.
	Groups []string `json:"groups"`
	Seeds  []uint64 `json:"seeds"`
}

// Place is one run of a search, as indices into its Groups and its Seeds.
type Place struct{ Candidate, Seed int }

// Standing is what is known of a search's runs.
type Standing struct {
	Search
	runs [][]run
	// bars has, for each figure, the least sum of logarithms of a finished candidate.
	bars []float64
}

type run struct {
	// logs has the logarithm of each figure, and is nil while the run has no result.
	logs               []float64
	converged, stopped bool
}

func (r run) isKnown() bool   { return r.logs != nil }
func (r run) hasFailed() bool { return r.isKnown() && !r.converged && !r.stopped }

// Begin returns a standing without any result.
func (s Search) Begin() *Standing {
	standing := &Standing{Search: s, runs: make([][]run, len(s.Groups)), bars: slices.Repeat([]float64{math.Inf(1)}, len(s.Minimise))}
	for candidate := range standing.runs {
		standing.runs[candidate] = make([]run, len(s.Seeds))
	}
	return standing
}

// Set takes note of a result, which is a lower bound if a search has stopped the run.
func (s *Standing) Set(at Place, result *engine.Result, stopped bool) {
	s.runs[at.Candidate][at.Seed] = run{s.logs(engine.Point{Samples: result.Samples, Energy: result.Energy}), result.Converged(), stopped}
	if !s.hasConverged(at.Candidate) {
		return
	}
	for figure, bar := range s.bars {
		if sum := s.sum(s.runs[at.Candidate], figure); sum < bar {
			s.bars[figure] = sum
		}
	}
}

func (s *Standing) logs(spent engine.Point) []float64 {
	logs := make([]float64, len(s.Minimise))
	for i, name := range s.Minimise {
		logs[i] = math.Log(figureOf(spent, name))
	}
	return logs
}

func (s *Standing) hasConverged(candidate int) bool {
	return !slices.ContainsFunc(s.runs[candidate], func(r run) bool { return !r.converged })
}

// sum adds up a figure's logarithms. A seed without a result is taken to do as well as the leader.
func (s *Standing) sum(seeds []run, figure int) (sum float64) {
	for _, r := range seeds {
		if r.isKnown() {
			sum += r.logs[figure]
		} else {
			sum += s.bars[figure] / float64(len(seeds))
		}
	}
	return sum
}

// isBehind reports whether a candidate with these runs has lost, given so much in hand for the seeds to come.
func (s *Standing) isBehind(seeds []run, inHand float64) bool {
	if slices.ContainsFunc(seeds, run.hasFailed) {
		return true
	}
	if areKnown(seeds) {
		inHand = tie * float64(len(seeds))
	}
	for figure, name := range s.Minimise {
		if !onlyGrows(name) || !(s.sum(seeds, figure) > s.bars[figure]+inHand) {
			return false
		}
	}
	return true
}

func areKnown(seeds []run) bool {
	return !slices.ContainsFunc(seeds, func(r run) bool { return !r.isKnown() })
}

// MayStop reports whether a run under way has spent enough. Unless another seed has failed, that is also
// more than the leader's geometric mean, so that each stored bound speaks for itself.
func (s *Standing) MayStop(at Place, spent engine.Point) bool {
	seeds, logs := slices.Clone(s.runs[at.Candidate]), s.logs(spent)
	if seeds[at.Seed] = (run{logs: logs, stopped: true}); slices.ContainsFunc(seeds, run.hasFailed) {
		return true
	}
	for figure, bar := range s.bars {
		if logs[figure]*float64(len(seeds)) <= bar {
			return false
		}
	}
	return s.isBehind(seeds, math.Log(margin))
}

// MustGoOn reports whether a run was stopped, and its candidate could win after all.
func (s *Standing) MustGoOn(at Place) bool {
	seeds := s.runs[at.Candidate]
	return seeds[at.Seed].stopped && !s.isBehind(seeds, 0)
}

// IsDecided reports whether a candidate needs no more training, whatever the others do.
func (s *Standing) IsDecided(candidate int) bool {
	seeds := s.runs[candidate]
	return areKnown(seeds) && (s.hasConverged(candidate) || s.isBehind(seeds, 0))
}

// IsOver reports whether every candidate is decided.
func (s *Standing) IsOver() bool {
	for candidate := range s.runs {
		if !s.IsDecided(candidate) {
			return false
		}
	}
	return true
}

// Winner returns the best candidate for a figure, the first of equal ones. There is none if no
// candidate has converged, or if one has a negative cost, and so no geometric mean.
func (s *Standing) Winner(figure int) (candidate int, found bool) {
	for i, seeds := range s.runs {
		if !s.hasConverged(i) {
			continue
		}
		if sum := s.sum(seeds, figure); math.IsNaN(sum) {
			return 0, false
		} else if !found && sum <= s.bars[figure]+tie*float64(len(seeds)) {
			candidate, found = i, true
		}
	}
	return candidate, found
}

package scheduler

import (
	"math"
	"slices"

	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/sweep/internal/plan"
	"github.com/gpurun/gpurun/sweep/internal/search"
	"github.com/gpurun/gpurun/sweep/internal/store"
)

// This file says how much of a run is needed. Several grids may have it, and it must satisfy them all.

// want is what one grid asks of a run.
type want struct {
	plan  *plan.Plan
	curve bool
	// contest is nil if the grid needs the whole run. Otherwise the run has a place in it, which is
	// so remote from the middle of the grid.
	contest    *contest
	place      search.Place
	remoteness int
}

func (r *Run) addWant(w want) {
	if !slices.Contains(r.wants, w) {
		r.wants = append(r.wants, w)
	}
}

func (r *Run) isSearched() bool {
	return slices.ContainsFunc(r.wants, func(w want) bool { return w.contest != nil })
}

func (r *Run) isWantedWhole() bool {
	return slices.ContainsFunc(r.wants, func(w want) bool { return w.contest == nil })
}

func (r *Run) wantsCurve() bool {
	return slices.ContainsFunc(r.wants, func(w want) bool { return w.curve })
}

func (r *Run) wasStopped(s *store.Store) bool {
	if !r.isSearched() {
		return false
	}
	record, _ := s.Load(r.ID)
	return record != nil && record.Stopped
}

// isPending reports whether a run is to be trained, given its record or nil, for one plan or, if that
// is nil, for any. Its contests must know of their results.
func (r *Run) isPending(s *store.Store, record *store.Record, o Options, only *plan.Plan) bool {
	if !o.counts(s, record) {
		return true
	}
	// A result of a later revision is never replaced.
	return !s.IsNewer(record) && slices.ContainsFunc(r.wants, func(w want) bool {
		if only != nil && w.plan != only {
			return false
		}
		return w.curve && !s.HasCurve(r.ID) || record.Stopped && (w.contest == nil || w.contest.mustGoOn(w.place))
	})
}

// stopFrom returns the samples from which a search may stop a pending run. It never takes the run
// less far than its record has gone.
func (r *Run) stopFrom(s *store.Store, record *store.Record, o Options) int64 {
	switch {
	case r.isWantedWhole(), o.counts(s, record) && !record.Stopped:
		return math.MaxInt64
	case o.counts(s, record):
		return record.Samples
	}
	return 0
}

// mayStop reports whether every search can do without the rest of a run that is not wanted whole.
func (r *Run) mayStop(spent engine.Point) bool {
	return !slices.ContainsFunc(r.wants, func(w want) bool { return !w.contest.mayStop(w.place, spent) })
}

// isDecided reports whether no search can come back to a run that has a result.
func (r *Run) isDecided() bool {
	return !slices.ContainsFunc(r.wants, func(w want) bool { return w.contest != nil && !w.contest.isDecided(w.place.Candidate) })
}

// siblings returns the other seeds that a run is judged with, and the run itself.
func (r *Run) siblings() []*Run {
	all := []*Run{r}
	for _, w := range r.wants {
		if w.contest != nil {
			all = append(all, w.contest.runs[w.place.Candidate]...)
		}
	}
	return distinct(all)
}

// distinct keeps the first of equal runs, in the memory of its argument.
func distinct(runs []*Run) []*Run {
	seen := make(map[*Run]bool, len(runs))
	return slices.DeleteFunc(runs, func(r *Run) (isRepeat bool) {
		isRepeat, seen[r] = seen[r], true
		return isRepeat
	})
}

// manifest tells the folder what a plan asks for.
func (s *Sweep) manifest(p *plan.Plan) store.Manifest {
	m := store.Manifest{Name: p.Name, Text: p.Text, Runs: IDs(s.byPlan[p])}
	for _, c := range s.contests {
		if c.plan == p {
			m.Searches = append(m.Searches, c.Search)
		}
	}
	for _, run := range s.byPlan[p] {
		own := &Run{wants: slices.DeleteFunc(slices.Clone(run.wants), func(w want) bool { return w.plan != p })}
		if own.isSearched() && own.isWantedWhole() {
			m.Whole = append(m.Whole, run.ID)
		}
		if own.wantsCurve() {
			m.Curves = append(m.Curves, run.ID)
		}
	}
	return m
}

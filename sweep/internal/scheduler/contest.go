package scheduler

import (
	"slices"
	"sync"
	"time"

	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/sweep/internal/plan"
	"github.com/gpurun/gpurun/sweep/internal/search"
	"github.com/gpurun/gpurun/sweep/internal/store"
)

// lookEvery is the least time between two looks in the folder for a leader that another process has found.
const lookEvery = time.Second

// contest is a search of a plan, with its runs and their results so far. Any goroutine may use it.
type contest struct {
	search.Search
	plan *plan.Plan
	// runs has the seeds of each candidate.
	runs [][]*Run
	// leastRemote is the remoteness of the candidates that go first, and work the guess for the longest run.
	leastRemote int
	work        float64

	mutex    sync.Mutex
	standing *search.Standing
	// isNewer has the results of a later revision, which are never replaced.
	isNewer map[search.Place]bool
	// reading keeps an earlier state of a file from being noted after a later one. It guards nextLook.
	reading  sync.Mutex
	nextLook time.Time
}

// addContest takes one search of a plan. The groups are those of the plan's cells.
func (s *Sweep) addContest(p *plan.Plan, planned plan.Search, groups []*group, known map[string]*Run) {
	seeds := slices.Compact(slices.Sorted(slices.Values(p.Cells[planned.Cells[0]].Seeds)))
	c := &contest{Search: search.Search{Best: planned.Best, Minimise: planned.Minimise, Seeds: seeds}, plan: p, leastRemote: p.Cells[planned.Cells[0]].Remoteness}
	candidates := map[string]int{}
	for _, i := range planned.Cells {
		cell, g := p.Cells[i], groups[i]
		// Cells in which the searched setting has no effect are one candidate.
		candidate, isKnown := candidates[g.id]
		if !isKnown {
			candidate, candidates[g.id] = len(c.Groups), len(c.Groups)
			c.Groups, c.runs = append(c.Groups, g.id), append(c.runs, make([]*Run, len(seeds)))
		}
		for seed := range seeds {
			run := known[store.ID(g.id, seeds[seed])]
			c.runs[candidate][seed] = run
			run.addWant(want{p, cell.KeepsCurve, c, search.Place{Candidate: candidate, Seed: seed}, cell.Remoteness})
		}
		c.leastRemote, c.work = min(c.leastRemote, cell.Remoteness), max(c.work, g.guess.Work)
	}
	c.standing, c.isNewer = c.Begin(), map[search.Place]bool{}
	s.contests = append(s.contests, c)
}

func (c *contest) mayStop(at search.Place, spent engine.Point) bool {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	return c.standing.MayStop(at, spent)
}

func (c *contest) mustGoOn(at search.Place) bool {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	return c.standing.MustGoOn(at) && !c.isNewer[at]
}

func (c *contest) isDecided(candidate int) bool {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	return c.standing.IsDecided(candidate)
}

// read notes a run's result, and reports whether it has converged.
func (c *contest) read(s *store.Store, o Options, at search.Place) bool {
	// A damaged result counts as missing, and is reported where its run is found pending.
	record, _ := s.Load(c.runs[at.Candidate][at.Seed].ID)
	if !o.counts(s, record) {
		return false
	}
	c.mutex.Lock()
	defer c.mutex.Unlock()
	c.standing.Set(at, &record.Result, record.Stopped)
	c.isNewer[at] = s.IsNewer(record)
	return record.Converged()
}

func (c *contest) readCandidate(s *store.Store, o Options, candidate int) {
	c.reading.Lock()
	defer c.reading.Unlock()
	for seed := range c.Seeds {
		c.read(s, o, search.Place{Candidate: candidate, Seed: seed})
	}
}

// readAll forgets what was known, as files may have been deleted since.
func (c *contest) readAll(s *store.Store, o Options) {
	c.mutex.Lock()
	c.standing = c.Begin()
	c.mutex.Unlock()
	for candidate := range c.runs {
		c.readCandidate(s, o, candidate)
	}
}

// lookForLeaders reads the candidates that may have been finished elsewhere, in at most 1% of one run's time.
func (c *contest) lookForLeaders(s *store.Store, o Options) {
	if !c.reading.TryLock() {
		return
	}
	defer c.reading.Unlock()
	began := time.Now()
	if began.Before(c.nextLook) {
		return
	}
	for candidate := range c.runs {
		if c.isDecided(candidate) {
			continue
		}
		for at := (search.Place{Candidate: candidate}); at.Seed < len(c.Seeds) && c.read(s, o, at); at.Seed++ {
			continue
		}
	}
	c.nextLook = time.Now().Add(max(lookEvery, 100*time.Since(began)))
}

// readSiblings brings the contests of a run up to date with all seeds of its candidate.
func (r *Run) readSiblings(s *store.Store, o Options) {
	for _, w := range r.wants {
		if w.contest != nil {
			w.contest.readCandidate(s, o, w.place.Candidate)
		}
	}
}

// lookForLeaders is that of each of the run's contests.
func (r *Run) lookForLeaders(s *store.Store, o Options) {
	for _, w := range r.wants {
		if w.contest != nil {
			w.contest.lookForLeaders(s, o)
		}
	}
}

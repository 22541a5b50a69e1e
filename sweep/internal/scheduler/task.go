package scheduler

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/sweep/internal/search"
	"github.com/gpurun/gpurun/sweep/internal/store"
)

// verdict is how a task leaves the devices.
type verdict int

const (
	trained verdict = iota
	// doneByOther and claimedByOther are runs that another process has finished, or is training.
	doneByOther
	claimedByOther
	failed
	// unsaved is a result that could not be written. It ends the sweep, as later ones would fail too.
	unsaved
	// unfinished is a run that goes back to the queue, through no fault of its own.
	unfinished
)

// task is a run on its way through a pool. It is claimed, trained by one attempt or more, and ended.
type task struct {
	*Run
	// rank is its place among the runs: see [pool.rankTasks].
	rank int
	// family is nil unless it can share work with other runs.
	family *family
	// attempts are those that may still give its result: one, or two in a race.
	attempts []*attempt
	// furthest is the most samples that any attempt has been seen to learn.
	furthest int64
	// crowdings counts the times that it should have fitted on a GPU, but found no room.
	crowdings int
	// lostRacer is set once one of two attempts has failed. Another race could go the same way for ever.
	lostRacer bool

	// These are set when it is claimed: see [Run.stopFrom].
	earliestStop int64
	keepsCurve   bool
	// hasEnded is set while it has a result that is enough, and countedIn is the field of the outcome
	// that has it, or last had it.
	hasEnded  bool
	countedIn *int

	claim *store.Claim
	// watch follows the claim of another process that has the run.
	watch store.Watch
}

// goesAlone reports whether the run waits until it has a GPU to itself, for its last try.
func (t *task) goesAlone() bool { return t.crowdings >= 2 }

// inFolder does work with the folder in the background, and then calls done on the pool's goroutine.
func (p *pool) inFolder(work, done func()) {
	go func() {
		p.folderUsers <- struct{}{}
		work()
		<-p.folderUsers
		p.post(done)
	}()
}

// start takes a run from the queue, claims it, and trains it on a device.
func (p *pool) start(t *task, d *device) {
	p.queue.remove(t)
	p.open[t] = true
	a := p.newAttempt(t, d)
	var v verdict
	var err error
	p.inFolder(func() { v, err = t.acquire(p.store, p.Options) }, func() {
		if v == unfinished && a.ctx.Err() == nil {
			p.train(a)
			return
		}
		t.attempts = nil
		p.remove(a)
		p.end(t, v, err)
	})
}

// acquire claims the run. It returns unfinished if this process is to train it.
func (t *task) acquire(s *store.Store, o Options) (verdict, error) {
	if t.claim = s.Claim(t.ID, &t.watch); t.claim == nil {
		return claimedByOther, nil
	}
	t.lookForLeaders(s, o)
	t.readSiblings(s, o)
	record, err := s.Load(t.ID)
	if !t.isPending(s, record, o, nil) {
		return doneByOther, nil
	} else if errors.Is(err, store.ErrNewer) {
		return failed, err
	}
	// A curve that is there must not be left behind by its result.
	t.earliestStop, t.keepsCurve = t.stopFrom(s, record, o), t.wantsCurve() || s.HasCurve(t.ID)
	return unfinished, nil
}

// conclude stores what the deciding attempt gave, and ends the task. The attempt keeps its place until
// then, so that results cannot pile up before a slow disk.
func (p *pool) conclude(a *attempt, result *engine.Result, err error) {
	t, v, save := a.task, trained, p.store.Save
	if a.stopped {
		save = p.store.SaveStopped
	}
	p.inFolder(func() {
		if err != nil {
			v = failed
			// The failure is shown anyway; the file only serves `gpurun status`.
			_ = p.store.SaveFailure(store.Failure{ID: t.ID, Run: t.String(), Error: err.Error()})
		} else if err = save(result, t.id, t.plan.Folder); err != nil {
			v = unsaved
		} else {
			t.readSiblings(p.store, p.Options)
			removeCheckpoints(p.store, t.siblings(), p.Options)
		}
		t.release()
	}, func() {
		t.attempts = nil
		p.remove(a)
		p.record(t, v, err)
		if v == failed {
			p.retireIfFailing(a)
		}
	})
}

// end ends a task that has nothing to store.
func (p *pool) end(t *task, v verdict, err error) {
	if t.claim == nil {
		p.record(t, v, err)
		return
	}
	p.inFolder(t.release, func() { p.record(t, v, err) })
}

func (t *task) release() {
	t.claim.Release()
	t.claim = nil
}

// record counts a task that has no claim any more, or puts it back.
func (p *pool) record(t *task, v verdict, err error) {
	delete(p.open, t)
	if v != unfinished {
		p.countUnfinished(t, -1)
	}
	switch v {
	case trained:
		p.workMeter.done += t.guess.Work
		p.count(t, &p.outcome.Trained)
	case doneByOther:
		p.workMeter.total -= t.guess.Work
		// A run that was put back, and then not needed after all, counts as it did before.
		p.count(t, cmp.Or(t.countedIn, &p.outcome.ByOthers))
	case claimedByOther:
		p.claimed = append(p.claimed, t)
	case failed:
		p.outcome.Failed++
		p.workMeter.total -= t.guess.Work
		p.Note(fmt.Sprintf("failed: %s: %v", t.Run, err))
		if p.FailFast {
			p.stop(fmt.Errorf("a run %w, and --fail-fast stopped the rest", ErrFailed))
		}
	case unsaved:
		p.stop(fmt.Errorf("%w\nFinished runs are safe. Once the folder can be written, the same command goes on", err))
	case unfinished:
		t.lostRacer = false
		p.queue.add(t)
	}
}

// count ends a task that has a result. It puts back those seeds of its candidate that were stopped too early.
func (p *pool) count(t *task, in *int) {
	*in++
	t.countedIn, t.hasEnded = in, true
	for _, w := range t.wants {
		if w.contest == nil {
			continue
		}
		for seed, run := range w.contest.runs[w.place.Candidate] {
			if w.contest.mustGoOn(search.Place{Candidate: w.place.Candidate, Seed: seed}) {
				p.reopen(run, t.rank)
			}
		}
	}
}

// reopen puts a run that has a result back in the queue, unless it is on its way.
func (p *pool) reopen(run *Run, rank int) {
	t := p.tasks[run]
	if t == nil {
		t = &task{Run: run, rank: rank, countedIn: &p.outcome.Before, hasEnded: true}
		p.tasks[run] = t
	}
	if !t.hasEnded {
		return
	}
	*t.countedIn--
	t.hasEnded, t.lostRacer, p.workMeter.total = false, false, p.workMeter.total+t.guess.Work
	p.countUnfinished(t, 1)
	p.queue.add(t)
}

// removeCheckpoints removes those of the runs that will not be trained any further.
func removeCheckpoints(s *store.Store, runs []*Run, o Options) {
	var byID map[string]*Run
	s.RemoveCheckpoints(func(id string) bool {
		if byID == nil {
			byID = make(map[string]*Run, len(runs))
			for _, run := range runs {
				byID[run.ID] = run
			}
		}
		run := byID[id]
		if run == nil {
			return false
		}
		record, _ := s.Load(id)
		return !run.isPending(s, record, o, nil) && (!record.Stopped || run.isDecided())
	})
}

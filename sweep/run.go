package sweep

import (
	"context"
	"errors"
	"time"

	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/sweep/internal/plan"
	"github.com/gpurun/gpurun/sweep/internal/scheduler"
)

// Run trains those runs of the plan in a file that dir lacks, and returns the results of the
// plan's runs in its order. If runs fail or ctx ends, the finished ones come with the error.
// Results that dir had already may be of another revision: see [Options].
func Run(ctx context.Context, planFile, dir string, options Options) ([]engine.Result, error) {
	p, err := ReadPlan(planFile)
	if err != nil {
		return nil, err
	}
	for _, warning := range p.Warnings() {
		options.note(warning)
	}
	s, err := open(ctx, dir, options, []*plan.Plan{p.parsed})
	if err != nil {
		return nil, err
	}
	_, runErr := s.Run(ctx)
	// All that there is to note has been noted.
	s.options.Note = nil
	entries, err := s.List(nil)
	results := make([]engine.Result, 0, len(entries))
	for _, entry := range entries {
		if entry.Result != nil {
			results = append(results, *entry.Result)
		}
	}
	return results, errors.Join(runErr, err)
}

// ErrRunsFailed matches, by [errors.Is], the error of a sweep in which some runs failed and
// nothing else went wrong. The other results are stored, and the tables are complete.
var ErrRunsFailed = errors.New("runs failed")

// runsFailed keeps the scheduler's message, which counts the runs.
type runsFailed struct{ error }

func (runsFailed) Is(target error) bool { return target == ErrRunsFailed }

// Run trains the pending runs, about longest first, and returns what became of them. It shares them
// with any other process that has the same runs in the same folder, and waits for that one's.
// However it ends, it leaves the tables complete for all that is in the folder.
//
// A run that diverges is a result. A run that fails has none, and is tried again next time.
func (s *Sweep) Run(ctx context.Context) (Progress, error) {
	if err := s.recordPlans(); err != nil {
		return Progress{}, err
	}
	said := s.noteRevisions()
	outcome, err := s.whole.Execute(ctx, s.runs, s.options.forScheduler())
	if outcome.ByOthers > 0 && !s.options.RepeatOutdated {
		// The other process may be an older version.
		s.noteRevisions(said...)
	}
	end := exportProgress(scheduler.Progress{Outcome: outcome})
	if err == nil {
		end.Share = 1
	} else if errors.Is(err, scheduler.ErrFailed) {
		err = runsFailed{err}
	}
	return end, err
}

// recordPlans tells the folder of the plans, for [ReadStatus]. A Slurm task leaves that to its
// submission, as its own copy of the plans may be out of date by now.
func (s *Sweep) recordPlans() error {
	if s.isTask {
		return nil
	}
	return s.whole.Prepare()
}

// Progress is how far a call of [Sweep.Run] has got.
type Progress struct {
	// Total counts the sweep's runs.
	Total int
	// Before were done before the call, Trained were trained by it, and ByOthers by another
	// process in the meantime.
	Before, Trained, ByOthers int
	Running, Failed           int
	// Saved counts, once the call has ended, the unfinished runs whose checkpoint has moved on.
	Saved int
	// Share is the part of this call's work that is done, from 0 to 1, by a guess at each run's
	// length. Left is the time that the rest will take, or 0 while that is unknown.
	Share float64
	Left  time.Duration
}

// Done counts the runs that need no more training.
func (p Progress) Done() int { return p.Before + p.Trained + p.ByOthers }

func exportProgress(p scheduler.Progress) Progress {
	return Progress{
		Total: p.Total, Before: p.Before, Trained: p.Trained, ByOthers: p.ByOthers,
		Running: p.Running, Failed: p.Failed, Saved: p.Saved, Share: p.Share, Left: p.Left,
	}
}

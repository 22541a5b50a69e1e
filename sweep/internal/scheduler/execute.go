package scheduler

import (
	"context"
	"errors"
	"fmt"
	"slices"
)

// Outcome counts what became of the runs.
type Outcome struct {
	Total int
	// Before needed no training, and ByOthers got one from another process meanwhile.
	Before, Trained, ByOthers, Failed int
	// Saved counts the unfinished runs whose checkpoint has moved on.
	Saved int
}

// Done counts the runs that need no more training.
func (o Outcome) Done() int { return o.Before + o.Trained + o.ByOthers }

// ErrFailed is wrapped by the error of a sweep that had nothing wrong but some runs that failed.
var ErrFailed = errors.New("failed")

// Execute trains those of the runs that are pending. However it ends, it leaves the
// tables complete for all that is in the folder.
func (s *Sweep) Execute(ctx context.Context, runs []*Run, options Options) (Outcome, error) {
	options = s.withDefaults(options)
	if err := s.Store.Create(); err != nil {
		return Outcome{}, err
	}
	runs = withSiblings(runs)
	pending, err := s.Pending(runs, options)
	if err != nil {
		return Outcome{}, err
	}
	outcome := Outcome{Total: len(runs), Before: len(runs) - len(pending)}
	if len(pending) > 0 {
		var p *pool
		before := s.Store.Checkpoints()
		if p, err = newPool(s.Store, pending, outcome, options); err == nil {
			stop := s.refreshTables()
			outcome, err = p.runAll(ctx)
			stop()
			after := s.Store.Checkpoints()
			for run, t := range p.tasks {
				if !t.hasEnded && after[run.ID].After(before[run.ID]) {
					outcome.Saved++
				}
			}
		}
	}
	// A process may have been killed between a result and the removal of its checkpoint.
	removeCheckpoints(s.Store, runs, options)
	if err == nil && outcome.Failed > 0 {
		err = fmt.Errorf("%d of %d runs %w; the same command tries them again", outcome.Failed, outcome.Total, ErrFailed)
	}
	if tablesErr := s.WriteTables(pending, options.Note); tablesErr != nil {
		if errors.Is(err, ErrFailed) {
			return outcome, tablesErr
		}
		err = errors.Join(err, tablesErr)
	}
	return outcome, err
}

// withSiblings adds the seeds that a search may come back to, which a Slurm task's share lacks if they
// had a result when it was submitted.
func withSiblings(runs []*Run) []*Run {
	all := slices.Clone(runs)
	listed := make(map[*Run]bool, len(all))
	for _, run := range all {
		listed[run] = true
	}
	for i := 0; i < len(all); i++ {
		for _, sibling := range all[i].siblings() {
			if !listed[sibling] {
				listed[sibling], all = true, append(all, sibling)
			}
		}
	}
	return all
}

package scheduler

import (
	"context"
	"errors"
	"fmt"
)

// Outcome counts what became of the runs.
type Outcome struct {
	Total int
	// Before needed no training, and ByOthers got one from another process meanwhile.
	Before, Trained, ByOthers, Failed int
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
	pending, err := s.Pending(runs, options)
	if err != nil {
		return Outcome{}, err
	}
	outcome := Outcome{Total: len(runs), Before: len(runs) - len(pending)}
	if len(pending) > 0 {
		var p *pool
		if p, err = newPool(s.Store, pending, outcome, options); err == nil {
			stop := s.refreshTables()
			outcome, err = p.runAll(ctx)
			stop()
		}
	}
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

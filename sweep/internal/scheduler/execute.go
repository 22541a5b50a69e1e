package scheduler

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
	"sync"
	"time"

	"github.com/gpurun/gpurun/internal/hostmem"
)

// Options say how to run. None changes a result, and the zero value uses the whole machine.
type Options struct {
	// Devices is a list such as "cuda:0,cuda:1". Empty is the plan's device, or auto.
	Devices string
	// Jobs is the number of runs at once, and Threads the most that each uses.
	Jobs, Threads int
	// CPUs is how many to fill.
	CPUs int
	// Memory is the bytes that the runs may take together. One that needs more fails.
	Memory float64
	// Allowance is the bytes that the process may take, if it is less than the machine has.
	Allowance float64
	// FailFast stops at the first run that fails.
	FailFast bool
	// Note hears of failures and damage as they happen, and Progress several times a second.
	// Neither is called twice at once.
	Note     func(string)
	Progress func(Progress)
}

// Outcome counts what became of the runs.
type Outcome struct {
	Total int
	// Before had a result already, and ByOthers got one from another process meanwhile.
	Before, Trained, ByOthers, Failed int
}

// Done counts the runs with a result.
func (o Outcome) Done() int { return o.Before + o.Trained + o.ByOthers }

// ErrFailed is wrapped by the error of a sweep that had nothing wrong but some runs that failed.
var ErrFailed = errors.New("failed")

// Execute trains those of the runs that have no result. However it ends, it leaves the
// tables complete for all that is in the folder.
func (s *Sweep) Execute(ctx context.Context, runs []*Run, options Options) (Outcome, error) {
	options = s.withDefaults(options)
	if err := s.Store.Create(); err != nil {
		return Outcome{}, err
	}
	missing, err := s.Missing(runs, options.Note)
	if err != nil {
		return Outcome{}, err
	}
	outcome := Outcome{Total: len(runs), Before: len(runs) - len(missing)}
	if len(missing) > 0 {
		var p *pool
		if p, err = newPool(s.Store, missing, outcome, options); err == nil {
			stop := s.refreshTables()
			outcome, err = p.drain(ctx)
			stop()
		}
	}
	if err == nil && outcome.Failed > 0 {
		err = fmt.Errorf("%d of %d runs %w; the same command tries them again", outcome.Failed, outcome.Total, ErrFailed)
	}
	if tablesErr := s.WriteTables(missing, options.Note); tablesErr != nil {
		if errors.Is(err, ErrFailed) {
			return outcome, tablesErr
		}
		err = errors.Join(err, tablesErr)
	}
	return outcome, err
}

// tablesEvery keeps the tables of a long sweep fresh enough to plot from.
var tablesEvery = time.Minute

// refreshTables rewrites the tables now and then, in at most 1% of the time, until stopped.
func (s *Sweep) refreshTables() (stop func()) {
	done := make(chan struct{})
	var writer sync.WaitGroup
	writer.Go(func() {
		for pause := tablesEvery; ; {
			select {
			case <-done:
				return
			case began := <-time.After(pause):
				// If this fails, so will the last one, which is reported.
				_, _ = s.Store.WriteTables()
				pause = max(tablesEvery, 100*time.Since(began))
			}
		}
	})
	return func() {
		close(done)
		writer.Wait()
	}
}

// WriteTables updates the tables, and tells note of damaged files, except those of runs that
// [Sweep.Missing] has reported.
func (s *Sweep) WriteTables(reported []*Run, note func(string)) error {
	found, err := s.Store.WriteTables()
	for _, damage := range found.Damaged {
		if !slices.ContainsFunc(reported, func(r *Run) bool { return r.ID == damage.ID }) {
			note(damage.Error() + "; it is left out of the tables")
		}
	}
	return err
}

func (s *Sweep) withDefaults(o Options) Options {
	for _, p := range s.Plans {
		o.Devices, o.Threads = cmp.Or(o.Devices, p.Device), cmp.Or(o.Threads, p.Threads)
	}
	o.CPUs = min(cmp.Or(o.CPUs, runtime.GOMAXPROCS(0)), runtime.GOMAXPROCS(0))
	o.Allowance = min(cmp.Or(o.Allowance, hostmem.Limit()), hostmem.Limit())
	if o.Progress == nil {
		o.Progress = func(Progress) {}
	}
	var mutex sync.Mutex
	note := o.Note
	o.Note = func(line string) {
		mutex.Lock()
		defer mutex.Unlock()
		if note != nil {
			note(line)
		}
	}
	return o
}

// Progress is the state of a sweep under way.
type Progress struct {
	Outcome
	Running int
	// Share is the part of this process's work that is done, from 0 to 1, by a guess at each
	// run's length. Left is the time that the rest will take, or 0 while that is unknown.
	Share float64
	Left  time.Duration
}

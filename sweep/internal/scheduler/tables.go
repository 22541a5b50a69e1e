package scheduler

import (
	"slices"
	"sync"
	"time"
)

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
// [Sweep.Pending] has reported.
func (s *Sweep) WriteTables(reported []*Run, note func(string)) error {
	found, err := s.Store.WriteTables()
	for _, damage := range found.Damaged {
		if !slices.ContainsFunc(reported, func(r *Run) bool { return r.ID == damage.ID }) {
			note(damage.Error() + "; it is left out of the tables")
		}
	}
	return err
}

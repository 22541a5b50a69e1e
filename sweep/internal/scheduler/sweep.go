// Package scheduler turns plans into distinct runs, and trains those that a folder lacks.
package scheduler

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/gpurun/gpurun/sweep/internal/plan"
	"github.com/gpurun/gpurun/sweep/internal/store"
)

// Sweep is the runs of some plans, and the folder for their results.
type Sweep struct {
	Store *store.Store
	Plans []*plan.Plan
	// Runs holds each distinct run once, in the order of the plans.
	Runs []*Run
	// Warnings are those that needed the data, beside the plans' own.
	Warnings []string
	// Notes say what was inferred or left out in reading the data.
	Notes    []string
	byPlan   map[*plan.Plan][]*Run
	contests []*contest
}

// Open loads the plans' data and completes their check. It writes nothing in dir.
// If download is not nil, it hears of the bytes of any data set being fetched.
func Open(ctx context.Context, dir string, plans []*plan.Plan, download func(done, total int64)) (*Sweep, error) {
	s := &Sweep{Store: store.At(dir), Plans: plans, byPlan: map[*plan.Plan][]*Run{}}
	files := newLoader(download)
	known := map[string]*Run{}
	warnings := runWarnings{asked: map[warningCause]bool{}}
	for _, p := range plans {
		groups, err := resolveAll(ctx, p, files)
		if err != nil {
			return nil, err
		}
		listed := map[*Run]bool{}
		for i, g := range groups {
			if g.warning != "" && !slices.Contains(s.Warnings, g.warning) {
				s.Warnings = append(s.Warnings, g.warning)
			}
			warnings.add(g)
			for _, seed := range p.Cells[i].Seeds {
				id := store.ID(g.id, seed)
				if known[id] == nil {
					known[id] = &Run{ID: id, seed: seed, group: g}
					s.Runs = append(s.Runs, known[id])
				}
				run := known[id]
				if !listed[run] {
					listed[run], s.byPlan[p] = true, append(s.byPlan[p], run)
				}
				if !p.Cells[i].IsSearched {
					run.addWant(want{plan: p, curve: p.Cells[i].KeepsCurve})
				}
			}
		}
		for _, planned := range p.Searches {
			s.addContest(p, planned, groups, known)
		}
	}
	s.Notes, s.Warnings = files.notes, append(s.Warnings, warnings.lines()...)
	return s, nil
}

// RunsOf lists one plan's distinct runs, in its order.
func (s *Sweep) RunsOf(p *plan.Plan) []*Run { return s.byPlan[p] }

// Records returns the stored result of each run, or nil, and tells note of damaged ones.
func (s *Sweep) Records(runs []*Run, note func(string)) ([]*store.Record, error) {
	found, err := s.Store.LoadEach(IDs(runs))
	if err != nil {
		return nil, err
	}
	for _, damage := range found.Damaged {
		note(damage.Error() + "; it will be run again")
	}
	records := make([]*store.Record, len(runs))
	for i, run := range runs {
		if len(found.Records) > 0 && found.Records[0].ID == run.ID {
			records[i], found.Records = found.Records[0], found.Records[1:]
		}
	}
	return records, nil
}

// ArePending says of each run, given its record, whether it is to be trained: for one plan or, if that
// is nil, for any.
func (s *Sweep) ArePending(runs []*Run, records []*store.Record, o Options, only *plan.Plan) []bool {
	for _, c := range s.contests {
		if only == nil || c.plan == only {
			c.readAll(s.Store, o)
		}
	}
	pending := make([]bool, len(runs))
	for i, run := range runs {
		pending[i] = run.isPending(s.Store, records[i], o, only)
	}
	return pending
}

// Pending returns those of the runs that are to be trained, and notes damaged results.
func (s *Sweep) Pending(runs []*Run, o Options) ([]*Run, error) {
	records, err := s.Records(runs, o.Note)
	if err != nil {
		return nil, err
	}
	var pending []*Run
	for i, isPending := range s.ArePending(runs, records, o, nil) {
		if isPending {
			pending = append(pending, runs[i])
		}
	}
	return pending, nil
}

// Prepare makes the folder, and records the plans in it for `gpurun status`.
func (s *Sweep) Prepare() error {
	if err := s.Store.Create(); err != nil {
		return err
	}
	for _, p := range s.Plans {
		if err := s.Store.SaveManifest(s.manifest(p)); err != nil {
			return err
		}
	}
	return nil
}

// Find returns the runs with these identities. One is absent only if a file that the plans
// name has changed since the identities were taken.
func (s *Sweep) Find(ids []string) ([]*Run, error) {
	wanted := make(map[string]bool, len(ids))
	for _, id := range ids {
		wanted[id] = true
	}
	runs := slices.DeleteFunc(slices.Clone(s.Runs), func(r *Run) bool { return !wanted[r.ID] })
	if absent := len(wanted) - len(runs); absent > 0 {
		return nil, fmt.Errorf("%d of the %d runs %w", absent, len(wanted), errChanged)
	}
	return runs, nil
}

var errChanged = errors.New("are no longer those submitted, as their data, init or order file has changed: submit the sweep again")

// IDs lists the runs' identities.
func IDs(runs []*Run) []string {
	ids := make([]string, len(runs))
	for i, run := range runs {
		ids[i] = run.ID
	}
	return ids
}

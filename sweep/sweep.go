package sweep

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/sweep/internal/plan"
	"github.com/gpurun/gpurun/sweep/internal/scheduler"
)

// Sweep is the distinct runs of some plans, and the folder for their results. It comes from
// [Open], and holds the runs' data in memory.
type Sweep struct {
	whole *scheduler.Sweep
	// runs are all those of whole, or the share of a shard or a Slurm task.
	runs    []*scheduler.Run
	options Options
	isTask  bool
}

// Open loads the plans' data and completes their check; a mistake is a [*PlanError]. It writes
// nothing, and dir need not exist. A run that several plans have is one run.
func Open(ctx context.Context, dir string, options Options, plans ...*Plan) (*Sweep, error) {
	if len(plans) == 0 {
		return nil, errors.New("sweep: Open needs a plan")
	}
	if dir == "" {
		return nil, errors.New("sweep: Open needs the name of a folder")
	}
	parsed := make([]*plan.Plan, len(plans))
	for i, p := range plans {
		if p == nil || p.parsed == nil {
			return nil, errors.New("sweep: a Plan must come from ReadPlan or ParsePlan")
		}
		parsed[i] = p.parsed
	}
	if err := scheduler.CheckDevices(options.Device); err != nil {
		return nil, err
	}
	return open(ctx, dir, options, parsed)
}

func open(ctx context.Context, dir string, options Options, plans []*plan.Plan) (*Sweep, error) {
	if err := options.checkCounts(); err != nil {
		return nil, err
	}
	whole, err := scheduler.Open(ctx, dir, plans, options.Download)
	if err != nil {
		return nil, exportPlanError(err)
	}
	for _, note := range whole.Notes {
		options.note(note)
	}
	for _, warning := range whole.Warnings {
		options.note("warning: " + warning)
	}
	return &Sweep{whole: whole, runs: whole.Runs, options: options}, nil
}

// Shard returns one of several parts of about equal work, counted from 1. The parts depend only
// on the plans, so machines that share nothing else can each take one. The seeds of a search's
// setting are in one part.
func (s *Sweep) Shard(part, parts int) (*Sweep, error) {
	if part < 1 || part > parts {
		return nil, fmt.Errorf("sweep: there is no shard %d of %d: they count from 1", part, parts)
	}
	shard := *s
	shard.runs = scheduler.Shard(s.runs, part, parts)
	return &shard, nil
}

// Entry is one run of a sweep, and what the folder has of it.
type Entry struct {
	// ID is the run's identity, and the name of its file.
	ID string
	// Config is resolved, and its paths can be opened from the working folder.
	Config engine.Config
	// Flags are those with which `gpurun train` repeats the run, quoted for a shell.
	Flags string
	// Pending is whether [Sweep.Run] would train it, or in the list of one plan whether that plan needs
	// it to. A run that a search has stopped has a Result with the status [engine.Budget], and may be pending too.
	Pending bool
	// Result is nil if the folder has none; it may be of any revision. Version is that of the
	// gpurun that gave it.
	Result  *engine.Result
	Version string
}

// List returns the sweep's runs, or only those of one of its plans if only is not nil. Unless
// the sweep is a shard, they are in the order of the plans. It writes nothing. A damaged result
// counts as missing.
func (s *Sweep) List(only *Plan) ([]Entry, error) {
	runs := s.runs
	var parsed *plan.Plan
	if only != nil {
		parsed = only.parsed
		if runs = s.whole.RunsOf(parsed); runs == nil {
			return nil, errors.New("sweep: List was given a plan that Open was not")
		}
		inShard := make(map[*scheduler.Run]bool, len(s.runs))
		for _, run := range s.runs {
			inShard[run] = true
		}
		runs = slices.DeleteFunc(slices.Clone(runs), func(run *scheduler.Run) bool { return !inShard[run] })
	}
	records, err := s.whole.Records(runs, s.options.note)
	if err != nil {
		return nil, err
	}
	s.noteRevisions()
	pending := s.whole.ArePending(runs, records, s.options.forScheduler(), parsed)
	entries := make([]Entry, len(runs))
	for i, run := range runs {
		entries[i] = Entry{ID: run.ID, Config: run.Config(), Flags: run.String(), Pending: pending[i]}
		if record := records[i]; record != nil {
			result := record.Result
			// The stored paths may be another plan's.
			result.Config = run.Config()
			entries[i].Result, entries[i].Version = &result, record.Version
		}
	}
	return entries, nil
}

package main

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"time"

	"github.com/gpurun/gpurun/sweep"
)

// perform lists, submits or runs the plans, as the flags say.
func (f *sweepFlags) perform(ctx context.Context, plans ...*sweep.Plan) error {
	if err := f.check(); err != nil {
		return err
	}
	for _, p := range plans {
		for _, warning := range p.Warnings() {
			printNote("warning: " + warning)
		}
	}
	display := newSweepDisplay()
	s, err := sweep.Open(ctx, f.Out, f.options(display), plans...)
	display.endBar()
	if err == nil && f.Shard.parts > 0 {
		s, err = s.Shard(f.Shard.part, f.Shard.parts)
	}
	switch {
	case err != nil:
		return asUsage(err)
	case f.Slurm:
		return f.submit(ctx, s)
	case f.DryRun:
		return listRuns(s)
	}
	return f.run(ctx, s, display)
}

func (f *sweepFlags) run(ctx context.Context, s *sweep.Sweep, display *sweepDisplay) error {
	began := time.Now()
	display.startBar("Sweep")
	outcome, err := s.Run(ctx)
	display.endBar()
	if outcome.Total > 0 || err == nil {
		printNote(describeOutcome(outcome, time.Since(began)))
	}
	if err == nil {
		printNote("Results: " + listTables(f.Out))
	}
	return err
}

func listTables(dir string) string {
	results, summary, tasks := filepath.Join(dir, sweep.ResultsFile), filepath.Join(dir, sweep.SummaryFile), filepath.Join(dir, sweep.TasksFile)
	if _, err := os.Stat(tasks); err == nil {
		return fmt.Sprintf("%s, %s and %s", results, summary, tasks)
	}
	return results + " and " + summary
}

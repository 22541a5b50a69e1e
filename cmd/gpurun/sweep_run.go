package main

import (
	"context"
	"os"
	"path/filepath"
	"time"

	"github.com/dustin/go-humanize/english"

	"github.com/gpurun/gpurun/cmd/gpurun/internal/events"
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
		err = f.submit(ctx, s)
	case f.DryRun:
		return listRuns(s)
	default:
		_, err = f.run(ctx, s, display)
	}
	if err == nil && events.On() {
		return sendRuns(s)
	}
	return err
}

// sendRuns tells a listener which of the folder's results are this sweep's.
func sendRuns(s *sweep.Sweep) error {
	entries, err := s.List(nil)
	for _, entry := range entries {
		if c := entry.Config; entry.Result != nil {
			paths := map[string]string{"data": c.Data, "validation": c.Validation, "sequence": c.Sequence, "init": c.Init, "order": c.Order}
			if len(c.Source().List) > 0 {
				paths["data"] = ""
			}
			events.Send(events.Event{Kind: events.Run, Text: entry.ID, Paths: paths})
		}
	}
	return err
}

func (f *sweepFlags) run(ctx context.Context, s *sweep.Sweep, display *sweepDisplay) (sweep.Progress, error) {
	began := time.Now()
	display.startBar("Sweep")
	outcome, err := s.Run(ctx)
	display.endBar()
	if outcome.Total > 0 || err == nil {
		printOutcome(describeOutcome(outcome, time.Since(began)))
	}
	if err == nil {
		printOutcome("Results: " + listTables(f.Out))
	}
	return outcome, err
}

func listTables(dir string) string {
	tables := []string{filepath.Join(dir, sweep.ResultsFile), filepath.Join(dir, sweep.SummaryFile)}
	for _, name := range []string{sweep.TasksFile, sweep.BestFile} {
		if _, err := os.Stat(filepath.Join(dir, name)); err == nil {
			tables = append(tables, filepath.Join(dir, name))
		}
	}
	return english.WordSeries(tables, "and")
}

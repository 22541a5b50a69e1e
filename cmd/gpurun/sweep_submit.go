package main

import (
	"context"
	"fmt"
	"os"

	"github.com/dustin/go-humanize/english"
	"github.com/kballard/go-shellquote"

	"github.com/gpurun/gpurun/sweep"
)

// submit is --slurm.
func (f *sweepFlags) submit(ctx context.Context, s *sweep.Sweep) error {
	how, err := f.slurm()
	if err != nil {
		return err
	}
	if how.Program, err = os.Executable(); err != nil {
		return fmt.Errorf("cannot tell the tasks where gpurun is: %w", err)
	}
	array, err := s.Submit(ctx, how)
	if err != nil {
		return err
	}
	size := fmt.Sprintf("%s in %s", countRuns(array.Runs), english.Plural(array.Tasks, "task", ""))
	switch {
	case array.Runs == 0:
		printOutcome(fmt.Sprintf("Nothing to submit: %d of %s done.", array.Done, countRuns(array.Done)))
	case f.DryRun:
		printOutcome("Would submit " + size + ".")
		_, err = fmt.Print(array.Script)
	default:
		_, err = fmt.Printf("Submitted job %s: %s.\nLogs: %s\nFollow it with: gpurun status %s\n", array.Job, size, array.Folder, shellquote.Join(f.Out))
	}
	return err
}

package main

import (
	"bufio"
	"context"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/dustin/go-humanize/english"
	"github.com/kballard/go-shellquote"

	"github.com/gpurun/gpurun/cmd/gpurun/internal/progress"
	"github.com/gpurun/gpurun/internal/batch"
	"github.com/gpurun/gpurun/internal/plan"
	"github.com/gpurun/gpurun/internal/slurm"
	"github.com/gpurun/gpurun/internal/store"
)

// sweepLogEvery paces the progress lines of a log, which has no bar.
const sweepLogEvery = 30 * time.Second

func sweepNote(line string) { fmt.Fprintln(os.Stderr, line) }

// sweep lists, submits or runs the plans, as the flags say. It returns the batch whenever the
// plans were valid, also with an error.
func (f *sweepFlags) sweep(ctx context.Context, plans ...*plan.Plan) (*batch.Batch, error) {
	if err := f.check(); err != nil {
		return nil, err
	}
	for _, p := range plans {
		for _, warning := range p.Warnings {
			sweepNote("warning: " + warning)
		}
	}
	b, err := f.open(ctx, plans)
	if err != nil {
		return nil, err
	}
	runs := b.Runs
	if f.Shard.parts > 0 {
		runs = batch.Shard(runs, f.Shard.part, f.Shard.parts)
	}
	if !f.DryRun {
		if err := b.Prepare(); err != nil {
			return b, err
		}
	}
	switch {
	case f.Slurm:
		return b, f.submit(ctx, b, runs)
	case f.DryRun:
		return b, listRuns(b, runs)
	}
	return b, f.execute(ctx, b, runs)
}

func (f *sweepFlags) open(ctx context.Context, plans []*plan.Plan) (*batch.Batch, error) {
	if info, err := os.Stat(f.Out); err == nil && !info.IsDir() {
		return nil, usageErrorf("--out %s is a file: name a folder", f.Out)
	}
	bar := progress.New(os.Stderr, "Downloading")
	defer bar.Close()
	b, err := batch.Open(ctx, f.Out, plans, bar.SetBytes)
	return b, asUsage(err)
}

func listRuns(b *batch.Batch, runs []*batch.Run) error {
	missing, err := b.Missing(runs, sweepNote)
	if err != nil {
		return err
	}
	out, next := bufio.NewWriter(os.Stdout), 0
	for _, run := range runs {
		state := "done"
		if next < len(missing) && missing[next] == run {
			state, next = "to do", next+1
		}
		fmt.Fprintf(out, "%s  %-5s  %s\n", run.ID, state, run)
	}
	if err := out.Flush(); err != nil {
		return err
	}
	sweepNote(fmt.Sprintf("%s: %d done, %d to do.", countRuns(len(runs)), len(runs)-len(missing), len(missing)))
	return nil
}

func (f *sweepFlags) submit(ctx context.Context, b *batch.Batch, runs []*batch.Run) error {
	missing, err := b.Missing(runs, sweepNote)
	if err == nil && !f.DryRun {
		err = b.WriteTables(missing, sweepNote)
	}
	if err != nil {
		return err
	}
	if len(missing) == 0 {
		sweepNote(fmt.Sprintf("Nothing to submit: %d of %s done.", len(runs), countRuns(len(runs))))
		return nil
	}
	request, err := f.slurmRequest()
	if err != nil {
		return err
	}
	array, err := slurm.NewArray(ctx, b, missing, request)
	if err != nil {
		return err
	}
	size := fmt.Sprintf("%s in %s", countRuns(len(missing)), english.Plural(array.Tasks, "task", ""))
	if f.DryRun {
		sweepNote("Would submit " + size + ".")
		_, err := fmt.Print(array.Script)
		return err
	}
	job, err := array.Submit(ctx, sweepNote)
	if err != nil {
		return err
	}
	_, err = fmt.Printf("Submitted job %s: %s.\nLogs: %s\nFollow it with: gpurun status %s\n", job, size, array.Folder, shellquote.Join(f.Out))
	return err
}

func (f *sweepFlags) execute(ctx context.Context, b *batch.Batch, runs []*batch.Run) error {
	bar := progress.New(os.Stderr, "Sweep")
	began := time.Now()
	logged := began
	options := f.options()
	options.Note = bar.Println
	options.Progress = func(p batch.Progress) {
		const steps = 1e6
		bar.Set(int64(p.Share*steps), steps, describeSweep(p))
		if !bar.Visible() && time.Since(logged) > sweepLogEvery {
			logged = time.Now()
			bar.Println(describeSweep(p))
		}
	}
	outcome, err := b.Execute(ctx, runs, options)
	bar.Close()
	if outcome.Total > 0 || err == nil {
		sweepNote(describeOutcome(outcome, time.Since(began)))
	}
	if err == nil {
		sweepNote(fmt.Sprintf("Results: %s and %s", b.Store.Path(store.ResultsFile), b.Store.Path(store.SummaryFile)))
	}
	return err
}

func describeSweep(p batch.Progress) string {
	text := fmt.Sprintf("%d of %s done, %d running", p.Done(), countRuns(p.Total), p.Running)
	if p.Failed > 0 {
		text += fmt.Sprintf(", %d failed", p.Failed)
	}
	if p.Left > 0 {
		text += ", about " + roughDuration(p.Left) + " left"
	}
	return text
}

func describeOutcome(o batch.Outcome, took time.Duration) string {
	parts := []string{fmt.Sprintf("%d trained in %s", o.Trained, roughDuration(took))}
	for _, part := range []struct {
		count int
		what  string
	}{{o.Before, "already there"}, {o.Elsewhere, "by another process"}, {o.Failed, "failed"}} {
		if part.count > 0 {
			parts = append(parts, fmt.Sprintf("%d %s", part.count, part.what))
		}
	}
	return fmt.Sprintf("%d of %s done: %s.", o.Done(), countRuns(o.Total), strings.Join(parts, ", "))
}

func countRuns(count int) string {
	return fmt.Sprint(count, " ", english.PluralWord(count, "run", ""))
}

func roughDuration(d time.Duration) string {
	switch {
	case d < 10*time.Second:
		return fmt.Sprintf("%.1f s", d.Seconds())
	case d < 100*time.Second:
		return fmt.Sprintf("%.0f s", d.Seconds())
	case d < 100*time.Minute:
		return fmt.Sprintf("%.0f min", d.Minutes())
	}
	return fmt.Sprintf("%.1f h", d.Hours())
}

package main

import (
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/gpurun/gpurun/cmd/gpurun/internal/events"
	"github.com/gpurun/gpurun/cmd/gpurun/internal/progress"
	"github.com/gpurun/gpurun/sweep"
)

// sweepLogEvery paces the progress lines of a log, which has no bar.
const sweepLogEvery = 30 * time.Second

// sweepDisplay shows a sweep on standard error: a bar for any download, then one for the runs,
// and notes above whichever is there.
type sweepDisplay struct {
	// bar is nil between the two, and after them.
	bar    *progress.Bar
	logged time.Time
}

func newSweepDisplay() *sweepDisplay {
	d := &sweepDisplay{}
	d.startBar("Downloading")
	return d
}

func (d *sweepDisplay) startBar(label string) {
	d.bar, d.logged = progress.New(os.Stderr, label), time.Now()
}

func (d *sweepDisplay) endBar() {
	d.bar.Close()
	d.bar = nil
}

func (d *sweepDisplay) note(line string) {
	if d.bar == nil {
		printNote(line)
	} else {
		d.bar.Println(line)
	}
}

func (d *sweepDisplay) download(done, total int64) { d.bar.SetBytes(done, total) }

func (d *sweepDisplay) progress(p sweep.Progress) {
	const steps = 1e6
	d.bar.Set(int64(p.Share*steps), steps, describeProgress(p))
	if !d.bar.Visible() && !events.On() && time.Since(d.logged) > sweepLogEvery {
		d.logged = time.Now()
		d.bar.Println(describeProgress(p))
	}
}

func describeProgress(p sweep.Progress) string {
	text := fmt.Sprintf("%d of %s done, %d running", p.Done(), countRuns(p.Total), p.Running)
	if p.Failed > 0 {
		text += fmt.Sprintf(", %d failed", p.Failed)
	}
	if p.Left > 0 {
		text += ", about " + roughDuration(p.Left) + " left"
	}
	return text
}

func describeOutcome(o sweep.Progress, took time.Duration) string {
	parts := []string{fmt.Sprintf("%d trained in %s", o.Trained, roughDuration(took))}
	for _, part := range []struct {
		count int
		what  string
	}{{o.Before, "already there"}, {o.ByOthers, "by another process"}, {o.Failed, "failed"}, {o.Saved, "saved part of the way"}} {
		if part.count > 0 {
			parts = append(parts, fmt.Sprintf("%d %s", part.count, part.what))
		}
	}
	return fmt.Sprintf("%d of %s done: %s.", o.Done(), countRuns(o.Total), strings.Join(parts, ", "))
}

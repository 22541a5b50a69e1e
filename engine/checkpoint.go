package engine

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"time"

	"github.com/gpurun/gpurun/engine/internal/checkpoint"
	"github.com/gpurun/gpurun/internal/buildinfo"
)

var (
	// ErrOtherRun is matched by the error for a checkpoint of other settings, data or revision.
	ErrOtherRun = errors.New("the checkpoint is of another run")
	// ErrAbandoned keeps a run from saving its checkpoint, if it is the cause of the context's end.
	ErrAbandoned = errors.New("the run was abandoned")
)

// WithCheckpoint makes a run go on from the file at path, if it is there. On the device that saved
// the file, the result has the bits of an unbroken run, but for its Seconds, which add up.
//
// The run saves the file at intervals, when its context ends, unless the cause is [ErrAbandoned], and
// when [WithStop] ends it. It saves nothing until it has lasted for after, counting the time before
// it was resumed. Train never removes the file: do that once the result is stored.
//
// The file of another run gives an error that matches [ErrOtherRun]. A file of another kind or of a later
// format, and a path that cannot be written, give other errors. A damaged file is reported through
// [WithNotes], as is the first save that fails, and neither ends the run.
func WithCheckpoint(path string, after time.Duration) Option {
	return func(o *options) { o.checkpoint, o.saveAfter = path, after }
}

// saving is when a run's checkpoint was last saved, and is next due.
type saving struct {
	// born is when the run would have begun, had it been unbroken.
	born time.Time
	due  time.Time
	// samples is how many the file holds.
	samples   int64
	hasFailed bool
	identity  map[string]string
}

// scheduleSaves is called once the result has the seconds so far.
func (r *run) scheduleSaves() {
	s := r.result.Seconds
	r.saving.born = time.Now().Add(-time.Duration((s.Load + s.Train + s.Validate) * float64(time.Second)))
	if r.options.checkpoint != "" {
		r.scheduleSave(checkpoint.EstimateCost(r.network()))
	}
}

func (r *run) scheduleSave(cost time.Duration) {
	r.saving.due = time.Now().Add(checkpoint.Pause(time.Since(r.saving.born), cost))
}

func (r *run) saveIfDue(ctx context.Context) {
	if r.options.checkpoint != "" && time.Now().After(r.saving.due) {
		r.save(ctx)
	}
}

// save writes the checkpoint, if there is to be one. It may be called from the end of a stride
// until the next begins or the task is recorded: a resumed run repeats all that lies between.
func (r *run) save(ctx context.Context) {
	s, o := &r.saving, r.options
	if o.checkpoint == "" || r.result.Samples == s.samples || time.Since(s.born) < o.saveAfter || isAbandoned(ctx) {
		return
	}
	defer stopwatch(&r.result.Seconds.Load)()
	began := time.Now()
	switch err := r.writeCheckpoint(ctx); {
	case err == nil:
		s.samples = r.result.Samples
	case !s.hasFailed && !isAbandoned(ctx):
		s.hasFailed = true
		o.note(fmt.Sprintf("the checkpoint was not saved: %v; further attempts will be made without a note", err))
	}
	// The next copy can then take the memory of this one.
	if r.network().Synapses() >= collectFrom {
		runtime.GC()
	}
	r.scheduleSave(time.Since(began))
}

func isAbandoned(ctx context.Context) bool { return errors.Is(context.Cause(ctx), ErrAbandoned) }

func (r *run) writeCheckpoint(ctx context.Context) error {
	state, err := r.learner.Save()
	if err != nil {
		return err
	}
	c := checkpoint.Checkpoint{Run: r.describe(), State: state, Uncounted: r.uncounted}
	if r.task.number > 0 {
		c.TaskStart, c.Spent = r.task.start, r.task.spent
	}
	// The caller of an abandoned run may have removed the file, which must then stay away.
	return c.Write(r.options.checkpoint, r.network(), func() bool { return isAbandoned(ctx) })
}

func (r *run) describe() checkpoint.Run {
	if r.saving.identity == nil {
		r.saving.identity = r.identity()
	}
	result := &r.result
	d := checkpoint.Run{
		Settings: r.saving.identity, Revision: result.Revision, Alpha: r.config.Alpha,
		Version: buildinfo.Version(), Device: result.Device, SIMD: result.SIMD, Seconds: checkpoint.Seconds(result.Seconds),
	}
	for _, t := range result.Tasks {
		d.Tasks = append(d.Tasks, checkpoint.Task{Status: string(t.Status), Samples: t.Samples, Energy: checkpoint.Bill(t.Energy), Accuracies: t.Accuracies})
	}
	if r.options.curve {
		d.Curve = make([]checkpoint.Point, len(result.Curve))
		for i, p := range result.Curve {
			d.Curve[i] = checkpoint.Point{Samples: p.Samples, Accuracy: p.Accuracy, Energy: checkpoint.Bill(p.Energy), Task: p.Task, Accuracies: p.Accuracies}
		}
	}
	return d
}

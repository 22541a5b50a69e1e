package engine

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/gpurun/gpurun/energy"
	"github.com/gpurun/gpurun/engine/internal/checkpoint"
	"github.com/gpurun/gpurun/internal/files/atomicfile"
)

// readCheckpoint returns where the job goes on, or nil if it starts from the beginning.
func (j job) readCheckpoint(o options) (*checkpoint.Checkpoint, error) {
	path := o.checkpoint
	if path == "" {
		return nil, nil
	}
	if err := atomicfile.Check(path); err != nil {
		return nil, fmt.Errorf("the checkpoint: %w", err)
	}
	saved, err := checkpoint.Read(path, j.network(), func(saved checkpoint.Run) error {
		if difference := j.differenceFrom(saved, o.curve); difference != "" {
			return fmt.Errorf("%s: %w: %s; give the settings that it had, or remove the file to start again", path, ErrOtherRun, difference)
		}
		return nil
	})
	if saved != nil && !j.canReach(saved) {
		err = &checkpoint.DamageError{Cause: errors.New("its samples and tasks do not fit the run")}
	}
	if foreign, ok := errors.AsType[*checkpoint.ForeignError](err); ok {
		return nil, &SettingError{"checkpoint", fmt.Sprintf("cannot be %s: %v; choose another name", path, foreign)}
	}
	damage, isDamaged := errors.AsType[*checkpoint.DamageError](err)
	switch {
	case !isDamaged:
		return saved, err
	case damage.KeptAs != "":
		o.note(fmt.Sprintf("%s is damaged or is no checkpoint, so the run starts again; the file is kept as %s", path, damage.KeptAs))
	default:
		// The advice that follows is for data, of which there is another copy.
		cause, _, _ := strings.Cut(damage.Error(), "; ")
		o.note(fmt.Sprintf("the checkpoint %s is damaged, so the run starts again (%s)", path, cause))
	}
	return nil, nil
}

// differenceFrom says why a checkpoint is of another run, or is empty.
func (j job) differenceFrom(saved checkpoint.Run, wantsCurve bool) string {
	difference := firstDifference(saved.Settings, j.identity())
	switch revision := j.config.Revision(); {
	case difference != "":
		return difference
	case saved.Revision != revision:
		return fmt.Sprintf("its revision of the model is %d, not %d", saved.Revision, revision)
	case wantsCurve && saved.Curve == nil:
		return "it has no --curve"
	}
	return ""
}

// canReach reports whether the job can have come to where a checkpoint is.
func (j job) canReach(saved *checkpoint.Checkpoint) bool {
	task, limits := saved.State.Task, j.tasks.limits(j.config.MaxSamples)
	if task >= len(limits) || len(saved.Tasks) != task || !slices.Equal(slices.Sorted(slices.Values(saved.Alpha)), slices.Sorted(slices.Values(j.config.Alpha))) {
		return false
	}
	samples := saved.State.Steps
	for _, ended := range saved.Tasks {
		if samples -= ended.Samples; len(ended.Accuracies) != len(limits) {
			return false
		}
	}
	lacksAccuracies := func(p checkpoint.Point) bool { return j.config.Sequence != "" && len(p.Accuracies) != len(limits) }
	return samples >= 0 && samples <= limits[task] && !slices.ContainsFunc(saved.Curve, lacksAccuracies)
}

// restore puts a new run, whose learner has the checkpoint's state, where the checkpoint is.
func (r *run) restore(saved *checkpoint.Checkpoint) {
	result, t := &r.result, &r.task
	r.resumed, r.saving.samples, r.uncounted = saved.State.Steps, saved.State.Steps, saved.Uncounted
	result.Samples, result.Seconds, t.samples = r.resumed, Seconds(saved.Seconds), r.resumed
	for _, ended := range saved.Tasks {
		result.Tasks = append(result.Tasks, Task{Status: Status(ended.Status), Samples: ended.Samples, Energy: energy.Bill(ended.Energy), Accuracies: ended.Accuracies})
		t.samples -= ended.Samples
		if Status(ended.Status) != Reached {
			result.Status = Status(ended.Status)
		}
	}
	if t.number > 0 {
		t.start, t.spent = saved.TaskStart, saved.Spent
	}
	if r.options.curve {
		for _, p := range saved.Curve {
			result.Curve = append(result.Curve, Point{Samples: p.Samples, Accuracy: p.Accuracy, Energy: energy.Bill(p.Energy), Task: p.Task, Accuracies: p.Accuracies})
		}
	}
	if was, is := arithmetic(saved.Device, saved.SIMD), arithmetic(result.Device, result.SIMD); was != is {
		r.options.note(fmt.Sprintf("the checkpoint was saved on %s and continues on %s, which rounds differently", was, is))
	}
}

// arithmetic names what decides a run's rounding.
func arithmetic(device, simd string) string {
	if simd != "" {
		return device + " (" + simd + ")"
	}
	kind, _, _ := strings.Cut(device, ":")
	return kind
}

// catchUp is the first thing that a resumed run does. It draws the task's samples so far once more,
// and repeats the checks that were due after the last, as those may have been cut short.
//
// The validator starts afresh. Its order decides only how soon a miss shows: an accuracy, and the
// overflow that is looked for at the limit, always come from the whole split.
func (r *run) catchUp(ctx context.Context) error {
	r.options.progress(r.progress())
	stop := stopwatch(&r.result.Seconds.Load)
	// A run whose context has ended draws no further sample.
	for left := r.task.samples; left > 0 && ctx.Err() == nil; left -= int64(len(r.stride)) {
		r.task.sampler.fill(r.stride[:min(left, int64(len(r.stride)))])
	}
	stop()
	return r.checkIfDue(ctx)
}

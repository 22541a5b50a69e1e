package engine

import (
	"context"
	"runtime"
	"slices"

	"github.com/gpurun/gpurun/internal/model"
)

// collectFrom is the synapses from which a copy of the weights, 40 MB, is worth a garbage collection.
const collectFrom = 1e7

func (r *run) isSequence() bool { return r.config.Sequence != "" }

// learn takes the tasks in turn, and gives the result its status and accuracy.
func (r *run) learn(ctx context.Context) error {
	if r.resumed > 0 {
		if err := r.catchUp(ctx); err != nil {
			return err
		}
	}
	for {
		if err := r.learnTask(ctx); err != nil {
			return err
		}
		cancelled, err := r.endTask(ctx)
		if err != nil {
			return err
		}
		if r.task.status != Reached {
			r.result.Status = r.task.status
		}
		if r.isOver() {
			return nil
		}
		if cancelled {
			// The measurements of the task that has just ended are those of the final weights.
			r.result.Status = Interrupted
			return nil
		}
		if err := r.beginTask(r.task.number + 1); err != nil {
			return err
		}
	}
}

func (r *run) beginTask(number int) error {
	defer stopwatch(&r.result.Seconds.Load)()
	account, err := r.learner.Account()
	if err != nil {
		return err
	}
	snapshot, err := r.learner.Snapshot()
	if err != nil {
		return err
	}
	var start model.Weights
	for _, layer := range snapshot {
		start = append(start, layer.Weights)
	}
	r.task = r.newTask(number, r.tasks.validation(number), start)
	r.task.spent = account.Layers
	return r.learner.BeginTask(number, r.tasks.train(number))
}

// endTask measures and records the weights that a task has left, and reports whether ctx had ended
// by then. If it has, the checkpoint comes before the measurements, as the process may be killed soon.
func (r *run) endTask(ctx context.Context) (cancelled bool, err error) {
	if r.stopped {
		r.save(ctx)
	}
	var accuracies []float64
	// Only a run with something better to do lets ctx cut the measurements short.
	mayCutShort := r.options.checkpoint != "" || r.options.discard
	if err = ctx.Err(); mayCutShort && r.task.status != Interrupted {
		accuracies, err = r.measureEnd(ctx)
	}
	if cancelled = ctx.Err() != nil; cancelled {
		r.save(ctx)
	}
	switch {
	case cancelled && r.options.discard && (err != nil || !r.isOver()):
		return true, ctx.Err()
	case cancelled && err != nil || !mayCutShort:
		accuracies, err = r.measureEnd(context.WithoutCancel(ctx))
		cancelled = ctx.Err() != nil
	}
	if err == nil && r.isSequence() {
		err = r.recordTask(accuracies)
	}
	return cancelled, err
}

// isOver reports whether the task's status ends the whole run.
func (r *run) isOver() bool {
	t := &r.task
	return t.status == Diverged || t.status == Interrupted || t.status == Budget || t.number == r.tasks.Tasks-1
}

// measureEnd finds the task's final accuracy and, in a sequence, returns that on every task.
func (r *run) measureEnd(ctx context.Context) ([]float64, error) {
	t := &r.task
	if t.measuredAt != t.samples {
		if err := r.measure(ctx, 0); err != nil {
			return nil, err
		}
	}
	// The last step can leave finite weights whose outputs are not.
	if (t.status == Limit || t.status == Budget && !r.stopped && r.atLimit()) && t.validator.overflowed {
		t.status = Diverged
	}
	r.result.Accuracy = t.accuracy
	if r.options.curve && r.currentPoint() == nil {
		if err := r.addPoint(ctx); err != nil {
			return nil, err
		}
	}
	if !r.isSequence() {
		return nil, nil
	}
	return r.accuracies(ctx)
}

// currentPoint returns the curve's last point, or nil unless it is of this task and these weights.
func (r *run) currentPoint() *Point {
	if len(r.result.Curve) == 0 {
		return nil
	}
	last := &r.result.Curve[len(r.result.Curve)-1]
	if last.Samples != r.result.Samples || r.isSequence() && last.Task != r.task.number+1 {
		return nil
	}
	return last
}

// recordTask adds the task that has ended to the result of a sequence.
func (r *run) recordTask(accuracies []float64) error {
	drifts, err := model.Drifts(r.learner, r.task.start)
	if err != nil {
		return err
	}
	share, err := r.bill(drifts, r.task.spent)
	if err != nil {
		return err
	}
	result := &r.result
	result.Tasks = append(result.Tasks, Task{Status: r.task.status, Samples: r.task.samples, Energy: share, Accuracies: accuracies})
	var losses []float64
	for number, earlier := range result.Tasks[:r.task.number] {
		losses = append(losses, earlier.Accuracies[number]-accuracies[number])
	}
	result.Accuracy, result.Forgetting = mean(accuracies), mean(losses)

	// The next snapshot can then take the memory of the task's first weights.
	r.task.start = nil
	if r.task.number > 0 && r.network().Synapses() >= collectFrom {
		runtime.GC()
	}
	return nil
}

// accuracies returns that on every task, once the current task's own has been measured.
func (r *run) accuracies(ctx context.Context) ([]float64, error) {
	if point := r.currentPoint(); point != nil {
		return slices.Clone(point.Accuracies), nil
	}
	defer stopwatch(&r.result.Seconds.Validate)()
	accuracies := make([]float64, r.tasks.Tasks)
	for number := range accuracies {
		if number == r.task.number {
			accuracies[number] = r.task.accuracy
			continue
		}
		samples := r.tasks.validation(number)
		err := r.validateOn(number, samples)
		if err == nil {
			accuracies[number], err = newValidator(r.learner, samples.Split, r.rule.Output().Units, false).accuracy(ctx, 0)
		}
		if err != nil {
			return nil, err
		}
	}
	return accuracies, nil
}

// validateOn gives the learner a task's validation samples, unless it has them.
func (r *run) validateOn(number int, samples model.Samples) error {
	if r.validating == number {
		return nil
	}
	r.validating = number
	return r.learner.ValidateOn(samples)
}

// mean is NaN for no values.
func mean(values []float64) float64 {
	var sum float64
	for _, value := range values {
		sum += value
	}
	return sum / float64(len(values))
}

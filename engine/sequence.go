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
	r.result.Status = Reached
	for {
		if err := r.learnTask(ctx); err != nil {
			return err
		}
		if err := r.endTask(ctx); err != nil {
			return err
		}
		status, next := r.task.status, r.task.number+1
		if status != Reached {
			r.result.Status = status
		}
		if status == Diverged || status == Interrupted || status == Budget || next == r.tasks.Tasks {
			return nil
		}
		if ctx.Err() != nil && !r.options.discard {
			// The measurements of the task that has just ended are those of the final weights.
			r.result.Status = Interrupted
			return nil
		}
		if err := r.beginTask(next); err != nil {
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

// endTask measures the weights that a task has left.
func (r *run) endTask(ctx context.Context) error {
	t := &r.task
	if !r.options.discard {
		ctx = context.WithoutCancel(ctx)
	} else if t.status == Interrupted {
		return ctx.Err()
	}
	if t.measuredAt != t.samples {
		if err := r.measure(ctx, 0); err != nil {
			return err
		}
	}
	// The last step can leave finite weights whose outputs are not.
	if (t.status == Limit || t.status == Budget && !r.stopped && r.atLimit()) && t.validator.overflowed {
		t.status = Diverged
	}
	r.result.Accuracy = t.accuracy
	if r.options.curve && r.currentPoint() == nil {
		if err := r.addPoint(ctx); err != nil {
			return err
		}
	}
	if r.isSequence() {
		return r.recordTask(ctx)
	}
	return nil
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
func (r *run) recordTask(ctx context.Context) error {
	accuracies, err := r.accuracies(ctx)
	if err != nil {
		return err
	}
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

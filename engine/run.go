package engine

import (
	"context"
	"math"
	"slices"
	"time"

	"github.com/gpurun/gpurun/energy"
	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/kernels/cpu"
)

// run is the training loop: it deals samples to a learner, validates, and decides when to stop.
type run struct {
	job
	rule            *model.Rule
	start, feedback model.Weights
	learner         model.Learner
	options         options
	result          Result
	// limits has the most samples of each task, and task is the one under way.
	limits []int64
	task   taskState
	// validating is the task whose validation samples the learner has.
	validating int
	// stride is scratch for the samples between two looks at the context.
	stride []int32
	// uncounted holds the writes to each synapse before SimpsonFrom.
	uncounted []int64
	// stopped is set once the caller's stop function has ended the run.
	stopped bool
	// resumed is the samples that were taken over from a checkpoint.
	resumed int64
	saving  saving
}

// taskState is all that begins anew with each task.
type taskState struct {
	// number counts from 0.
	number     int
	status     Status
	samples    int64
	sampler    *sampler
	validation model.Samples
	validator  *validator
	// accuracy is on the task's own validation split, and was measured after measuredAt samples.
	accuracy   float64
	measuredAt int64
	// start has the weights at the task's beginning, and spent each layer's account. The first task has no spent.
	start model.Weights
	spent []energy.Tally
}

func newRun(j job, problem model.Problem, learner model.Learner, device string, o options) *run {
	r := &run{
		job: j, rule: problem.Network.Rule(), start: problem.Start, feedback: problem.Feedback, learner: learner, options: o,
		result: Result{Status: Reached, Revision: j.config.Revision(), Device: device, Simpson: math.NaN(), Forgetting: math.NaN(), DataChecksum: j.data.Checksum()},
		limits: j.tasks.limits(j.config.MaxSamples), stride: make([]int32, strideLength(problem.Network, device)),
	}
	if device == "cpu" {
		r.result.SIMD, _ = cpu.Level()
	}
	if problem.Resume != nil {
		r.validating = problem.Resume.Task
	}
	r.task = r.newTask(r.validating, problem.Validation, problem.Start)
	return r
}

func (r *run) newTask(number int, validation model.Samples, start model.Weights) taskState {
	return taskState{
		number: number, sampler: r.sampler(number), start: start, accuracy: math.NaN(), measuredAt: -1,
		validation: validation, validator: newValidator(r.learner, validation.Split, r.rule.Output().Units, r.options.estimate),
	}
}

// learnTask goes on until the current task has a status.
func (r *run) learnTask(ctx context.Context) error {
	t := &r.task
	for t.status == "" {
		if ctx.Err() != nil {
			t.status = Interrupted
			break
		}
		r.saveIfDue(ctx)
		if err := r.step(r.untilNextEvent()); err != nil {
			return err
		}
		if err := r.checkIfDue(ctx); err != nil {
			return err
		}
		r.options.progress(r.progress())
	}
	return nil
}

// checkIfDue follows a stride, and gives the task a status if it ends there. Doing it twice changes nothing.
func (r *run) checkIfDue(ctx context.Context) error {
	t := &r.task
	due := t.samples > 0 && t.samples%r.config.ValidateEvery == 0
	if due || r.atLimit() {
		if err := r.checkForEnd(ctx, due); err != nil && ctx.Err() == nil {
			return err
		}
	}
	if r.atLimit() && t.status == "" && ctx.Err() == nil {
		t.status = Limit
	}
	return nil
}

func (r *run) atLimit() bool { return r.task.samples == r.limits[r.task.number] }

func (r *run) progress() Progress {
	t := &r.task
	p := Progress{Samples: r.result.Samples, MaxSamples: r.result.Samples - t.samples, Accuracy: t.accuracy, Estimate: t.validator.estimator.accuracy, Resumed: r.resumed}
	for _, limit := range r.limits[t.number:] {
		p.MaxSamples += min(limit, math.MaxInt64-p.MaxSamples)
	}
	if r.isSequence() {
		p.Task, p.TaskSamples, p.TaskMaxSamples = t.number+1, t.samples, r.limits[t.number]
	}
	return p
}

func (r *run) untilNextEvent() int64 {
	c, done := r.config, r.task.samples
	count := min(int64(len(r.stride)), r.limits[r.task.number]-done, c.ValidateEvery-done%c.ValidateEvery)
	if r.result.Samples < c.SimpsonFrom {
		count = min(count, c.SimpsonFrom-r.result.Samples)
	}
	return count
}

func (r *run) step(count int64) error {
	defer stopwatch(&r.result.Seconds.Train)()
	samples := r.stride[:count]
	r.task.sampler.fill(samples)
	if err := r.learner.Learn(samples); err != nil {
		return err
	}
	r.result.Samples += count
	r.task.samples += count
	if count > 0 && r.result.Samples == r.config.SimpsonFrom {
		snapshot, err := r.learner.Snapshot()
		if err != nil {
			return err
		}
		r.uncounted = snapshot[0].M0
	}
	return nil
}

// checkForEnd looks for divergence and, if a validation is due, at the target and the budget.
func (r *run) checkForEnd(ctx context.Context, due bool) error {
	account, diverged, err := r.diverged()
	if diverged {
		r.task.status = Diverged
	}
	if err != nil || diverged || !due {
		return err
	}
	if err := r.validate(ctx); err != nil {
		return err
	}
	if r.task.status == "" {
		r.checkBudget(account)
	}
	return nil
}

// validate looks for the target, and extends the curve.
func (r *run) validate(ctx context.Context) error {
	t, target := &r.task, r.config.TargetAccuracy
	if target == 0 && !r.options.curve {
		return nil
	}
	floor := target
	if r.options.curve {
		floor = 0
	}
	if err := r.measure(ctx, floor); err != nil {
		return err
	}
	if target > 0 && t.measuredAt == t.samples && t.accuracy >= target {
		t.status = Reached
	}
	if r.options.curve && r.currentPoint() == nil {
		return r.addPoint(ctx)
	}
	return nil
}

// addPoint extends the curve, once the current task's accuracy has been measured.
func (r *run) addPoint(ctx context.Context) (err error) {
	point := Point{Samples: r.result.Samples, Accuracy: r.task.accuracy}
	if r.isSequence() {
		point.Task = r.task.number + 1
		if point.Accuracies, err = r.accuracies(ctx); err != nil {
			return err
		}
	}
	drifts, err := model.Drifts(r.learner, r.start)
	if err != nil {
		return err
	}
	if point.Energy, err = r.bill(drifts, nil); err == nil {
		r.result.Curve = append(r.result.Curve, point)
	}
	return err
}

// diverged reports whether an output, a write, a weight or a formula's value has stopped being finite.
// It passes on the account that it has read.
func (r *run) diverged() (model.Account, bool, error) {
	defer stopwatch(&r.result.Seconds.Train)()
	account, err := r.learner.Account()
	var moved, cost float64
	for _, layer := range account.Layers {
		moved += layer.Writes.Up + layer.Writes.Down + layer.Held
		cost += layer.Cost
	}
	if err != nil || account.NonFinite || !finite(moved) || !finite(cost) {
		return account, err == nil, err
	}
	// No weight can overflow before the writes add up to something near the largest float32.
	if moved < 1e30 {
		return account, false, nil
	}
	snapshot, err := r.learner.Snapshot()
	return account, slices.ContainsFunc(snapshot, func(s model.Synapses) bool { return !allFinite(s.Weights) }), err
}

// measure validates on the current task, and keeps the accuracy unless it falls short of floor.
func (r *run) measure(ctx context.Context, floor float64) error {
	defer stopwatch(&r.result.Seconds.Validate)()
	t := &r.task
	if err := r.validateOn(t.number, t.validation); err != nil {
		return err
	}
	accuracy, err := t.validator.accuracy(ctx, floor)
	if err == nil && !math.IsNaN(accuracy) {
		t.accuracy, t.measuredAt = accuracy, t.samples
	}
	return err
}

func finite(v float64) bool { return !math.IsNaN(v) && !math.IsInf(v, 0) }

func allFinite(values []float32) bool {
	return !slices.ContainsFunc(values, func(v float32) bool { return !finite(float64(v)) })
}

// stopwatch starts timing; the function that it returns adds the time to seconds.
func stopwatch(seconds *float64) func() {
	began := time.Now()
	return func() { *seconds += time.Since(began).Seconds() }
}

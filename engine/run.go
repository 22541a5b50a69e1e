package engine

import (
	"context"
	"math"
	"slices"
	"time"

	"github.com/gpurun/gpurun/internal/model"
)

// run is the training loop: it deals samples to a learner, validates, and decides when to stop.
type run struct {
	config    Config
	rule      *model.Rule
	start     model.Weights
	learner   model.Learner
	options   options
	sampler   *sampler
	validator *validator
	result    Result
	// stride is scratch for the samples between two looks at the context.
	stride []int32
	// measuredAt is the number of samples when result.Accuracy was measured.
	measuredAt int64
	// uncounted holds the writes to each synapse before SimpsonFrom.
	uncounted []int64
}

func newRun(j job, problem model.Problem, learner model.Learner, device string, o options) *run {
	rule := problem.Network.Rule()
	return &run{
		config: j.config, rule: rule, start: problem.Start, learner: learner, options: o, sampler: j.sampler(),
		validator: newValidator(learner, j.data.Validation(), rule.Output().Units, o.estimate),
		result:    Result{Device: device, Accuracy: math.NaN(), Simpson: math.NaN(), Config: j.config, DataChecksum: j.data.Checksum()},
		stride:    make([]int32, strideLength(problem.Network, device)), measuredAt: -1,
	}
}

func (r *run) learn(ctx context.Context) error {
	for r.result.Status == "" {
		if ctx.Err() != nil {
			r.result.Status = Interrupted
			break
		}
		count := r.untilNextEvent()
		if err := r.step(count); err != nil {
			return err
		}
		atLimit := r.result.Samples == *r.config.MaxSamples
		due := count > 0 && r.result.Samples%r.config.ValidateEvery == 0
		if due || atLimit {
			if err := r.checkForEnd(ctx, due); err != nil && ctx.Err() == nil {
				return err
			}
		}
		if atLimit && r.result.Status == "" && ctx.Err() == nil {
			r.result.Status = Limit
		}
		r.options.progress(Progress{
			Samples: r.result.Samples, MaxSamples: *r.config.MaxSamples,
			Accuracy: r.result.Accuracy, Estimate: r.validator.estimator.accuracy,
		})
	}
	return nil
}

func (r *run) untilNextEvent() int64 {
	c, done := r.config, r.result.Samples
	count := min(int64(len(r.stride)), *c.MaxSamples-done, c.ValidateEvery-done%c.ValidateEvery)
	if done < c.SimpsonFrom {
		count = min(count, c.SimpsonFrom-done)
	}
	return count
}

func (r *run) step(count int64) error {
	defer stopwatch(&r.result.Seconds.Train)()
	samples := r.stride[:count]
	r.sampler.fill(samples)
	if err := r.learner.Learn(samples); err != nil {
		return err
	}
	r.result.Samples += count
	if count > 0 && r.result.Samples == r.config.SimpsonFrom {
		snapshot, err := r.learner.Snapshot()
		if err != nil {
			return err
		}
		r.uncounted = snapshot[model.HiddenLayer].M0
	}
	return nil
}

// checkForEnd looks for divergence and, if a validation is due, for the target.
func (r *run) checkForEnd(ctx context.Context, due bool) error {
	diverged, err := r.diverged()
	if diverged {
		r.result.Status = Diverged
	}
	target := r.config.TargetAccuracy
	if err != nil || diverged || !due || target == 0 && !r.options.curve {
		return err
	}
	floor := target
	if r.options.curve {
		floor = 0
	}
	if err := r.measure(ctx, floor); err != nil {
		return err
	}
	if target > 0 && r.measuredAt == r.result.Samples && r.result.Accuracy >= target {
		r.result.Status = Reached
	}
	if r.options.curve {
		drifts, err := model.Drifts(r.learner, r.start)
		if err != nil {
			return err
		}
		bill, err := r.bill(drifts)
		r.result.Curve = append(r.result.Curve, Point{Samples: r.result.Samples, Accuracy: r.result.Accuracy, Energy: bill})
		return err
	}
	return nil
}

// diverged reports whether an output, a write or a weight has stopped being finite.
func (r *run) diverged() (bool, error) {
	defer stopwatch(&r.result.Seconds.Train)()
	account, err := r.learner.Account()
	var moved float64
	for _, layer := range account.Layers {
		moved += layer.Writes.Up + layer.Writes.Down + layer.Held
	}
	if err != nil || account.NonFinite || !finite(moved) {
		return err == nil, err
	}
	// No weight can overflow before the writes add up to something near the largest float32.
	if moved < 1e30 {
		return false, nil
	}
	snapshot, err := r.learner.Snapshot()
	return slices.ContainsFunc(snapshot, func(s model.Synapses) bool { return !allFinite(s.Weights) }), err
}

func (r *run) measure(ctx context.Context, floor float64) error {
	defer stopwatch(&r.result.Seconds.Validate)()
	accuracy, err := r.validator.accuracy(ctx, floor)
	if err == nil && !math.IsNaN(accuracy) {
		r.result.Accuracy, r.measuredAt = accuracy, r.result.Samples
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

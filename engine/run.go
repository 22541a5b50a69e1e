package engine

import (
	"context"
	"math"
	"slices"
	"strings"
	"time"

	"github.com/gpurun/gpurun/energy"
	"github.com/gpurun/gpurun/internal/model"
)

// run is the training loop: it deals samples to a learner, validates, and decides when to stop.
type run struct {
	config    Config
	problem   model.Problem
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
	return &run{
		config: j.config, problem: problem, learner: learner, options: o, sampler: j.sampler(),
		validator: newValidator(learner, j.data.Validation(), problem.Rule.Classes, o.estimate),
		result:    Result{Device: device, Accuracy: math.NaN(), Simpson: math.NaN(), Config: j.config, DataChecksum: j.data.Checksum()},
		stride:    make([]int32, strideLength(problem.Rule, device)), measuredAt: -1,
	}
}

// strideLength keeps Ctrl-C prompt. It depends on the settings alone, never on a clock,
// because where blocks begin affects rounding.
func strideLength(rule model.Rule, device string) int {
	synapseSteps := 1e9
	if device == "reference" {
		synapseSteps = 2e7
	} else if rule.RankOne() {
		synapseSteps = 3e10
	}
	length := int(min(1024, max(1, synapseSteps/synapses(rule))))
	// Blocks hold 64 samples, and a GPU pays for a whole one however few it gets.
	if length > 64 || strings.HasPrefix(device, "cuda") {
		length = max(64, length-length%64)
	}
	return length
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
			if err := r.checkpoint(ctx, due); err != nil && ctx.Err() == nil {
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
		r.uncounted = snapshot.M0[model.HiddenLayer]
		return err
	}
	return nil
}

// checkpoint looks for divergence and, if a validation is due, for the target.
func (r *run) checkpoint(ctx context.Context, due bool) error {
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
		bill, _, err := r.bill()
		r.result.Curve = append(r.result.Curve, Point{r.result.Samples, r.result.Accuracy, bill})
		return err
	}
	return nil
}

// diverged reports whether an output, a write or a weight has stopped being finite.
func (r *run) diverged() (bool, error) {
	// A device may still be learning, and this is the call that waits for it.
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
	return !allFinite(snapshot.Weights[0]) || !allFinite(snapshot.Weights[1]), err
}

func (r *run) measure(ctx context.Context, floor float64) error {
	defer stopwatch(&r.result.Seconds.Validate)()
	accuracy, err := r.validator.accuracy(ctx, floor)
	if err == nil && !math.IsNaN(accuracy) {
		r.result.Accuracy, r.measuredAt = accuracy, r.result.Samples
	}
	return err
}

func (r *run) bill() (energy.Bill, model.Snapshot, error) {
	account, err := r.learner.Account()
	if err != nil {
		return energy.Bill{}, model.Snapshot{}, err
	}
	snapshot, err := r.learner.Snapshot()
	if err != nil {
		return energy.Bill{}, model.Snapshot{}, err
	}
	var figures [2]energy.Figures
	for layer := range figures {
		figures[layer] = account.Layers[layer].Figures(r.config.Alpha, r.config.CacheCost)
		figures[layer].Unconsolidated = snapshot.Unconsolidated[layer]
		figures[layer].M1Direct = distance(r.problem.Start[layer], snapshot.Weights[layer])
	}
	return energy.NewBill(figures[model.HiddenLayer], figures[model.OutputLayer]), snapshot, nil
}

func (r *run) finish(ctx context.Context) (*Result, error) {
	if !r.options.discard {
		ctx = context.WithoutCancel(ctx)
	} else if r.result.Status == Interrupted {
		return nil, ctx.Err()
	}
	result := &r.result
	if r.measuredAt != result.Samples {
		if err := r.measure(ctx, 0); err != nil {
			return nil, err
		}
	}
	// The last step can leave finite weights whose outputs are not.
	if result.Status == Limit && r.validator.overflowed {
		result.Status = Diverged
	}
	bill, snapshot, err := r.bill()
	if err != nil {
		return nil, err
	}
	result.Energy = bill
	if last := len(result.Curve) - 1; r.options.curve && (last < 0 || result.Curve[last].Samples != result.Samples) {
		result.Curve = append(result.Curve, Point{result.Samples, result.Accuracy, bill})
	}
	if r.config.PerSynapse && result.Samples > r.config.SimpsonFrom {
		result.Simpson = energy.Simpson(r.counted(snapshot.M0[model.HiddenLayer]))
	}
	if r.options.weights {
		result.Network = newNetwork(r.problem.Rule, snapshot, r.config.CacheCost)
	}
	// A copy, so that the result does not keep the learner's memory alive.
	return new(*result), nil
}

// counted returns the writes since SimpsonFrom, in the memory of r.uncounted.
func (r *run) counted(writes []int64) []int64 {
	if r.uncounted == nil {
		return writes
	}
	for synapse, count := range writes {
		r.uncounted[synapse] = count - r.uncounted[synapse]
	}
	return r.uncounted
}

func distance(from, to []float32) float64 {
	var sum float64
	for i, w := range to {
		sum += math.Abs(float64(w) - float64(from[i]))
	}
	return sum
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

package engine

import (
	"cmp"
	"context"
	"math"
	"time"
)

const (
	// estimateSamples is the most samples that an estimate classifies. On MNIST it leaves a
	// standard error of 0.5 to 0.8 percentage points above 90%, against full validations.
	estimateSamples = 256
	// estimatePause is the wait after an estimate, in multiples of the time that it took. It
	// keeps estimates to 2.5% of a run.
	estimatePause = 40
	// shortestPause spares a fast run more estimates than a person could read.
	shortestPause = 100 * time.Millisecond
)

// estimator completes a validation that stopped early, roughly, for a progress report.
//
// Such a validation has counted the errors among the likeliest samples. The estimator cuts the
// rest, which are sorted by their last margins, into groups, and lets the middle sample of each
// stand for its group. Groups are small at the front, where most of the remaining errors are:
// of n samples in m groups, group i starts at n·(i/m)².
//
// It may look at the clock because it changes nothing that the run reads, and asking a learner
// for outputs changes no later result.
type estimator struct {
	enabled bool
	// accuracy is the latest estimate, or NaN.
	accuracy float64
	// due is the earliest time for the next one.
	due time.Time
}

// update estimates the accuracy, if that is due. The validation stopped after the first seen
// samples of v.order, and possible is the size of the split less the errors among those.
func (e *estimator) update(ctx context.Context, v *validator, seen, possible int) error {
	if !e.enabled || time.Now().Before(e.due) {
		return nil
	}
	began := time.Now()
	samples, sizes := representatives(v.order[seen:])
	err := v.learner.Classify(samples, func(batch []int32, all []float32) bool {
		for i, sample := range batch {
			outputs := all[i*v.classes:][:v.classes]
			if _, correct := judge(outputs, v.split.Label(int(sample))); !correct || !allFinite(outputs) {
				possible -= sizes[i]
			}
		}
		sizes = sizes[len(batch):]
		return ctx.Err() == nil
	})
	if err := cmp.Or(err, ctx.Err()); err != nil {
		return err
	}
	e.accuracy = float64(possible) / float64(len(v.order))
	e.due = time.Now().Add(max(shortestPause, estimatePause*time.Since(began)))
	return nil
}

// forget drops the estimate, once a validation has measured the accuracy in full.
func (e *estimator) forget() { e.accuracy = math.NaN() }

// representatives cuts rest into groups, and returns the middle sample and the size of each.
func representatives(rest []int32) (samples []int32, sizes []int) {
	for group, start := 1, 0; start < len(rest); group++ {
		share := float64(group) / estimateSamples
		end := max(start+1, int(share*share*float64(len(rest))))
		samples, sizes = append(samples, rest[(start+end)/2]), append(sizes, end-start)
		start = end
	}
	return samples, sizes
}

package engine

import (
	"time"

	"github.com/gpurun/gpurun/dataset"
)

// Option changes what [Train] reports or keeps, or ends it early. No option changes what is learned.
type Option func(*options)

type options struct {
	data           *dataset.Set
	progress       func(Progress)
	note           func(string)
	curve, weights bool
	discard        bool
	estimate       bool
	stop           func(Point) bool
	checkpoint     string
	saveAfter      time.Duration
}

// Progress is the state of a run under way.
type Progress struct {
	// In a sequence Samples is the total so far, and MaxSamples the most that it can still reach.
	Samples, MaxSamples int64
	// Task counts from 1 in a sequence, and has had TaskSamples of its own TaskMaxSamples. All three
	// are 0 without a sequence.
	Task                        int
	TaskSamples, TaskMaxSamples int64
	// Accuracy is the last one measured in full on the current task, or NaN. Validation stops as
	// soon as the target is out of reach, so only [WithCurve] makes sure of it.
	Accuracy float64
	// Estimate is the accuracy at a recent validation that stopped early, judged from a few
	// hundred more samples. It is below the target. It is NaN without [WithEstimate], before the
	// first validation, and when the last one was measured in full.
	Estimate float64
	// Resumed is how many of the Samples were taken over from a checkpoint. A resumed run makes its
	// first report before it learns anything.
	Resumed int64
}

// WithData trains on a set that is already loaded, in place of the one that Config names.
// A Sequence of data sets takes a [dataset.NewList] of as many, as Config.Source loads it.
func WithData(data *dataset.Set) Option { return func(o *options) { o.data = data } }

// WithProgress calls report several times a second, on the goroutine that called Train.
func WithProgress(report func(Progress)) Option { return func(o *options) { o.progress = report } }

// WithEstimate fills Progress.Estimate, which takes about 3% more time.
func WithEstimate() Option { return func(o *options) { o.estimate = true } }

// WithNotes passes one-line remarks to note, such as why a GPU was not used.
func WithNotes(note func(string)) Option { return func(o *options) { o.note = note } }

// WithCurve fills Result.Curve. Every validation then covers the whole split, and in a sequence
// those of all tasks, which is slower.
func WithCurve() Option { return func(o *options) { o.curve = true } }

// WithNetwork fills Result.Network.
func WithNetwork() Option { return func(o *options) { o.weights = true } }

// WithoutPartialResult makes a cancelled run return the context's error at once, without
// the final validation that a result needs.
func WithoutPartialResult() Option { return func(o *options) { o.discard = true } }

// WithStop calls stop at each validation that misses the target, or would be due if there were one,
// but not at the run's last sample. True ends the run with the status [Budget]. The call is on the
// goroutine that called Train.
//
// The point's charges are those that the result would report. It lacks M1Direct, Unconsolidated and
// Accuracies, and its Accuracy is NaN unless the validation covered the whole split.
func WithStop(stop func(Point) bool) Option { return func(o *options) { o.stop = stop } }

package main

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/dustin/go-humanize"

	"github.com/gpurun/gpurun/cmd/gpurun/internal/progress"
	"github.com/gpurun/gpurun/engine"
)

// trainingGauge turns a run's progress reports into the fill of the bar and the text after it.
type trainingGauge struct {
	// target is the accuracy that ends the run, or 0.
	target float64
	// validationSize is the number of validation samples.
	validationSize int
	// tasks is the length of the sequence, if there is one.
	tasks int
	rate  progress.Rate
}

// showOn returns a listener for engine.WithProgress.
func (g *trainingGauge) showOn(bar *progress.Bar) func(engine.Progress) {
	// A run may report after every sample, and the bar is redrawn ten times a second.
	const interval = 50 * time.Millisecond
	began, shown := time.Now(), -interval
	return func(p engine.Progress) {
		if elapsed := time.Since(began); elapsed-shown >= interval {
			shown = elapsed
			bar.SetShare(g.read(p, elapsed))
		}
	}
}

// read returns how near the run is to its end, from 0 to 1, and a description. The end is the
// target or the limit of samples, whichever is nearer. In a sequence each task has an equal part of
// the bar, and the description is of the current one.
func (g *trainingGauge) read(p engine.Progress, elapsed time.Duration) (share float64, text string) {
	var parts []string
	done, limit := p.Samples, p.MaxSamples
	if p.Task > 0 {
		done, limit = p.TaskSamples, p.TaskMaxSamples
		parts = append(parts, fmt.Sprintf("task %d of %d", p.Task, g.tasks))
	}
	accuracy, shownAccuracy := p.Accuracy, accuracyPercent(p.Accuracy)
	if !math.IsNaN(p.Estimate) {
		// Rounded down like accuracyPercent, so that a missed target never looks met.
		accuracy, shownAccuracy = p.Estimate, fmt.Sprintf("~%.1f%%", math.Floor(p.Estimate*1e3+1e-6)/10)
	}
	switch {
	case math.IsNaN(accuracy):
	case g.target > 0:
		share = g.nearness(accuracy)
		parts = append(parts, shownAccuracy+" of "+targetPercent(g.target))
	default:
		parts = append(parts, shownAccuracy)
	}

	samples := humanize.Comma(done)
	used := float64(done) / float64(max(1, limit))
	// Most runs end long before the limit, so it is shown only once it may matter.
	if used >= min(share, 0.1) {
		samples += " of " + humanize.Comma(limit)
	}
	parts = append(parts, samples+" samples")
	if rate := g.rate.Update(p.Samples, elapsed); rate > 0 {
		parts = append(parts, humanize.Commaf(threeDigits(rate))+"/s")
	}
	if share = max(share, used); p.Task > 0 {
		share = (float64(p.Task-1) + share) / float64(g.tasks)
	}
	return share, strings.Join(append(parts, elapsed.Truncate(time.Second).String()), ", ")
}

// nearness is the errors that the target allows over the errors made. Accuracy over target would
// fill nine tenths of the bar at the first validation. One error more on each side lets the bar
// move under a target of 100%.
func (g *trainingGauge) nearness(accuracy float64) float64 {
	one := 1 / float64(g.validationSize)
	return min(1, (1-g.target+one)/(1-accuracy+one))
}

// threeDigits rounds away the digits that would only flicker.
func threeDigits(value float64) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(value, 'e', 2, 64), 64)
	return rounded
}

package main

import (
	"fmt"
	"math"
	"math/big"
	"slices"

	"github.com/dustin/go-humanize"

	"github.com/gpurun/gpurun/dataset"
	"github.com/gpurun/gpurun/engine"
)

// notesBefore returns what to know of the data and the settings before a run.
func notesBefore(config engine.Config, data *dataset.Set) []string {
	notes := data.Notes()
	for _, warning := range config.Warnings(data) {
		notes = append(notes, warning.String())
	}
	return notes
}

// notesAfter returns what only the result shows, given the notes from before the run.
func notesAfter(result *engine.Result, data *dataset.Set, before []string) (notes []string) {
	if result.Config.Order != "" {
		// The file has given the limit.
		for _, warning := range result.Config.Warnings(data) {
			if warning.Setting == "validate-every" && !slices.Contains(before, warning.String()) {
				notes = append(notes, warning.String())
			}
		}
	}
	if note := missedTarget(result); note != "" {
		notes = append(notes, note)
	}
	return notes
}

// missedTarget explains a run that ended at its limit above its target, or is empty. One that never
// validated has a warning of its own.
func missedTarget(result *engine.Result) string {
	c := result.Config
	ends := []engine.Task{{Status: result.Status, Samples: result.Samples, Accuracies: []float64{result.Accuracy}}}
	if len(result.Tasks) > 0 {
		ends = result.Tasks
	}
	for i, end := range ends {
		if end.Status == engine.Limit && c.TargetAccuracy > 0 && end.Accuracies[i] >= c.TargetAccuracy && end.Samples > c.ValidateEvery {
			divisor := new(big.Int).GCD(nil, nil, big.NewInt(end.Samples), big.NewInt(c.ValidateEvery))
			return fmt.Sprintf("the target was passed between the last validation and the limit of %s samples: try --validate-every %v", humanize.Comma(end.Samples), divisor)
		}
	}
	return ""
}

// largeInput is about the most that standardized tables reach.
const largeInput = 10

func divergenceAdvice(c engine.Config, data *dataset.Set) string {
	hasLargeInputs := func(set *dataset.Set) bool {
		smallest, largest := set.Range()
		scale := set.Scale()
		if c.InputScale != nil {
			scale = *c.InputScale
		}
		return scale*math.Max(-smallest, largest) > largeInput
	}
	advice := "try a smaller --lr, --init-std or --input-scale"
	if c.Standardize {
		advice = "try a smaller --lr or --init-std"
	} else if slices.ContainsFunc(data.Sets(), hasLargeInputs) {
		advice = "the inputs are large, so try --standardize (without --input-scale or --no-center), or else a smaller --lr"
	}
	if len(ownFormulas(c)) > 0 {
		advice = "a formula may have given a value that is not finite, as x/0, log(0) and sqrt(-1) do. If none can, " + advice
	}
	return advice
}

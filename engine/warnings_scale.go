package engine

import (
	"fmt"
	"math"
	"slices"

	"github.com/gpurun/gpurun/internal/model"
)

// scaleSamples are enough to tell orders of magnitude, and take under a millisecond of MNIST.
const scaleSamples = 256

// These bounds come from the default network on scikit-learn's wine, breast cancer, digits and iris,
// each as it is and rescaled in some 15 ways. They are of inputs as the network sees them.
const (
	// With less variance in all inputs together, 30 epochs mostly end far from the best accuracy.
	faintVariance = 0.1
	// A few inputs that each fill 0 to 1 have as little, but one of them deviates by more than this.
	faintDeviation = 0.125
	// Runs diverge from about this root mean square of one input.
	loudInput = 20
	// Inputs are drowned out by one that deviates this many times as much, unless their own deviation
	// is above drownedDeviation.
	drowningRatio, drownedDeviation = 50, 0.2
	// No input from 0 to 1 deviates by more, and such data has been scaled already.
	unitDeviation = 0.5
)

func (j job) scaleWarning() Warning {
	if j.config.Standardize {
		return Warning{}
	}
	for number, set := range j.tasks.listedSets() {
		samples := j.tasks.scaled(set, set.train)
		fault := scaleFault(samples)
		if fault == "" {
			continue
		}
		subject := "the inputs of " + j.setName(number)
		if j.tasks.scale == nil && samples.Scale != 1 {
			subject += fmt.Sprintf(", divided by %.0f as if they were pixels,", 1/samples.Scale)
		}
		problem := subject + " " + fault
		if j.tasks.scale != nil || j.tasks.noCenter {
			problem += " (the remedy replaces --input-scale and --no-center)"
		}
		return Warning{Problem: problem, Setting: "standardize", Value: "true"}
	}
	return Warning{}
}

// scaleFault completes a sentence about the inputs, or is empty if their scale is fit to learn from.
func scaleFault(samples model.Samples) string {
	moments := stored(samples.Split).Subsample(scaleSamples).Moments()
	var deviations []float64
	var variance, loudest float64
	for input, deviation := range moments.Deviations {
		deviation *= samples.Scale
		loudest = max(loudest, math.Hypot(moments.Means[input]*samples.Scale-samples.Mean, deviation))
		if deviation > 0 {
			deviations, variance = append(deviations, deviation), variance+deviation*deviation
		}
	}
	if len(deviations) == 0 {
		return ""
	}
	slices.Sort(deviations)
	median, widest := deviations[(len(deviations)-1)/2], deviations[len(deviations)-1]
	switch {
	case loudest > loudInput:
		return fmt.Sprintf("are so large (one is typically %.3g) that learning is likely to diverge", loudest)
	case variance < faintVariance && widest < faintDeviation:
		return fmt.Sprintf("vary so little (by a deviation of at most %.2g) that learning is likely to stall", widest)
	case widest > max(drowningRatio*median, unitDeviation) && median < drownedDeviation:
		return fmt.Sprintf("differ so much in scale (deviations of %.2g beside %.2g) that the small ones are likely to be ignored", median, widest)
	}
	return ""
}

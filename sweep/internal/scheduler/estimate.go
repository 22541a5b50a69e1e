package scheduler

import (
	"math"

	"github.com/gpurun/gpurun/engine"
)

// stepCost is the nanoseconds that a CPU takes for a sample of MNIST, its share of validation
// included. The figures are rounded from the paper's full preset, and only order the runs and
// weigh the progress.
type stepCost struct{ fixed, perPlasticUnit int }

// perUnit is for the forward pass, which frozen units need too.
const perUnit = 10

func stepCostOf(c engine.Config) stepCost {
	switch {
	case c.Optimizer == "adam" || c.WeightDecay > 0 || c.Mask == "synapse" && c.MaskDraw != "fixed":
		return stepCost{15_000, 400}
	case c.CacheThreshold > 0:
		return stepCost{15_000, 250}
	case c.Select == "layer":
		return stepCost{20_000, 70}
	case c.Mask == "synapse":
		return stepCost{15_000, 25}
	}
	return stepCost{6000, 10}
}

func plasticUnits(c engine.Config) int {
	switch {
	case c.CacheSpread || c.MaskDraw != "fixed":
	case c.Mask == "subnet" || c.Mask == "neuron":
		return c.Plastic
	case c.Mask == "output-only":
		return 0
	}
	return c.Hidden
}

// usualSamples guesses the samples to a target. More units need fewer, as the fourth root, and
// a slow rate or very few units need more.
func usualSamples(c engine.Config) float64 {
	const samplesAt100Units, slowRate, fewUnits = 70_000, 0.005, 50
	samples, units := float64(samplesAt100Units), plasticUnits(c)
	if units < fewUnits {
		samples *= 3
	} else if units > 100 && c.Mask != "synapse" {
		samples *= math.Sqrt(math.Sqrt(100 / float64(units)))
	}
	if rate := c.LR[0]; rate > 0 && rate < slowRate && c.Optimizer != "adam" {
		samples *= slowRate / rate
	}
	return samples
}

// estimate guesses how many samples a run will take, and how long. Shards depend on its every
// bit, so it adds only integers: a product plus a sum may be fused on one machine alone.
func estimate(c engine.Config, inputs int) (samples int64, cost float64) {
	samples = *c.MaxSamples
	if usual := usualSamples(c); c.TargetAccuracy > 0 && usual < float64(samples) {
		samples = int64(usual)
	}
	each := stepCostOf(c)
	step := each.fixed + each.perPlasticUnit*plasticUnits(c) + perUnit*c.Hidden
	const mnistInputs = 784
	return samples, float64(step) * float64(max(1, samples)) * float64(inputs) / mnistInputs
}

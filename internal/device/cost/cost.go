// Package cost guesses how long a run takes on a CPU core and on a GPU, from its settings and the
// size of its data. All times are in nanoseconds. It reads no clock, so a guess never varies.
package cost

import (
	"math"
	"reflect"
	"slices"
)

// Kind is a class of rules whose steps cost about the same.
type Kind int

// The kinds. Dense is every rule that has no other, and Kinds counts them.
const (
	Dense Kind = iota
	SynapseMask
	TopK
	Caching
	// EverySynapse is Adam, weight decay, synapse masks that are drawn anew, and formulas other than
	// a cost of the write alone.
	EverySynapse
	Kinds
)

// Run is the guess for one run.
type Run struct {
	Kind Kind
	// Samples is the guess, and Limit the most that the run can have, in all of its tasks.
	Samples, Limit int64
	// Work is one core's time for those samples. It orders a sweep's runs. Shards depend on its every bit.
	Work float64
	// Setup is the host's time before the first sample, on any device.
	Setup float64
	// CPUStep is one core's time for a sample, and GPUStep that of a GPU with all the Seats that the
	// run can keep busy. A seat is the place of one thread block.
	CPUStep, GPUStep float64
	Seats            int

	// widest is the units of the largest hidden layer.
	widest int
	// forward is one core's time for a validation sample.
	forward float64
}

// cpuSteps holds a core's time for a sample of MNIST, its share of validation included. Those of
// top-k and caching are about twice the measured ones. They must stay, as shards depend on them.
var cpuSteps = [Kinds]struct{ fixed, perPlasticUnit int }{
	Dense: {6000, 10}, SynapseMask: {15_000, 25}, TopK: {20_000, 70}, Caching: {15_000, 250}, EverySynapse: {15_000, 400},
}

const (
	mnistInputs = 784
	// perUnit is for the forward pass, which frozen units need too.
	perUnit = 10
	// These two are rounded from seconds.load at 100 and 10,000 units on an AMD EPYC (Zen 3).
	fixedSetup, setupPerSynapse = 1e6, 30
	// unitsPerThread is the chunk of units that the CPU device hands to a thread.
	unitsPerThread = 512
	// mostGain is a cautious limit to what threads gain. No more than two have been measured.
	mostGain = 8
)

// settings are the fields of engine.Config that a guess reads.
type settings struct {
	Hidden, Depth, Plastic                      int
	Widths                                      []int
	Optimizer, Mask, MaskDraw, Select, Sequence string
	Feedback, CacheTrigger                      string
	FeedbackStd                                 float64
	WeightDecay, CacheThreshold, TargetAccuracy float64
	CacheSpread                                 bool
	LR                                          [2]float64
	MaxSamples                                  *int64
	State, Propose, Score, Cost                 string
	// formulas is no field of a Config.
	formulas formulaWork
}

// Of makes the guess for a resolved engine.Config, which this package lies below and cannot name.
// If the tasks of a sequence have different limits, set its MaxSamples to their mean.
func Of(config any, inputs int) Run {
	var s settings
	for field, value := range reflect.ValueOf(&s).Elem().Fields() {
		if field.IsExported() {
			value.Set(reflect.ValueOf(config).FieldByName(field.Name).Convert(field.Type))
		}
	}
	s.formulas = s.formulaWork(config)
	samples, first := *s.MaxSamples, s.widths()[0]
	if usual := s.usualSamples(); s.TargetAccuracy > 0 && usual < float64(samples) {
		samples = int64(usual)
	}
	r := Run{Kind: s.kind(), Samples: s.forAllTasks(samples), Limit: s.forAllTasks(*s.MaxSamples), widest: slices.Max(s.widths())}
	each, width := cpuSteps[r.Kind], float64(inputs)/mnistInputs
	step := each.fixed + int(float64(each.perPlasticUnit)*s.triggerFactor())*s.plasticUnits(first) + perUnit*first
	step += int(s.chargedShare() * float64(cpuSteps[EverySynapse].perPlasticUnit*s.plasticUnits(first)))
	innerStep, innerForward := s.innerTimes()
	r.CPUStep, r.forward = float64(step)*width+innerStep, float64(perUnit*float64(first)*width)+innerForward

	// Each product is rounded before it is added: the two may be fused on one machine alone.
	steps := float64(max(1, r.Samples))
	r.Work = float64(step)*steps*float64(inputs)/mnistInputs + float64(innerStep*steps) + float64(r.forward*s.crossValidations())

	inner, _ := s.innerSynapses()
	r.Setup = fixedSetup + setupPerSynapse*(float64(first)*float64(inputs)+inner)
	r.GPUStep, r.Seats = s.gpuStep(width), s.seats()
	return r
}

// Gain is how many times as fast the run is on so many threads as on one.
func (r Run) Gain(threads int) float64 {
	return float64(max(1, min(threads, r.widest/unitsPerThread, mostGain)))
}

func (s settings) kind() Kind {
	switch {
	case s.Optimizer == "adam" || s.WeightDecay > 0 || s.Mask == "synapse" && s.redraws() || s.formulas == eachSynapse:
		return EverySynapse
	case s.CacheThreshold > 0:
		return Caching
	case s.Select == "layer":
		return TopK
	case s.Mask == "synapse":
		return SynapseMask
	}
	return Dense
}

// triggerFactor is how much longer a plastic synapse takes than under the default trigger. It is
// rounded from whole runs of 1000 units on an AMD EPYC (Zen 3).
func (s settings) triggerFactor() float64 {
	switch s.CacheTrigger {
	case "neuron":
		return 1.4
	case "neuron-sum":
		return 2.4
	}
	return 1
}

// redraws reports whether the mask changes from sample to sample.
func (s settings) redraws() bool { return s.MaskDraw != "fixed" && s.MaskDraw != "per-task" }

// plasticUnits returns how many of a layer's units learn.
func (s settings) plasticUnits(units int) int {
	switch {
	case s.CacheSpread || s.redraws():
	case s.Mask == "subnet" || s.Mask == "neuron":
		return min(s.Plastic, units)
	case s.Mask == "output-only":
		return 0
	}
	return units
}

// usualSamples guesses the samples to a target. More units need fewer, as the fourth root, and
// a slow rate or very few units need more. On MNIST two hidden layers need as many as one, and three
// twice as many; and random feedback that is 10 times weaker needs 3 times as many.
func (s settings) usualSamples() float64 {
	const samplesAt100Units, slowRate, fewUnits, usualFeedback = 70_000, 0.005, 50, 0.1
	samples, units := float64(samplesAt100Units), s.plasticUnits(s.widths()[0])
	if units < fewUnits {
		samples *= 3
	} else if units > 100 && s.Mask != "synapse" {
		samples *= math.Sqrt(math.Sqrt(100 / float64(units)))
	}
	if rate := s.LR[0]; rate > 0 && rate < slowRate && s.Optimizer != "adam" {
		samples *= slowRate / rate
	}
	if s.Feedback == "random" && s.FeedbackStd < usualFeedback {
		samples *= math.Sqrt(usualFeedback / s.FeedbackStd)
	}
	return samples * float64(max(1, len(s.widths())-1))
}

// Package cost guesses how long a run takes on a CPU core and on a GPU, from its settings and the
// size of its data. All times are in nanoseconds. It reads no clock, so a guess never varies.
package cost

import (
	"math"
	"reflect"
)

// Kind is a class of rules whose steps cost about the same.
type Kind int

// The kinds. Dense is every rule that has no other, and Kinds counts them.
const (
	Dense Kind = iota
	SynapseMask
	TopK
	Caching
	// EverySynapse is Adam, weight decay and synapse masks that are drawn anew.
	EverySynapse
	Kinds
)

// Run is the guess for one run.
type Run struct {
	Kind    Kind
	Samples int64
	// Work is one core's time for those samples. It orders a sweep's runs. Shards depend on its every bit.
	Work float64
	// Setup is the host's time before the first sample, on any device.
	Setup float64
	// CPUStep is one core's time for a sample, and GPUStep that of a GPU with all the Seats that the
	// run can keep busy. A seat is the place of one thread block.
	CPUStep, GPUStep float64
	Seats            int

	hidden int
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
	Hidden, Plastic                             int
	Optimizer, Mask, MaskDraw, Select           string
	WeightDecay, CacheThreshold, TargetAccuracy float64
	CacheSpread                                 bool
	LR                                          [2]float64
	MaxSamples                                  *int64
}

// Of makes the guess for a resolved engine.Config, which this package lies below and cannot name.
func Of(config any, inputs int) Run {
	var s settings
	for field, value := range reflect.ValueOf(&s).Elem().Fields() {
		value.Set(reflect.ValueOf(config).FieldByName(field.Name).Convert(field.Type))
	}
	r := Run{Kind: s.kind(), Samples: *s.MaxSamples, hidden: s.Hidden}
	if usual := s.usualSamples(); s.TargetAccuracy > 0 && usual < float64(r.Samples) {
		r.Samples = int64(usual)
	}
	// Work adds only integers: a product plus a sum may be fused on one machine alone.
	each := cpuSteps[r.Kind]
	step := each.fixed + each.perPlasticUnit*s.plasticUnits() + perUnit*s.Hidden
	r.Work = float64(step) * float64(max(1, r.Samples)) * float64(inputs) / mnistInputs

	width := float64(inputs) / mnistInputs
	r.Setup = fixedSetup + setupPerSynapse*float64(s.Hidden)*float64(inputs)
	r.CPUStep, r.forward = float64(step)*width, perUnit*float64(s.Hidden)*width
	r.GPUStep, r.Seats = max(shortestGPUStep, gpuSteps[r.Kind]*width), s.seats()
	return r
}

// Gain is how many times as fast the run is on so many threads as on one.
func (r Run) Gain(threads int) float64 {
	return float64(max(1, min(threads, r.hidden/unitsPerThread, mostGain)))
}

func (s settings) kind() Kind {
	switch {
	case s.Optimizer == "adam" || s.WeightDecay > 0 || s.Mask == "synapse" && s.MaskDraw != "fixed":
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

func (s settings) plasticUnits() int {
	switch {
	case s.CacheSpread || s.MaskDraw != "fixed":
	case s.Mask == "subnet" || s.Mask == "neuron":
		return s.Plastic
	case s.Mask == "output-only":
		return 0
	}
	return s.Hidden
}

// usualSamples guesses the samples to a target. More units need fewer, as the fourth root, and
// a slow rate or very few units need more.
func (s settings) usualSamples() float64 {
	const samplesAt100Units, slowRate, fewUnits = 70_000, 0.005, 50
	samples, units := float64(samplesAt100Units), s.plasticUnits()
	if units < fewUnits {
		samples *= 3
	} else if units > 100 && s.Mask != "synapse" {
		samples *= math.Sqrt(math.Sqrt(100 / float64(units)))
	}
	if rate := s.LR[0]; rate > 0 && rate < slowRate && s.Optimizer != "adam" {
		samples *= slowRate / rate
	}
	return samples
}

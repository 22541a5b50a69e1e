package conformance

import (
	"math"

	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/masks"
)

// option changes a draft. Those that scale with the rates must come after adam.
type option func(*draft)

func activation(g model.Activation) option { return func(d *draft) { d.Rule.Activation = g } }

func leak(slope float32) option { return func(d *draft) { d.Rule.Leak = slope } }

func crossEntropy(d *draft) { d.Rule.CrossEntropy = true }

func lazy(d *draft) { d.Rule.Lazy = true }

func perSynapse(d *draft) { d.Rule.PerSynapse = true }

func alphas(exponents ...float64) option { return func(d *draft) { d.Rule.Alphas = exponents } }

func zeroRate(layer int) option { return func(d *draft) { d.Rule.Rates[layer] = 0 } }

// adam moves every weight by about its rate, which must be smaller for that.
func adam(d *draft) {
	d.Rule.Adam = true
	d.Rule.Rates = [2]float32{float32(0.02 / (d.length * math.Sqrt(float64(d.Rule.Inputs+1)))), 0.02 / float32(d.Rule.Hidden+1)}
}

// weightDecay is of a size with the gradient in the hidden layer, without wiping out either layer.
func weightDecay(d *draft) {
	d.Rule.WeightDecay = 0.002 / max(d.Rule.Rates[0], d.Rule.Rates[1])
}

func outputOnly(d *draft) { d.Rule.Mask.Kind = masks.OutputOnly }

func synapseMask(hidden, output float64) option {
	return func(d *draft) { d.Rule.Mask.Kind, d.Rule.Mask.Fractions = masks.Synapse, [2]float64{hidden, output} }
}

// unitMask makes a share of the units plastic, and at least one.
func unitMask(kind masks.Kind, share float64) option {
	return func(d *draft) {
		d.Rule.Mask.Kind, d.Rule.Mask.Units = kind, max(1, int(share*float64(d.Rule.Hidden)))
	}
}

func drawn(draw masks.Draw) option { return func(d *draft) { d.Rule.Mask.Draw = draw } }

func compete(contest masks.Contest, fraction float64) option {
	return func(d *draft) { d.Rule.Competition.Contest, d.Rule.Competition.Fraction = contest, fraction }
}

// cache consolidates after about so many typical proposals, in the layer whose are smaller.
func cache(proposals float64, keep float32) option {
	return func(d *draft) {
		r := &d.Rule
		hidden, output := float64(r.Rates[0]), float64(r.Rates[1])
		if !r.Adam {
			hidden *= 0.3 * d.length / math.Sqrt(float64((r.Inputs+1)*(r.Hidden+r.Classes)))
			output *= 0.2
		}
		r.Cache.Threshold, r.Cache.Keep = float32(proposals*min(hidden, output)), keep
	}
}

func spread(d *draft) { d.Rule.Cache.Spread = true }

// tiedUnits starts the units at a drive of exactly 0, and in three groups with the same
// outgoing weights. Units that have not yet won then tie in activity and in error.
func tiedUnits(d *draft) {
	clear(d.Start[model.HiddenLayer])
	w2, width := d.Start[model.OutputLayer], d.Rule.Hidden+1
	for i := range w2 {
		if unit := i % width; unit < d.Rule.Hidden {
			w2[i] = w2[i-unit+unit%3]
		}
	}
}

// zeroOutputs ties all outputs at the first step, and makes its δ zero.
func zeroOutputs(d *draft) { clear(d.Start[model.OutputLayer]) }

// perfect starts with errors of exactly zero: no unit is active, the output biases spell
// the label 0, and the first samples have that label.
func perfect(steps int) option {
	return func(d *draft) {
		clear(d.Start[model.HiddenLayer])
		w2, width := d.Start[model.OutputLayer], d.Rule.Hidden+1
		for class := range d.Rule.Classes {
			w2[class*width+width-1] = 0
		}
		w2[width-1], d.perfectSteps = 1, steps
	}
}

// faintErrors shrinks δ to the size of Adam's ε.
func faintErrors(d *draft) {
	for i := range d.Start[model.OutputLayer] {
		d.Start[model.OutputLayer][i] *= 1e-7
	}
	d.Rule.Rates[model.OutputLayer] = 0
}

// raisedOutputs adds enough to every output for a naive softmax to overflow.
func raisedOutputs(d *draft) {
	for class := range d.Rule.Classes {
		d.Start[model.OutputLayer][(class+1)*(d.Rule.Hidden+1)-1] += 90
	}
}

func diverging(d *draft) {
	d.diverges, d.Rule.Rates = true, [2]float32{1e4, 1e4}
	if d.Rule.Adam {
		d.Rule.Rates = [2]float32{1e30, 1e30}
	}
}

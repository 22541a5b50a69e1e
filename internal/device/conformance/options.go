package conformance

import (
	"math"

	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/masks"
)

// option changes a draft. Those that scale with the rates must come after adam.
type option func(*draft)

func (d *draft) hidden() *model.Layer { return &d.Network.Layers[model.HiddenLayer] }

func (d *draft) rates() [2]float32 {
	return [2]float32{d.hidden().Propose.Rate, d.Network.Output().Propose.Rate}
}

func (d *draft) setRates(rates [2]float32) {
	d.hidden().Propose.Rate, d.Network.Output().Propose.Rate = rates[0], rates[1]
}

func (d *draft) hasAdam() bool { return d.hidden().Propose.Optimizer == model.Adam }

// stableRates make learning brisk but stable. Adam moves every weight by about its rate, which
// must be smaller for that.
func (d *draft) stableRates() [2]float32 {
	if d.hasAdam() {
		return [2]float32{float32(0.02 / (d.length * math.Sqrt(float64(d.shape.Inputs+1)))), 0.02 / float32(d.shape.Hidden+1)}
	}
	return [2]float32{float32(0.1 / (d.length * d.length)), 0.15 / float32(d.shape.Hidden+1)}
}

// mildDecay is of a size with the gradient in the hidden layer, without wiping out either layer.
func (d *draft) mildDecay() float32 { return 0.002 / max(d.rates()[0], d.rates()[1]) }

// typicalProposal is that of the layer whose proposals are smaller.
func (d *draft) typicalProposal() float64 {
	hidden, output := float64(d.rates()[0]), float64(d.rates()[1])
	if !d.hasAdam() {
		hidden *= 0.3 * d.length / math.Sqrt(float64((d.shape.Inputs+1)*(d.shape.Hidden+d.shape.Classes)))
		output *= 0.2
	}
	return min(hidden, output)
}

func (d *draft) inEveryLayer(change func(*model.Layer)) { d.Network = d.Network.With(change) }

func activation(g model.Activation) option { return func(d *draft) { d.hidden().Activation = g } }

func leak(slope float32) option { return func(d *draft) { d.hidden().Leak = slope } }

func crossEntropy(d *draft) { d.Network.Loss = model.CrossEntropy }

func lazy(d *draft) { d.Network.Lazy = true }

func perSynapse(d *draft) { d.inEveryLayer(func(l *model.Layer) { l.Charge.PerSynapse = true }) }

func alphas(exponents ...float64) option {
	return func(d *draft) { d.inEveryLayer(func(l *model.Layer) { l.Charge.Alphas = exponents }) }
}

func zeroRate(layer int) option { return func(d *draft) { d.Network.Layers[layer].Propose.Rate = 0 } }

func adam(d *draft) {
	d.inEveryLayer(func(l *model.Layer) { l.Propose.Optimizer = model.Adam })
	d.setRates(d.stableRates())
}

func weightDecay(d *draft) {
	d.inEveryLayer(func(l *model.Layer) { l.Propose.WeightDecay = d.mildDecay() })
}

func outputOnly(d *draft) { d.inEveryLayer(func(l *model.Layer) { l.Mask.Kind = masks.OutputOnly }) }

func synapseMask(hidden, output float64) option {
	return func(d *draft) {
		d.inEveryLayer(func(l *model.Layer) { l.Mask.Kind, l.Mask.Fraction = masks.Synapse, hidden })
		d.Network.Output().Mask.Fraction = output
	}
}

// unitMask makes a share of the units plastic, and at least one.
func unitMask(kind masks.Kind, share float64) option {
	return func(d *draft) {
		d.inEveryLayer(func(l *model.Layer) { l.Mask.Kind, l.Mask.Units = kind, max(1, int(share*float64(d.shape.Hidden))) })
	}
}

func drawn(draw masks.Draw) option {
	return func(d *draft) { d.inEveryLayer(func(l *model.Layer) { l.Mask.Draw = draw }) }
}

func selectBy(by masks.Contest, fraction float64) option {
	return func(d *draft) { d.hidden().Select = model.Select{By: by, Fraction: fraction} }
}

// cache consolidates after about so many typical proposals, and keeps a share of the rest.
func cache(proposals float64, keep float32) option {
	return func(d *draft) {
		d.inEveryLayer(func(l *model.Layer) {
			l.Write.CacheThreshold, l.Write.CacheDecay = float32(proposals*d.typicalProposal()), 1-float64(keep)
		})
	}
}

func spread(d *draft) { d.inEveryLayer(func(l *model.Layer) { l.Write.CacheSpread = true }) }

// tiedUnits starts the units at a drive of exactly 0, and in three groups with the same
// outgoing weights. Units that have not yet won then tie in activity and in error.
func tiedUnits(d *draft) {
	clear(d.Start[model.HiddenLayer])
	w2, width := d.Start[model.OutputLayer], d.shape.Hidden+1
	for i := range w2 {
		if unit := i % width; unit < d.shape.Hidden {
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
		w2, width := d.Start[model.OutputLayer], d.shape.Hidden+1
		for class := range d.shape.Classes {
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
	d.Network.Output().Propose.Rate = 0
}

// raisedOutputs adds enough to every output for a naive softmax to overflow.
func raisedOutputs(d *draft) {
	for class := range d.shape.Classes {
		d.Start[model.OutputLayer][(class+1)*(d.shape.Hidden+1)-1] += 90
	}
}

func diverging(d *draft) {
	d.diverges = true
	if d.setRates([2]float32{1e4, 1e4}); d.hasAdam() {
		d.setRates([2]float32{1e30, 1e30})
	}
}

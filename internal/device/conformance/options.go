package conformance

import (
	"slices"

	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/masks"
)

// option changes a draft. Those that scale with the rates must come after adam.
type option func(*draft)

func both(first, second option) option {
	return func(d *draft) {
		first(d)
		second(d)
	}
}

func (d *draft) inHiddenLayers(change func(*model.Layer)) {
	for i := range d.Network.Hidden() {
		change(&d.Network.Layers[i])
	}
}

func (d *draft) inEveryLayer(change func(*model.Layer)) { d.Network = d.Network.With(change) }

func activation(g model.Activation) option {
	return func(d *draft) { d.inHiddenLayers(func(l *model.Layer) { l.Activation = g }) }
}

func leak(slope float32) option {
	return func(d *draft) { d.inHiddenLayers(func(l *model.Layer) { l.Leak = slope }) }
}

func crossEntropy(d *draft) { d.Network.Loss = model.CrossEntropy }

func lazy(d *draft) { d.Network.Lazy = true }

func perSynapse(d *draft) { d.inEveryLayer(func(l *model.Layer) { l.Charge.PerSynapse = true }) }

func alphas(exponents ...float64) option {
	return func(d *draft) { d.inEveryLayer(func(l *model.Layer) { l.Charge.Alphas = exponents }) }
}

func zeroHiddenRates(d *draft) { d.inHiddenLayers(func(l *model.Layer) { l.Propose.Rate = 0 }) }

func zeroOutputRate(d *draft) { d.Network.Output().Propose.Rate = 0 }

func randomFeedback(d *draft) { d.Network.Feedback = model.RandomFeedback }

func threeTasks(d *draft) { d.tasks = 3 }

func adam(d *draft) {
	d.inEveryLayer(func(l *model.Layer) { l.Propose.Optimizer = model.Adam })
	d.useStableRates()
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
	return func(d *draft) {
		d.inHiddenLayers(func(l *model.Layer) { l.Select = model.Select{By: by, Fraction: fraction} })
	}
}

// cache consolidates after about so many typical proposals, and keeps a share of the rest.
func cache(proposals float64, keep float32) option {
	return func(d *draft) {
		d.inEveryLayer(func(l *model.Layer) {
			l.Write.CacheThreshold, l.Write.CacheDecay = float32(proposals*d.typicalProposal()), 1-float64(keep)
		})
	}
}

// triggered must come after cache. A sum gets as many times the threshold as the shortest row has synapses.
func triggered(trigger model.Trigger) option {
	return func(d *draft) {
		synapses := float32(1 + slices.Min(d.shape.sizes()[:len(d.Network.Layers)]))
		d.inEveryLayer(func(l *model.Layer) {
			if l.Write.CacheTrigger = trigger; trigger == model.SumInNeuron {
				l.Write.CacheThreshold *= synapses
			}
		})
	}
}

func spread(d *draft) { d.inEveryLayer(func(l *model.Layer) { l.Write.CacheSpread = true }) }

// tiedUnits starts the units at a drive of exactly 0, and in three groups with the same
// outgoing weights. Units that have not yet won then tie in activity and in error.
func tiedUnits(d *draft) {
	clear(d.Start[0])
	w2, width := d.Start[1], d.shape.Hidden+1
	for i := range w2 {
		if unit := i % width; unit < d.shape.Hidden {
			w2[i] = w2[i-unit+unit%3]
		}
	}
}

// tiedInputs makes the first layer's units respond in three ways only, and keeps them so.
func tiedInputs(d *draft) {
	w1, columns := d.Start[0], d.shape.Inputs+1
	for i := range w1 {
		w1[i] = 0
		if i%columns == columns-1 {
			w1[i] = float32(i / columns % 3)
		}
	}
	d.Network.Layers[0].Propose.Rate = 0
}

// zeroOutputs ties all outputs at the first step, and makes its δ zero.
func zeroOutputs(d *draft) { clear(d.Start[1]) }

// perfect starts with errors of exactly zero: no unit is active, the output biases spell
// the label 0, and the first samples have that label.
func perfect(steps int) option {
	return func(d *draft) {
		clear(d.Start[len(d.Start)-2])
		w2, width := d.Start[len(d.Start)-1], d.Network.Output().Columns()
		for class := range d.shape.Classes {
			w2[class*width+width-1] = 0
		}
		w2[width-1], d.perfectSteps = 1, steps
	}
}

// faintErrors shrinks δ to the size of Adam's ε.
func faintErrors(d *draft) {
	for i := range d.Start[1] {
		d.Start[1][i] *= 1e-7
	}
	d.Network.Output().Propose.Rate = 0
}

// raisedOutputs adds enough to every output for a naive softmax to overflow.
func raisedOutputs(d *draft) {
	for class := range d.shape.Classes {
		d.Start[1][(class+1)*(d.shape.Hidden+1)-1] += 90
	}
}

func diverging(d *draft) {
	d.diverges = true
	d.inEveryLayer(func(l *model.Layer) {
		if l.Propose.Rate = 1e4; d.hasAdam() {
			l.Propose.Rate = 1e30
		}
	})
}

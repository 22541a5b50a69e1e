package reference

import (
	"math"

	"github.com/gpurun/gpurun/internal/model"
)

// unitScales holds, for each of a layer's values in a pass, the size that its rounding error is in
// proportion to: the root sum of squares of its terms. It is 0 where the value is exact.
// In the output layer, a is y and delta is e.
type unitScales struct{ a, h, delta []float64 }

// synapseScales is the same for a layer's synapses.
type synapseScales struct{ weight, mean, proposal, transient, state, score []float64 }

func newSynapseScales(size int) synapseScales {
	zeros := func() []float64 { return make([]float64, size) }
	return synapseScales{zeros(), zeros(), zeros(), zeros(), zeros(), zeros()}
}

// scale finds the scales of the step on trial.
func (p *Probe) scale() {
	for i, l := range p.n.layers {
		// A weight that has shrunk keeps the error of when it was large.
		for synapse, w := range l.weights {
			p.next[i].weight[synapse] = max(p.past[i].weight[synapse], magnitude(w))
		}
	}
	x := make([]float64, len(p.n.pass.x))
	for input, value := range p.n.pass.x {
		x[input] = magnitude(value)
	}
	last := len(p.n.layers) - 1
	scales, inputs := make([]unitScales, last+1), [][]float64{x}
	for i := range scales {
		if scales[i].a = productScales(p.next[i].weight, inputs[i]); i < last {
			scales[i].h = p.activityScales(i, scales[i].a)
			inputs = append(inputs, scales[i].h)
		}
	}
	scales[last].delta = p.errorScales(scales[last].a)
	for i := last - 1; i >= 0; i-- {
		scales[i].delta = p.deltaScales(i, scales[i+1].delta)
	}
	p.units = scales
	for i, s := range scales {
		p.scaleProposals(i, s.delta, inputs[i])
	}
}

// activityScales ends with that of the constant 1.
func (p *Probe) activityScales(layer int, drives []float64) []float64 {
	h, scales := floats(p.n.pass.layers[layer].h), p.slopes(layer)
	for unit, drive := range drives {
		scales[unit] = max(magnitude(h[unit]), scales[unit]*drive)
	}
	return append(scales, 1)
}

func (p *Probe) deltaScales(layer int, above []float64) []float64 {
	scales := p.slopes(layer)
	for unit := range scales {
		var squares float64
		for row, e := range above {
			weight := p.next[layer+1].weight[row*(len(scales)+1)+unit]
			if p.n.rule.Feedback == model.RandomFeedback {
				weight = float64(p.n.problem.Feedback[layer+1][row*len(scales)+unit])
			}
			squares += weight * e * weight * e
		}
		scales[unit] *= math.Sqrt(squares)
	}
	return scales
}

// productScales is the scale of each row of a matrix times a vector.
func productScales(matrix, vector []float64) []float64 {
	scales := make([]float64, len(matrix)/len(vector))
	for row := range scales {
		var squares float64
		for i, w := range matrix[row*len(vector):][:len(vector)] {
			squares += w * w * vector[i] * vector[i]
		}
		scales[row] = math.Sqrt(squares)
	}
	return scales
}

// slopes bounds g′. A smooth slope may be computed from h, and then its error does not
// shrink with it, so saturation is a near miss.
func (p *Probe) slopes(layer int) []float64 {
	l := p.n.layers[layer]
	slopes := make([]float64, l.Units)
	for unit, a := range floats(p.n.pass.layers[layer].a)[:l.Units] {
		switch {
		case l.Activation == model.Sigmoid:
			slopes[unit] = 0.25
		case l.Activation == model.LeakyReLU && a < 0:
			slopes[unit] = float64(l.Leak)
		case l.Activation != model.ReLU || a > 0:
			slopes[unit] = 1
		}
	}
	return slopes
}

func (p *Probe) errorScales(y []float64) []float64 {
	pass, scales := p.n.pass, make([]float64, len(y))
	for class, e := range pass.errors() {
		target := float64(pass.onehot[class])
		switch {
		case p.n.rule.Loss == model.CrossEntropy:
			scales[class] = max(target, (target-float64(e))*max(1, y[class]))
		case e != 0 || y[class] != target:
			scales[class] = max(target, y[class])
		}
	}
	return scales
}

// scaleProposals follows layer.propose. Proposals that are masked get the scale 0.
func (p *Probe) scaleProposals(layer int, rows, columns []float64) {
	l, past, next := p.n.layers[layer], p.past[layer], p.next[layer]
	if p.n.gated() {
		copy(next.mean, past.mean)
		copy(next.state, past.state)
		clear(next.proposal)
		return
	}
	meanBias, squareBias := adamBiases(p.n.proposed)
	descent := floats(p.n.pass.layers[layer].descent.Value())
	for row, rowScale := range rows {
		for column, columnScale := range columns {
			i, scale := row*len(columns)+column, rowScale*columnScale
			if l.Propose.Optimizer == model.Adam {
				p.noteAdam(l, i, float64(descent[i]), scale, float64(meanBias), float64(squareBias))
				next.mean[i] = hypot(model.AdamBeta1*past.mean[i], (1-model.AdamBeta1)*scale)
				scale = next.mean[i] / float64(meanBias*(sqrt(l.square[i]/squareBias)+model.AdamEpsilon))
			}
			next.proposal[i] = float64(l.Propose.Rate) * max(scale, float64(l.Propose.WeightDecay)*next.weight[i])
		}
	}
	p.scaleFormulas(layer)
	for i := range next.proposal {
		if !l.mayPropose(i) {
			next.proposal[i] = 0
		}
	}
}

// hypot is math.Hypot without its slow care for overflow.
func hypot(a, b float64) float64 { return math.Sqrt(a*a + b*b) }

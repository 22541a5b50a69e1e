package reference

import (
	"math"

	"github.com/gpurun/gpurun/internal/model"
)

// unitScales holds, for each value of a pass, the size that its rounding error is in
// proportion to: the root sum of squares of its terms. It is 0 where the value is exact.
type unitScales struct{ a, h, y, e, delta []float64 }

// synapseScales is the same for a layer's synapses.
type synapseScales struct{ weight, mean, proposal, transient []float64 }

func newSynapseScales(size int) synapseScales {
	return synapseScales{make([]float64, size), make([]float64, size), make([]float64, size), make([]float64, size)}
}

// scale finds the scales of the step on trial.
func (p *Probe) scale() unitScales {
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
	var s unitScales
	s.a = productScales(p.next[model.HiddenLayer].weight, x)
	slopes := p.slopes()
	h := floats(p.n.pass.layers[model.HiddenLayer].h)
	s.h = make([]float64, len(h))
	for unit := range s.a {
		s.h[unit] = max(magnitude(h[unit]), slopes[unit]*s.a[unit])
	}
	s.h[len(s.a)] = 1
	s.y = productScales(p.next[model.OutputLayer].weight, s.h)
	s.e = p.errorScales(s)
	s.delta = make([]float64, len(s.a))
	for unit := range s.delta {
		var squares float64
		for class, e := range s.e {
			term := p.next[model.OutputLayer].weight[class*len(h)+unit] * e
			squares += term * term
		}
		s.delta[unit] = slopes[unit] * math.Sqrt(squares)
	}
	p.scaleProposals(model.HiddenLayer, s.delta, x)
	p.scaleProposals(model.OutputLayer, s.e, s.h)
	return s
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
func (p *Probe) slopes() []float64 {
	l := p.n.layers[model.HiddenLayer]
	slopes := make([]float64, l.Units)
	for unit, a := range floats(p.n.pass.layers[model.HiddenLayer].a)[:l.Units] {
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

func (p *Probe) errorScales(s unitScales) []float64 {
	pass, scales := p.n.pass, make([]float64, len(s.y))
	for class, e := range pass.errors() {
		target := float64(pass.onehot[class])
		switch {
		case p.n.rule.Loss == model.CrossEntropy:
			scales[class] = max(target, (target-float64(e))*max(1, s.y[class]))
		case e != 0 || s.y[class] != target:
			scales[class] = max(target, s.y[class])
		}
	}
	return scales
}

// scaleProposals follows layer.propose. Proposals that are masked get the scale 0.
func (p *Probe) scaleProposals(layer int, rows, columns []float64) {
	l, past, next := p.n.layers[layer], p.past[layer], p.next[layer]
	if p.n.gated() {
		copy(next.mean, past.mean)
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
			next.proposal[i] = 0
			if l.mayPropose(i) {
				next.proposal[i] = float64(l.Propose.Rate) * max(scale, float64(l.Propose.WeightDecay)*next.weight[i])
			}
		}
	}
}

// hypot is math.Hypot without its slow care for overflow.
func hypot(a, b float64) float64 { return math.Sqrt(a*a + b*b) }

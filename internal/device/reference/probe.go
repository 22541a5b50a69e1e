package reference

import (
	"math"
	"slices"

	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/masks"
)

// Probe is a reference network that can tell when rounding might change a step's outcome.
//
// A step makes discrete decisions: the signs of drives and writes, the gate, who wins, what
// consolidates. A decision's margin is its distance from going the other way, divided by the
// scale of the terms that were summed to reach it. Devices differ by some 1e-7 of that scale.
// An exact tie, between values that every device computes alike, is no near miss.
type Probe struct {
	model.Learner
	n *network
	// past holds the scales after the last step taken, and next those of the step on trial.
	past, next []synapseScales
	margin     float64
	// Of the step on trial: the scales of each layer's units, its states before the step, and the sum of one layer's costs.
	units  []unitScales
	states [][]float32
	costs  estimate
	// nodes is scratch for a formula.
	nodes []estimate
}

// NewProbe starts a network, like [Open].
func NewProbe(problem model.Problem) (*Probe, error) {
	n, err := open(problem)
	if err != nil {
		return nil, err
	}
	p := &Probe{Learner: n, n: n}
	for _, l := range n.layers {
		p.past, p.next = append(p.past, newSynapseScales(l.Synapses())), append(p.next, newSynapseScales(l.Synapses()))
	}
	return p, nil
}

// Try returns the margin of the closest decision in the step for a sample. It takes that
// step if the margin is at least clearance, and otherwise changes nothing.
func (p *Probe) Try(sample int32, clearance float64) (float64, error) {
	n := p.n
	proposed := n.proposed
	mean, square := make([][]float32, len(n.layers)), make([][]float32, len(n.layers))
	p.states = make([][]float32, len(n.layers))
	for i, l := range n.layers {
		mean[i], square[i], p.states[i] = slices.Clone(l.mean), slices.Clone(l.square), slices.Clone(l.state)
	}
	if err := n.decide(int(sample)); err != nil {
		return 0, err
	}
	if p.measure(); p.margin >= clearance {
		p.past, p.next = p.next, p.past
		return p.margin, n.write()
	}
	n.proposed = proposed
	for i, l := range n.layers {
		l.mean, l.square, l.state = mean[i], square[i], p.states[i]
	}
	return p.margin, nil
}

// note records a decision. One that nothing went into is exact.
func (p *Probe) note(distance, scale float64) {
	if distance = math.Abs(distance); scale != 0 && !(distance >= p.margin*scale) {
		p.margin = distance / scale
	}
}

func (p *Probe) measure() {
	n := p.n
	p.margin = math.Inf(1)
	p.scale()
	units := p.units
	if n.rule.Lazy {
		p.noteGate(units[len(units)-1].a)
	}
	if !n.gated() {
		p.noteSigns(units)
	}
	for i, l := range n.layers {
		for _, r := range l.rankings {
			p.noteRanking(i, r, units[i])
		}
		l.eachLoser(func(synapse int) { p.next[i].proposal[synapse] = 0 })
		p.costs = estimate{}
		if l.Write.Cached() {
			p.noteThresholds(i)
		} else if !n.gated() {
			p.noteWrites(i)
		}
		p.note(formulaPrecision*p.costs.value, p.costs.scale)
	}
}

func (p *Probe) noteGate(scales []float64) {
	y, label := p.n.pass.outputs(), p.n.pass.label
	for class := range y {
		if class != label {
			p.note(float64(y[label]-y[class]), scales[label]+scales[class])
		}
	}
}

// noteSigns covers the factors of the proposals, whose signs and zeros decide m0 and LTP.
func (p *Probe) noteSigns(scales []unitScales) {
	for i, signals := range p.n.pass.layers {
		for unit, scale := range scales[i].delta {
			p.note(float64(floats(signals.delta)[unit]), scale)
			if i < len(scales)-1 {
				p.note(float64(floats(signals.a)[unit]), scales[i].a[unit])
			}
		}
	}
}

// noteRanking holds each winner against the best loser, and each loser against the last winner.
func (p *Probe) noteRanking(layer int, r ranking, units unitScales) {
	if len(r.losers) == 0 {
		return
	}
	l, scales := p.n.layers[layer], p.next[layer].proposal
	switch l.Select.By {
	case masks.ByError:
		scales = units.delta
	case masks.ByActivity:
		scales = units.h
	}
	if l.scores != nil {
		scales = p.next[layer].score
	}
	// Within a row of an outer product, an error in δ changes no rank.
	outer, width := l.OuterProposal && !l.selectsUnits(), int32(l.Columns())
	compare := func(winner, loser candidate) {
		first, second := scales[winner.index], scales[loser.index]
		if winner.size == loser.size && first == second {
			return
		}
		if unit := winner.index / width; outer && unit == loser.index/width && units.delta[unit] != 0 {
			share := magnitude(floats(p.n.pass.layers[layer].delta)[unit]) / units.delta[unit]
			first, second = share*first, share*second
		}
		p.note(float64(winner.size-loser.size), max(first, second))
	}
	for _, winner := range r.winners {
		compare(winner, r.losers[0])
	}
	for _, loser := range r.losers {
		compare(r.winners[len(r.winners)-1], loser)
	}
}

// smallestWrite is far enough from underflow for any order of a write's factors.
const smallestWrite = 1e-30

// noteWrites covers the sums in Adam, weight decay and formulas, which can cancel, and underflow.
func (p *Probe) noteWrites(layer int) {
	l := p.n.layers[layer]
	for i, change := range l.proposals {
		scale := p.next[layer].proposal[i]
		if !l.OuterProposal {
			p.note(float64(change), scale)
		}
		if scale != 0 && magnitude(change) < smallestWrite {
			p.margin = 0
		}
		p.noteCost(layer, i, change, scale)
	}
}

// adamPrecision is the error in one of Adam's steps, whose size is about 1, that counts as a flip.
const adamPrecision = 1e-3

// noteAdam covers Adam's division by the gradient's own size, which magnifies the error of a
// gradient that nearly cancelled.
func (p *Probe) noteAdam(l *layer, synapse int, g, scale, meanBias, squareBias float64) {
	root := math.Sqrt(float64(l.square[synapse]) / squareBias)
	if root == 0 {
		return
	}
	step := float64(l.mean[synapse]) / meanBias / (root + model.AdamEpsilon)
	slope := ((1-model.AdamBeta1)/meanBias - step*(1-model.AdamBeta2)*g/(squareBias*root)) / (root + model.AdamEpsilon)
	p.note(adamPrecision, math.Abs(slope)*scale)
}

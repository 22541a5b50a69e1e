package reference

import (
	"math"
	"slices"

	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/masks"
)

// decide takes a step up to the write, and leaves each layer's Δ in its proposals.
func (n *network) decide(sample int) error {
	label := n.problem.Train.Label(sample)
	if err := n.pass.run(n.train, sample, label); err != nil {
		return err
	}
	n.plastic, n.contests = n.drawMask(label), n.contests[:0]
	if n.gated() {
		for _, l := range n.layers {
			clear(l.proposals)
		}
		return nil
	}
	n.proposed++
	for i, l := range n.layers {
		l.propose(floats(n.pass.descent[i].Value()), n.proposed)
		if !n.rule.Cache.Spread {
			l.mask(n.plastic[i])
		}
	}
	n.compete()
	return nil
}

// write ends the step that decide began.
func (n *network) write() {
	for i, l := range n.layers {
		if n.rule.Cache.On() {
			l.writeThroughCache(n.plastic[i])
		} else {
			l.write()
		}
	}
	notFinite := func(y float32) bool { return !(magnitude(y) <= math.MaxFloat32) }
	n.nonFinite = n.nonFinite || slices.ContainsFunc(floats(n.pass.y), notFinite)
	n.steps++
}

// gated reports whether the rule is lazy and the sample already classified correctly.
func (n *network) gated() bool {
	y := floats(n.pass.y)
	return n.rule.Lazy && slices.Index(y, slices.Max(y)) == n.pass.label
}

// plasticity says of each synapse whether it is plastic. It is laid out like the weights.
type plasticity [2][]bool

func (n *network) drawMask(label int) plasticity {
	if n.rule.Mask.Draw == masks.Fixed {
		label = 0
	}
	if plastic, known := n.drawn[label]; known {
		return plastic
	}
	plastic := spellOut(n.rule, n.rule.Mask.At(n.steps, label))
	if n.rule.Mask.Draw != masks.PerSample {
		n.drawn[label] = plastic
	}
	return plastic
}

func spellOut(rule model.Rule, mask masks.Plastic) plasticity {
	var plastic plasticity
	for i, size := range rule.Synapses() {
		plastic[i] = make([]bool, size)
	}
	for synapse := range plastic[model.HiddenLayer] {
		plastic[model.HiddenLayer][synapse] = mask.Incoming(synapse/(rule.Inputs+1), synapse%(rule.Inputs+1))
	}
	for synapse := range plastic[model.OutputLayer] {
		plastic[model.OutputLayer][synapse] = mask.Outgoing(synapse/(rule.Hidden+1), synapse%(rule.Hidden+1))
	}
	return plastic
}

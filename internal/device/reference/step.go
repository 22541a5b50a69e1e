package reference

import (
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
	plastic, gated := n.drawMask(label), n.gated()
	if !gated {
		n.proposed++
	}
	inputs := n.pass.x
	for i, l := range n.layers {
		l.plastic, l.rankings = plastic[i], l.rankings[:0]
		signals := n.pass.layers[i]
		l.observe(inputs, floats(signals.h), floats(signals.delta), n.steps)
		inputs = floats(signals.h)
		if gated {
			clear(l.proposals)
			continue
		}
		l.propose(floats(signals.descent.Value()), n.proposed)
		if err := l.applyFormulas(); err != nil {
			return err
		}
		l.mask()
		l.selectWinners(floats(signals.delta), floats(signals.h), n.steps)
	}
	return nil
}

// write ends the step that decide began.
func (n *network) write() error {
	for _, l := range n.layers {
		if l.Write.Cached() {
			l.writeThroughCache()
		} else {
			l.write()
		}
		if err := l.chargeCost(); err != nil {
			return err
		}
		n.nonFinite = n.nonFinite || l.nonFinite
	}
	n.nonFinite = n.nonFinite || slices.ContainsFunc(n.pass.outputs(), notFinite)
	n.steps++
	return nil
}

// gated reports whether the rule is lazy and the sample already classified correctly.
func (n *network) gated() bool {
	y := n.pass.outputs()
	return n.rule.Lazy && slices.Index(y, slices.Max(y)) == n.pass.label
}

// plasticity says of each synapse whether it is plastic. It is laid out like the weights.
type plasticity [][]bool

func (n *network) drawMask(label int) plasticity {
	draw := n.rule.First().Mask.Draw
	if draw != masks.PerClass {
		label = 0
	}
	if plastic, known := n.drawn[label]; known {
		return plastic
	}
	var plastic plasticity
	for i, l := range n.layers {
		plastic = append(plastic, spellOut(l.LayerRule, n.rule.Plastic(i, model.Occasion{Step: n.steps, Label: label, Task: n.task})))
	}
	if draw != masks.PerSample {
		n.drawn[label] = plastic
	}
	return plastic
}

func spellOut(l *model.LayerRule, mask model.Plastic) []bool {
	plastic, columns := make([]bool, l.Synapses()), l.Columns()
	for synapse := range plastic {
		plastic[synapse] = mask.Contains(synapse/columns, synapse%columns)
	}
	return plastic
}

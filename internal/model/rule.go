package model

import (
	"github.com/gpurun/gpurun/internal/random"
	"github.com/gpurun/gpurun/masks"
)

// Rule is a [Network] with all that follows from it. Devices read it, and decide nothing of
// this kind themselves.
type Rule struct {
	Objective
	Feedback Feedback
	Layers   []LayerRule
	Features []Feature
}

// LayerRule is a [Layer] with all that follows from it.
//
// Each fact permits a shortcut, and holds only for the features that are listed for it here.
// A new feature therefore takes no shortcut until someone has thought about it.
type LayerRule struct {
	Layer
	// Number counts the layers from 1.
	Number int
	// Selection counts the winners and breaks the ties of the stage Select.
	Selection masks.Competition
	// Masks draws the masks of a hidden layer, together with those of the layer above, as a subnet ties
	// the two. The output layer has that of the last hidden one. [Rule.Plastic] puts the parts together.
	Masks masks.Mask
	// OuterProposal is set if the proposal is the outer product rate·δ·xᵀ and nothing more, and no
	// formula needs to see the factors of a synapse that is masked.
	OuterProposal bool
	// DirectWrite is set if a write is w += Δ, so that a synapse with no proposal stays as it is.
	DirectWrite bool
	// RankOne is set if what a step adds to the weights is still one outer product after all
	// stages. A device can then apply a block of steps as one matrix product.
	RankOne bool
	Winners WinnerForm
	// Only the first PlasticUnits rows can ever change, and in them only the bias and the
	// synapses from the first PlasticInputs inputs.
	PlasticUnits, PlasticInputs int
}

// WinnerForm is the pattern that the winners of a selection make in a layer's matrix.
type WinnerForm int

const (
	// AllWin is no selection.
	AllWin WinnerForm = iota
	// WholeUnits is some rows, with all their plastic synapses.
	WholeUnits
	// SameInputs is the same plastic columns in every row: within a row of an outer product, the
	// largest proposals are those of the largest inputs.
	SameInputs
	// Staircase is, with the plastic inputs ranked by size, the first so many of them in each row.
	Staircase
	// AnySynapses has no pattern.
	AnySynapses
)

// AmongSynapses reports whether single synapses win or lose, and not whole units.
func (f WinnerForm) AmongSynapses() bool { return f != AllWin && f != WholeUnits }

var (
	// unitMasks open or close whole rows and columns.
	unitMasks = Support{"mask=neuron", "mask=subnet", "mask=output-only", "mask-draw=per-sample", "mask-draw=per-class", "mask-draw=per-task"}
	// fixedMasks are the same for every sample, and put their plastic units first.
	fixedMasks = Support{"mask=synapse", "mask=neuron", "mask=subnet", "mask=output-only"}
	// topK keep a share of the candidates.
	topK = Support{"select=layer", "select=neuron", "select=by-error", "select=by-activity"}
	// maskedWrites leave a masked synapse as it is.
	maskedWrites = Support{"cache-threshold", "cache-trigger=neuron", "cache-trigger=neuron-sum"}
)

// Rule works out what follows from the network.
func (n Network) Rule() *Rule {
	r := &Rule{Objective: n.Objective, Feedback: n.Feedback, Features: n.features()}
	plain := Plain(n.Sizes()...)
	for i, l := range n.Layers {
		r.Layers = append(r.Layers, l.rule(plain.Layers[i], n.masks(min(i, len(n.Layers)-2)), r.HasSynapseFormulas()))
		r.Layers[i].Number = i + 1
	}
	first, plainFirst := n.Layers[0], plain.Layers[0]
	if fixedMasks.Covers(departures(&first.Mask, &plainFirst.Mask)) && maskedWrites.Covers(departures(&first.Write, &plainFirst.Write)) {
		for i := range r.Layers {
			plastic := r.Plastic(i, Occasion{})
			r.Layers[i].PlasticUnits, r.Layers[i].PlasticInputs = plastic.Units.Count, plastic.Inputs.Count
		}
	}
	return r
}

// First returns the layer that receives the samples.
func (r *Rule) First() *LayerRule { return &r.Layers[0] }

// Output returns the last layer.
func (r *Rule) Output() *LayerRule { return &r.Layers[len(r.Layers)-1] }

// Hidden returns the layers below it.
func (r *Rule) Hidden() []LayerRule { return r.Layers[:len(r.Layers)-1] }

func (l Layer) rule(plain Layer, mask masks.Mask, hasFormulas bool) LayerRule {
	r := LayerRule{
		Layer: l, Selection: masks.Competition{Contest: l.Select.By, Fraction: l.Select.Fraction, Seed: mask.Seed}, Masks: mask,
		OuterProposal: departures(&l.Propose, &plain.Propose) == nil && !hasFormulas, DirectWrite: departures(&l.Write, &plain.Write) == nil,
		PlasticUnits: l.Units, PlasticInputs: l.Inputs,
	}
	staysOuter := r.OuterProposal && (l.Write.CacheSpread || unitMasks.Covers(departures(&l.Mask, &plain.Mask)))
	selection := departures(&l.Select, &plain.Select)
	switch {
	case selection == nil:
		r.Winners = AllWin
	case Support{"select=by-error", "select=by-activity"}.Covers(selection):
		r.Winners = WholeUnits
	case staysOuter && Support{"select=neuron"}.Covers(selection):
		r.Winners = SameInputs
	case staysOuter && Support{"select=layer"}.Covers(selection):
		r.Winners = Staircase
	default:
		r.Winners = AnySynapses
	}
	r.RankOne = staysOuter && r.DirectWrite && (r.Winners == AllWin || r.Winners == WholeUnits || r.Winners == SameInputs)
	return r
}

func (n Network) masks(hidden int) masks.Mask {
	l, above := n.Layers[hidden], n.Layers[hidden+1]
	return masks.Mask{
		Kind: l.Mask.Kind, Draw: l.Mask.Draw, Units: l.Mask.Units, Seed: random.LayerSeed(n.Seed, hidden),
		Fractions: [2]float64{l.Mask.Fraction, above.Mask.Fraction},
		Inputs:    l.Inputs, Hidden: l.Units, Classes: above.Units,
	}
}

// WithoutIdleStages drops a mask or a selection that excludes nothing, so that such a run takes
// the unrestricted path and gives its very bits.
func (n Network) WithoutIdleStages() Network {
	first, plain := n.Layers[0], Plain(n.Sizes()...).Layers[0]
	idleMask, rule := fixedMasks.With(unitMasks...).Covers(departures(&first.Mask, &plain.Mask)), n.Rule()
	for i := range rule.Layers {
		idleMask = idleMask && rule.Plastic(i, Occasion{}).isWhole()
	}
	idleSelection := first.Select.Fraction == 1 && topK.With("score").Covers(departures(&first.Select, &plain.Select))
	return n.With(func(l *Layer) {
		if idleMask {
			l.Mask, l.Write.CacheSpread = plain.Mask, false
		}
		if idleSelection {
			l.Select.By, l.Select.Score = plain.Select.By, nil
		}
	})
}

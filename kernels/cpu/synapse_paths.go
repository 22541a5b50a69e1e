package cpu

import (
	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/masks"
)

// The plastic shares up to which visiting single synapses beats rows with gates, as measured on
// Zen 3 with MNIST.
const (
	// sparseShare is for a fixed mask.
	sparseShare = 0.4
	// listShare is for masks that change.
	listShare = 0.02
)

var sparseSupports = everyPathSupports.With("mask=synapse", "mask-draw=per-sample", "mask-draw=per-class")

// sparsePath learns under a mask of synapses, in the way that suits its draw and its fraction.
var sparsePath = pathKind{
	takes: func(rule *model.Rule) bool {
		return sparseSupports.Covers(rule.Features) && rule.First().Mask.Kind == masks.Synapse
	},
	open: func(s *stepper) path {
		switch w := newStepwise(s); {
		case suitsSparse(s.hiddenRule.Masks):
			return newSparse(w)
		case suitsDeferred(s.hiddenRule.Masks, s.classes):
			return newDeferred(w)
		default:
			return newMasked(w)
		}
	},
	bytes: func(rule *model.Rule) float64 {
		switch {
		case suitsSparse(rule.First().Masks):
			return sparseBytes(rule.First())
		case suitsDeferred(rule.First().Masks, rule.Output().Units):
			return deferredBytes(rule.First().Masks, rule.Output().Units)
		}
		return 0
	},
}

// lasts reports whether a mask is the same throughout a task.
func lasts(mask masks.Mask) bool { return mask.Draw == masks.Fixed || mask.Draw == masks.PerTask }

func suitsSparse(mask masks.Mask) bool {
	return lasts(mask) && mask.Fractions[0] <= sparseShare
}

// suitsDeferred reports whether a mask has gates, and all its draws are kept.
func suitsDeferred(mask masks.Mask, classes int) bool {
	return mask.Fractions[0] > listShare && (lasts(mask) || mask.Draw == masks.PerClass && keptDraws(mask, classes) == classes)
}

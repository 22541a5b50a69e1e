package cpu

import (
	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/kernels"
	"github.com/gpurun/gpurun/masks"
)

// What each path computes. A new feature goes on the list of the general path first, and on that
// of a fast path once the fast path knows it.
var (
	// everyPathSupports holds what the paths do in code that they share.
	everyPathSupports = model.Support{
		"activation=relu", "activation=elu", "activation=sigmoid", "loss=cross-entropy", "lazy",
		"select=by-error", "select=by-activity", "alpha", "per-synapse",
	}
	blockedSupports = everyPathSupports.With(
		"mask=neuron", "mask=subnet", "mask=output-only", "mask-draw=per-sample", "mask-draw=per-class", "select=neuron")
	sparseSupports   = everyPathSupports.With("mask=synapse")
	stepwiseSupports = blockedSupports.With(
		"optimizer=adam", "weight-decay", "mask=synapse", "select=layer", "cache-threshold", "cache-spread")
)

// sparseShare is the plastic share below which lists of synapses beat gated rows.
const sparseShare = 0.4

func takesBlocked(rule *model.Rule) bool {
	return rule.First().RankOne && blockedSupports.Covers(rule.Features)
}

func takesSparse(rule *model.Rule) bool {
	mask := rule.First().Mask
	return sparseSupports.Covers(rule.Features) && mask.Kind == masks.Synapse && mask.Fraction <= sparseShare
}

// path is one way to compute a rule. Its methods are the kernels of package kernels, and find
// their arguments in the network's operands.
type path interface {
	forward(kernels.Span)
	backward(kernels.Span)
	selectWinners(kernels.Span)
	write(kernels.Span)
	charge(kernels.Span)
}

// newPath returns the fastest path that supports the stepper's rule.
func newPath(s *stepper) path {
	switch {
	case takesBlocked(s.rule):
		return newBlocked(s)
	case takesSparse(s.rule):
		return newSparse(newStepwise(s))
	}
	return newStepwise(s)
}

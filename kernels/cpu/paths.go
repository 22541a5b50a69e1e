package cpu

import (
	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/kernels"
)

// What each path computes. A new feature goes on the list of the general path first, and on that
// of a fast path once the fast path knows it.
var (
	// everyPathSupports holds what the paths do in code that they share.
	everyPathSupports = model.Support{
		"activation=relu", "activation=elu", "activation=sigmoid", "loss=cross-entropy", "lazy",
		"select=by-error", "select=by-activity", "alpha", "cost", "per-synapse", "mask-draw=per-task", model.Depth, "feedback=random",
	}
	stepwiseSupports = everyPathSupports.With(
		"mask=neuron", "mask=subnet", "mask=output-only", "mask-draw=per-sample", "mask-draw=per-class", "select=neuron",
		"optimizer=adam", "weight-decay", "mask=synapse", "select=layer", "cache-threshold", "cache-spread",
		"cache-trigger=neuron", "cache-trigger=neuron-sum").With(model.SynapseFormulas...)
)

// path is one way to compute a rule. Its methods are the kernels of package kernels, and find
// their arguments in the network's operands.
type path interface {
	forward(kernels.Span)
	backward(kernels.Span)
	selectWinners(kernels.Span)
	write(kernels.Span)
	charge(kernels.Span)
	// beginTask takes note of the next task's mask, and of the tiles' fresh sums.
	beginTask()
}

// pathKind describes a path to those who choose one.
type pathKind struct {
	takes func(*model.Rule) bool
	open  func(*stepper) path
	// bytes estimates the memory that the path needs beyond the network's.
	bytes func(*model.Rule) float64
}

// pathFor returns the fastest path that supports a rule.
func pathFor(rule *model.Rule) pathKind {
	for _, kind := range []pathKind{blockedPath, stairsPath, sparsePath, cachedPath} {
		if kind.takes(rule) {
			return kind
		}
	}
	return pathKind{open: func(s *stepper) path { return newStepwise(s) }, bytes: noBytes}
}

func noBytes(*model.Rule) float64 { return 0 }

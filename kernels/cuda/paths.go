//go:build gpu

package cuda

// #include "run.h"
import "C"

import (
	"math"
	"slices"

	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/masks"
)

// What each path computes. A new feature goes on the list of the general path first, and on that
// of a faster one once that knows it.
var (
	// common is what the steps do for all paths, and a mask that changes only between requests.
	common = model.Support{
		"activation=relu", "activation=elu", "activation=sigmoid", "loss=cross-entropy", "lazy", model.Depth, "feedback=random", "mask-draw=per-task",
	}
	unitMasks  = model.Support{"mask=neuron", "mask=subnet", "mask=output-only"}
	draws      = model.Support{"mask-draw=per-sample", "mask-draw=per-class"}
	amongUnits = model.Support{"select=by-error", "select=by-activity"}
	itemised   = model.Support{"alpha", "cost", "per-synapse"}

	outerSupports     = slices.Concat(common, unitMasks, draws, amongUnits, itemised).With("select=neuron")
	listsSupports     = slices.Concat(common, amongUnits, itemised).With("mask=synapse")
	staircaseSupports = slices.Concat(common, unitMasks, draws, itemised).With("select=layer")
	cacheSupports     = slices.Concat(common, unitMasks, amongUnits).With("alpha", "cost", "cache-threshold", "cache-spread")
	// plainOutputSupports is for the output layer's fast write.
	plainOutputSupports = slices.Concat(common, unitMasks, draws, amongUnits).With("mask=synapse", "select=layer", "select=neuron")
	generalSupports     = slices.Concat(plainOutputSupports, itemised, model.SynapseFormulas).With(
		"optimizer=adam", "weight-decay", "cache-threshold", "cache-spread", "cache-trigger=neuron", "cache-trigger=neuron-sum")
)

func (h *layerPlan) chooseSelection() int {
	switch {
	case h.rows == 0 || h.Winners == model.AllWin:
		return C.NO_SELECTION
	case h.Winners == model.SameInputs:
		return C.SAME_INPUTS
	case h.Winners == model.Staircase && h.sortSize() <= C.SORTED_INPUTS:
		return C.STAIRS
	default:
		return map[masks.Contest]int{
			masks.ByError: C.UNITS_BY_ERROR, masks.ByActivity: C.UNITS_BY_ACTIVITY,
			masks.InLayer: C.SYNAPSES_IN_LAYER, masks.InNeuron: C.SYNAPSES_IN_NEURON,
		}[h.Select.By]
	}
}

func (h *layerPlan) choosePath(features []model.Feature) int {
	// A synapse mask may be on other layers alone.
	unmasked := h.OuterProposal && listsSupports.Covers(features) && !isPartial(h.plastic.Hidden)
	rankOne := (h.RankOne && outerSupports.Covers(features) || unmasked) && h.Columns() <= outerColumns
	// Updates shrink about as the root of the number of units grows.
	rare := float64(h.Write.CacheThreshold)*math.Sqrt(float64(h.Units)/100) >= tuning.rareConsolidation*float64(h.Propose.Rate)
	switch {
	case h.level > 0 && rankOne:
		return C.RANK_ONE
	case h.level > 0:
		// The other paths need a block's inputs in advance.
		return C.GENERAL
	case rankOne:
		return C.OUTER
	case isPartial(h.plastic.Hidden) && listsSupports.Covers(features) && h.Columns() <= listColumns:
		return C.LISTS
	case h.selection == C.STAIRS && staircaseSupports.Covers(features):
		return C.STAIRCASE
	case h.Write.Cached() && cacheSupports.Covers(features) && rare:
		return C.CACHE
	}
	return C.GENERAL
}

func (h *layerPlan) passesEachStep() bool {
	return h.path == C.CACHE || h.path == C.GENERAL || h.path == C.RANK_ONE
}

// selectsInSteps reports whether the owners find the winners together, once the step's errors are known.
func (h *layerPlan) selectsInSteps() bool {
	return h.selection != C.NO_SELECTION && h.selection != C.SAME_INPUTS
}

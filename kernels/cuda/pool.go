//go:build gpu

package cuda

// #include "run.h"
import "C"

import "github.com/gpurun/gpurun/internal/model"

const (
	// cellFloats is one cell of every thread.
	cellFloats = 4 * C.THREADS
	// Cells leave this much for the fields, which is enough for a tile of units and ten classes.
	leastFieldFloats = 20 * C.TILE
)

// pathFields returns Run.history, and how many fields of a unit the path uses.
func pathFields(path int) (history, fields int) {
	switch path {
	case C.LISTS:
		return C.LIST_STEPS, C.PAIRS + C.PAIR_COUNT
	case C.STAIRCASE:
		return 1, C.POSSIBLE + 1
	case C.RANK_ONE:
		return 1, C.CUT + 1
	case C.GENERAL:
		return 1, C.DELTA + 1
	}
	return C.GROUP, C.UPDATE + C.GROUP
}

// fields is all that a unit of the layer has.
func (p *plan) fields(h *layerPlan) int {
	switch {
	case !h.isLast:
		return h.firstClassField + 1
	case p.rule.Feedback == model.RandomFeedback:
		return h.firstClassField + 2*p.classes
	}
	return h.firstClassField + p.classes
}

// dividePool lays out shared memory for the steps: the table of the first layer's path, the room that
// all layers use in turn, the staged inputs and the formulas' cells if they fit, and last the fields.
func (p *plan) dividePool() {
	switch first := p.first(); first.path {
	case C.OUTER:
		p.selectionAt = C.GROUP * block
	case C.LISTS:
		p.stagedFloats = 2 * C.LIST_STEPS * (first.Columns() + 1)
	case C.CACHE:
		p.stagedFloats = (C.GROUP + 1) * first.pitch
	}
	for _, h := range p.hidden {
		p.fieldsAt = max(p.fieldsAt, p.selectionAt+h.passingFloats())
	}
	if p.stagedAt = -1; p.stagedFloats > 0 && p.fieldsAt+p.stagedFloats <= tuning.pool {
		p.stagedAt, p.fieldsAt = p.fieldsAt, p.fieldsAt+p.stagedFloats
	}
	for _, layer := range p.programs {
		if layer != nil {
			p.cellFloats = max(p.cellFloats, layer.cells*cellFloats)
		}
	}
	if p.cellsAt = -1; p.cellFloats > 0 && p.fieldsAt+p.cellFloats+leastFieldFloats <= tuning.pool {
		p.cellsAt, p.fieldsAt = p.fieldsAt, p.fieldsAt+p.cellFloats
	}
}

// passingFloats is the room that the layer needs within a step, and leaves nothing in.
func (h *layerPlan) passingFloats() (floats int) {
	// The errors that come down from an inner layer are summed there too.
	if h.selectsInSteps() || h.level > 0 {
		floats = C.SELECTION_WORDS
	}
	if h.selection == C.STAIRS {
		floats += roundUp(h.sortSize(), 4)
	}
	switch {
	case h.path == C.STAIRCASE:
		return max(floats, C.PREFIX_RANKS*block)
	case h.selection == C.STAIRS && h.level > 0:
		return max(floats, roundUp(C.RANKING_WORDS+2*(h.Columns()+4), 4))
	}
	return floats
}

// placeFields returns Task.fieldsAt for a team, and whether all layers have theirs in shared memory.
// The last layer goes first, as it uses its fields most.
func (p *plan) placeFields(members int) (places [C.DEEPEST]C.int, allNear bool) {
	next, allNear := p.fieldsAt, true
	for level := len(p.hidden) - 1; level >= 0; level-- {
		h := p.hidden[level]
		if end := next + p.fields(h)*divideUp(h.slices, members)*h.sliceUnits; end <= tuning.pool {
			places[level], next = C.int(next), end
		} else {
			places[level], allNear = -1, false
		}
	}
	return places, allNear
}

// fewestMembers is the smallest team that has all its fields in shared memory, or 1 if none has.
func (p *plan) fewestMembers() int {
	for members := 1; members <= p.mostOwners(); members++ {
		if _, allNear := p.placeFields(members); allNear {
			return members
		}
	}
	return 1
}

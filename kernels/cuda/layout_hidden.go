//go:build gpu

package cuda

// #include "run.h"
import "C"

import (
	"math"

	"github.com/gpurun/gpurun/internal/random"
	"github.com/gpurun/gpurun/masks"
)

// hiddenLayout fills in the Run of one hidden layer.
type hiddenLayout struct {
	all *layout
	*layerPlan
	run *C.Run
}

func (h hiddenLayout) describe() {
	run := h.run
	run.level, run.isLast, run.path, run.selection = C.int(h.level), flag(h.isLast), C.int(h.path), C.int(h.selection)
	run.units, run.live, run.taught, run.unitsAbove = C.int(h.Units), C.int(h.live), C.int(h.taught), C.int(h.above.Units)
	run.gapAt, run.gap, run.sortSize = C.int(h.gapAt), C.int(h.gap), C.int(h.sortSize())
	run.activation, run.leak, run.fraction = activationCodes[h.Activation], C.float(h.Leak), C.double(h.Select.Fraction)
	run.unitTies, run.inputTies = C.u64(streamKey(h.Selection.Seed, random.UnitTies)), C.u64(streamKey(h.Selection.Seed, random.InputTies))
	run.slices, run.sliceUnits, run.history, run.firstClassField = C.int(h.slices), C.int(h.sliceUnits), C.int(h.history), C.int(h.firstClassField)
}

// addLayers adds the layer's synapses, and after the last those of the output layer.
func (h hiddenLayout) addLayers() {
	l, slots := h.all, divideUp(h.rows, C.BUNDLE)
	if h.path == C.OUTER || h.path == C.LISTS || h.path == C.RANK_ONE {
		slots = divideUp(h.rows, warp)
	}
	h.run.hidden = l.layer(h.level, roundUp(h.Units, C.BUNDLE), h.rows, slots)
	if !h.isLast {
		return
	}
	if slots = divideUp(h.live+1, warp); h.run.plainOutput == 0 {
		slots *= l.classes
	}
	h.run.output = l.layer(h.level+1, l.classes, l.classes, slots)
}

func (h hiddenLayout) addMasks() {
	run := h.run
	if isPartial(h.plastic.Hidden) {
		run.hidden.mask = h.mask(C.HIDDEN_SYNAPSES, h.plastic.Hidden, random.HiddenMask, h.Units, h.pitch)
	}
	if h.isLast && isPartial(h.plastic.Output) {
		run.output.mask = h.mask(C.OUTPUT_SYNAPSES, h.plastic.Output, random.OutputMask, h.all.classes, h.unitPitch)
	}
	// A fixed mask of units is nothing more than the layer's size, unless the steps take columns outside it above.
	masksColumns := isPartial(h.plastic.Columns) && (!h.isLast || h.plastic.Columns.Count < h.live)
	if h.plastic.Rows.Count < h.rows || masksColumns {
		run.unitMask = h.mask(C.UNITS, h.plastic.Rows, random.UnitMask, 1, h.unitPitch)
		run.unitMask.rowWords = 0
	}
	if masksColumns && h.isLast {
		run.output.mask = run.unitMask
	}
	if h.level > 0 && isPartial(h.all.hidden[h.level-1].plastic.Columns) {
		run.hidden.mask = h.all.runs[h.level-1].unitMask
	}
}

func (h hiddenLayout) mask(meaning int, subset masks.Subset, stream random.Stream, rows, pitch int) C.Mask {
	rowWords := pitch / 32
	drawn := C.Subset{
		mask:   C.Mask{bits: scratch[uint32](h.all, h.all.planes()*rows*rowWords), planeWords: C.i64(rows * rowWords), rowWords: C.i64(rowWords)},
		stream: C.u64(streamKey(h.Masks.Seed, stream)), count: C.u32(subset.Count), total: C.u32(subset.Total),
	}
	if subset.Random {
		drawn.side = C.u32(math.Ceil(math.Sqrt(float64(subset.Total))))
	}
	h.run.subsets[meaning] = drawn
	return drawn.mask
}

// addBlock allocates what a block of samples, or a validation batch, passes through.
func (h hiddenLayout) addBlock() {
	l, run, samples := h.all, h.run, roundUp(h.all.batch, block)
	run.farFields = scratch[float32](l, l.fields(h.layerPlan)*h.slices*h.sliceUnits)
	if h.level == 0 {
		run.inputs, run.drives = scratch[float32](l, samples*h.pitch), scratch[float32](l, block*h.unitPitch)
		run.productInputs = run.inputs
		return
	}
	run.productInputs, run.deltas = zeros[float32](l, samples*h.pitch), scratch[float32](l, h.unitPitch)
	if run.inputs = run.productInputs; l.hidden[h.level-1].hasFrozenUnits() {
		run.inputs, run.drives = zeros[float32](l, block*h.pitch), scratch[float32](l, block*h.unitPitch)
	}
}

func (h hiddenLayout) addSelection() {
	l, run := h.all, h.run
	// The path GENERAL looks at the mask itself, but a ranking of inputs and an outer product do not.
	masksInputs := h.plasticColumns < h.Columns() && (h.path == C.RANK_ONE || h.selection == C.STAIRS)
	if run.kept = run.inputs; masksInputs || h.selection == C.SAME_INPUTS {
		run.kept = zeros[float32](l, block*h.pitch)
	}
	switch h.selection {
	case C.SAME_INPUTS:
		run.winners = C.u32(h.Selection.Winners(h.plasticColumns))
	case C.STAIRS:
		run.winners, run.ranked = C.u32(h.Selection.Winners(h.proposingRows()*h.plasticColumns)), scratch[C.Ranked](l, block*h.pitch)
		if h.path == C.GENERAL {
			run.ranks = zeros[int32](l, block*h.pitch)
		}
	case C.SYNAPSES_IN_LAYER, C.SYNAPSES_IN_NEURON:
		run.winnerBits = scratch[uint32](l, h.rows*h.pitch/32)
		if p := l.programs[h.level]; p != nil && p.score != nil {
			run.scores = scratch[float32](l, h.rows*h.pitch)
		}
	}
}

func (h hiddenLayout) addPath() {
	l, run := h.all, h.run
	switch {
	case (h.path == C.OUTER || h.path == C.RANK_ONE) && h.rows > 0:
		run.updates, run.keptSums = zeros[float32](l, block*h.unitPitch), scratch[C.Signed](l, block)
		if h.path == C.OUTER {
			run.gram = scratch[float32](l, block*block)
		}
		if run.alphaCount > 0 {
			run.keptPowers = scratch[float64](l, block*int(run.alphaCount))
		}
	case h.path == C.LISTS:
		// Only the part that the longest list reaches is ever touched.
		entries := roundUp(min(h.Columns(), h.plastic.Hidden.Count), 4) * h.unitPitch
		run.listLengths, run.listInputs, run.listWeights = scratch[int32](l, h.rows), scratch[uint16](l, entries), scratch[float32](l, entries)
	case h.path == C.STAIRCASE:
		run.updates, run.cuts = zeros[float32](l, block*h.unitPitch), scratch[int32](l, block*h.unitPitch)
		run.transposed = scratch[float32](l, h.pitch*block)
	case h.path == C.CACHE:
		run.transposed = scratch[float32](l, h.pitch*block)
	}
}

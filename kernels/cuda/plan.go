//go:build gpu

package cuda

// #include "run.h"
import "C"

import (
	"math"
	"math/bits"

	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/masks"
)

const (
	warp  = C.WARP
	block = C.BLOCK
	// A validation batch has at most this many inputs, or outputs of tiles.
	batchElements = 8 << 20
	// mostSlices bounds the sums that each member of a team adds up in a step.
	mostSlices = 256
	// The counts of a block's writes to 32 rows must fit in 32 bits, and an input's number in a list in 16.
	outerColumns, listColumns = 1 << 20, math.MaxUint16
	// The seats of an RTX A6000 should take a block of samples within longestDeepBlock, which is in µs.
	plannedSeats, longestDeepBlock = 168, 100e3
)

// thresholds choose among ways to one result. Tests change them, to take the ways of large
// problems on small ones.
type thresholds struct {
	// pool is the floats of shared memory that may hold staged inputs, the formulas' cells and the units' fields.
	pool int
	// tileSlices is set to cut a run with matrix products into slices of whole tiles, and not of warps.
	tileSlices bool
	// A cache whose threshold is below this share of the rate, in a network of 100 units, consolidates
	// some thousands of synapses in a step. The path CACHE then costs more than GENERAL, by estimate.
	rareConsolidation float64
	// largestBatch is small enough for a validation that stops early to save most of its work.
	largestBatch int
	// longestBlock is in µs of one thread block. An RTX A6000 would take a tenth of a second for it.
	longestBlock float64
	// grows lets a team take seats that would be idle.
	grows bool
	// shortestLaunch is in µs. It makes the host's share of a launch, some tens of them, small.
	shortestLaunch float64
	// separateBuffers makes each buffer of a run an exact allocation of the driver's, in place of a part
	// of the arena. Only tests set it, as the emulator guards only the ends of an allocation.
	separateBuffers bool
}

var tuning = thresholds{
	pool: C.POOL, tileSlices: true, rareConsolidation: 0.03, largestBatch: 1024, longestBlock: plannedSeats * 100e3, grows: true, shortestLaunch: 4000,
}

// plan is how a problem maps onto the kernel. It holds no memory, and the problem alone decides it.
type plan struct {
	rule              *model.Rule
	hidden            []*layerPlan
	classes           int
	validationSamples int
	// programs has each layer's formulas, or nil.
	programs []*programs

	// These are as in Run.
	block, batch                   int
	selectionAt, stagedAt, cellsAt int
	stagedFloats, cellFloats       int
	// fieldsAt is where the pool's room for the units' fields begins.
	fieldsAt int
}

// layerPlan is a hidden layer's part of a plan.
type layerPlan struct {
	*model.LayerRule
	above *model.LayerRule
	// plastic has the sizes of the masks, which all draws share, and plasticColumns those of a plastic row.
	plastic        masks.Plastic
	plasticColumns int
	// rows is the units whose incoming weights can change.
	rows int
	// pitch is that of the layer's matrix, and unitPitch that of the one above and of all arrays of its units.
	pitch, unitPitch int

	// These are as in Run.
	level                    int
	isLast                   bool
	live, taught             int
	gapAt, gap               int
	path, selection          int
	slices, sliceUnits       int
	history, firstClassField int
}

func divideUp(count, size int) int { return (count + size - 1) / size }

func roundUp(count, size int) int { return divideUp(count, size) * size }

func newPlan(problem model.Problem) *plan {
	rule := problem.Network.Rule()
	p := &plan{rule: rule, classes: rule.Output().Units, validationSamples: problem.Validation.Len()}
	for index := range rule.Layers {
		p.programs = append(p.programs, newPrograms(&rule.Layers[index], rule.Lazy))
	}
	widest := 0
	for level := range rule.Hidden() {
		h := p.planLayer(level)
		p.hidden, widest = append(p.hidden, h), max(widest, h.pitch)
	}
	p.dividePool()
	p.block = p.blockLength()
	p.batch = max(1, min(tuning.largestBatch, p.validationSamples, leastScores/p.classes, batchElements/max(widest, p.last().tiles()*p.classes)))
	return p
}

// planLayer needs the plans of the layers below.
func (p *plan) planLayer(level int) *layerPlan {
	stages := &p.rule.Layers[level]
	h := &layerPlan{
		LayerRule: stages, above: &p.rule.Layers[level+1], level: level, isLast: level+1 == len(p.rule.Hidden()),
		plastic: stages.Masks.At(0, 0), plasticColumns: stages.Columns(), rows: stages.PlasticUnits, live: stages.Units,
	}
	if level == 0 {
		h.pitch, h.taught, h.live = roundUp(h.Columns(), C.ROW_ALIGNMENT), h.rows, h.rows
		if h.above.PlasticUnits > 0 {
			h.live = h.above.PlasticInputs
		}
	} else {
		h.planAbove(p.hidden[level-1])
	}
	h.selection = h.chooseSelection()
	h.path = h.choosePath(p.rule.Features)
	h.history, h.firstClassField = pathFields(h.path)
	// A thread takes a unit in the paths with matrix products, and a warp takes a bundle in the others.
	// In a deep network every layer has a pass in each step, over its rows or its columns above.
	width := warp
	if tuning.tileSlices && !h.passesEachStep() && h.isLast {
		width = C.TILE
	}
	h.sliceUnits = roundUp(divideUp(h.live+1, mostSlices), width)
	h.slices = divideUp(h.live+1, h.sliceUnits)
	h.unitPitch = roundUp(max(h.Units+1, h.slices*h.sliceUnits), C.TILE)
	return h
}

// planAbove sets what an inner layer takes from the one below.
func (h *layerPlan) planAbove(below *layerPlan) {
	h.pitch, h.taught = below.unitPitch, h.rows
	if below.taught > 0 {
		h.taught = h.Units
	}
	if !h.Write.CacheSpread {
		h.plasticColumns = below.plastic.Columns.Count + 1
	}
	// The gap ends where the four columns with the bias begin.
	h.gapAt = roundUp(below.live, 4)
	h.gap = max(0, h.Inputs/4*4-h.gapAt)
}

// blockLength shortens the blocks of a huge network or a long formula, so that a launch can still be brief.
func (p *plan) blockLength() int {
	e := p.learning()
	samples := tuning.longestBlock / e.total()
	if len(p.hidden) > 1 || p.cellFloats > 0 {
		// A narrow layer has slices for only a few seats, and much work if it is above a wide one or has a long formula.
		samples = min(samples, longestDeepBlock/e.time(min(plannedSeats, e.largestTeam())))
	}
	return min(block, max(1, int(samples)))
}

func (p *plan) first() *layerPlan { return p.hidden[0] }

func (p *plan) last() *layerPlan { return p.hidden[len(p.hidden)-1] }

func (p *plan) priced() bool { return p.first().Charge.Cost != nil }

// sums counts a layer's sums in the ledger beyond its Tally: one for each exponent, and then any cost.
func (p *plan) sums() int { return len(p.first().Charge.Alphas) + int(flag(p.priced())) }

// pitchOf is that of any layer's matrix.
func (p *plan) pitchOf(layer int) int {
	if layer == 0 {
		return p.first().pitch
	}
	return p.hidden[layer-1].unitPitch
}

// mostOwners is the most slices of any layer.
func (p *plan) mostOwners() (slices int) {
	for _, h := range p.hidden {
		slices = max(slices, h.slices)
	}
	return slices
}

// keepsFrozenScores reports whether some units add a constant to a sample's outputs. Below an inner layer none does.
func (p *plan) keepsFrozenScores() bool { return p.last().hasFrozenUnits() }

// scoredUnits bounds the units of any layer that each validation goes through.
func (p *plan) scoredUnits() (units int) {
	if p.keepsFrozenScores() {
		return p.first().live
	}
	for _, h := range p.hidden {
		units = max(units, h.Units)
	}
	return units
}

// planes is the number of draws that a mask holds.
func (p *plan) planes() int {
	return map[masks.Draw]int{masks.Fixed: 1, masks.PerTask: 1, masks.PerSample: p.block, masks.PerClass: p.classes}[p.first().Mask.Draw]
}

func (h *layerPlan) tiles() int { return divideUp(h.Units, C.TILE) }

func (h *layerPlan) hasFrozenUnits() bool { return h.live < h.Units }

func isPartial(subset masks.Subset) bool { return subset.Count < subset.Total }

// proposingRows is the units that the mask lets propose in any one step.
func (h *layerPlan) proposingRows() int {
	if h.Write.CacheSpread {
		return h.Units
	}
	return h.plastic.Rows.Count
}

// sortSize is the power of two above the number of inputs.
func (h *layerPlan) sortSize() int { return 1 << bits.Len(uint(h.Columns())) }

//go:build gpu

package cuda

// #include "run.h"
import "C"

import (
	"math"
	"math/bits"
	"slices"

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
)

// thresholds choose among ways to one result. Tests change them, to take the ways of large
// problems on small ones.
type thresholds struct {
	// pool is the floats of shared memory that may hold staged inputs and the units' fields.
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
	pool: C.POOL, tileSlices: true, rareConsolidation: 0.03, largestBatch: 1024, longestBlock: 168 * 100e3, grows: true, shortestLaunch: 4000,
}

// What each path computes. A new feature goes on the list of the general path first, and on that
// of a faster one once that knows it.
var (
	objectives = model.Support{"activation=relu", "activation=elu", "activation=sigmoid", "loss=cross-entropy", "lazy"}
	unitMasks  = model.Support{"mask=neuron", "mask=subnet", "mask=output-only"}
	draws      = model.Support{"mask-draw=per-sample", "mask-draw=per-class"}
	amongUnits = model.Support{"select=by-error", "select=by-activity"}
	itemised   = model.Support{"alpha", "per-synapse"}

	outerSupports     = slices.Concat(objectives, unitMasks, draws, amongUnits, itemised).With("select=neuron")
	listsSupports     = slices.Concat(objectives, amongUnits, itemised).With("mask=synapse")
	staircaseSupports = slices.Concat(objectives, unitMasks, draws, itemised).With("select=layer")
	cacheSupports     = slices.Concat(objectives, unitMasks, amongUnits).With("alpha", "cache-threshold", "cache-spread")
	// plainOutputSupports is for the output layer's fast write.
	plainOutputSupports = slices.Concat(objectives, unitMasks, draws, amongUnits).With("mask=synapse", "select=layer", "select=neuron")
	generalSupports     = slices.Concat(plainOutputSupports, itemised).With("optimizer=adam", "weight-decay", "cache-threshold", "cache-spread")
)

// plan is how a problem maps onto the kernel. It holds no memory, and the problem alone decides it.
type plan struct {
	rule *model.Rule
	// stages are the hidden layer's. The output layer has the same, but for its selection.
	stages         *model.LayerRule
	units, classes int
	// plastic has the sizes of the masks, which all draws share.
	plastic masks.Plastic
	// rows is the units whose incoming weights can change, and live those with any that can.
	rows, live int
	// columns and pitch are those of each layer's matrix.
	columns, pitch    [2]int
	validationSamples int

	// These are as in Run.
	path, selection          int
	block, batch             int
	slices, sliceUnits       int
	history, firstClassField int
	selectionAt, stagedAt    int
	stagedFloats             int
	// fieldsAt is where the pool's room for the units' fields begins.
	fieldsAt int
}

func divideUp(count, size int) int { return (count + size - 1) / size }

func roundUp(count, size int) int { return divideUp(count, size) * size }

func newPlan(problem model.Problem) *plan {
	rule := problem.Network.Rule()
	p := &plan{
		rule: rule, stages: rule.First(), units: rule.First().Units, classes: rule.Output().Units,
		plastic: rule.First().Masks.At(0, 0), rows: rule.First().PlasticUnits, live: rule.Output().PlasticInputs,
		columns: [2]int{rule.First().Columns(), rule.Output().Columns()}, validationSamples: problem.Validation.Len(),
	}
	p.selection = p.chooseSelection()
	p.path = p.choosePath()
	// A thread takes a unit in the paths with matrix products, and a warp takes a bundle in the others.
	width := warp
	if tuning.tileSlices && !p.passesEachStep() {
		width = C.TILE
	}
	p.sliceUnits = roundUp(divideUp(p.live+1, mostSlices), width)
	p.slices = divideUp(p.live+1, p.sliceUnits)
	p.pitch = [2]int{roundUp(p.columns[0], C.ROW_ALIGNMENT), roundUp(max(p.columns[1], p.slices*p.sliceUnits), C.TILE)}
	p.dividePool()
	p.block = min(block, max(1, int(tuning.longestBlock/p.learning().total())))
	p.batch = max(1, min(tuning.largestBatch, p.validationSamples, leastScores/p.classes, batchElements/max(p.pitch[0], p.tiles()*p.classes)))
	return p
}

func (p *plan) chooseSelection() int {
	switch by := p.stages.Select.By; {
	case p.rows == 0 || p.stages.Winners == model.AllWin:
		return C.NO_SELECTION
	case p.stages.Winners == model.SameInputs:
		return C.SAME_INPUTS
	case p.stages.Winners == model.Staircase && p.sortSize() <= C.SORTED_INPUTS:
		return C.STAIRS
	default:
		return map[masks.Contest]int{
			masks.ByError: C.UNITS_BY_ERROR, masks.ByActivity: C.UNITS_BY_ACTIVITY,
			masks.InLayer: C.SYNAPSES_IN_LAYER, masks.InNeuron: C.SYNAPSES_IN_NEURON,
		}[by]
	}
}

func (p *plan) choosePath() int {
	features, columns := p.rule.Features, p.columns[model.HiddenLayer]
	// Updates shrink about as the root of the number of units grows.
	rare := float64(p.stages.Write.CacheThreshold)*math.Sqrt(float64(p.units)/100) >= tuning.rareConsolidation*float64(p.stages.Propose.Rate)
	switch {
	case p.stages.RankOne && outerSupports.Covers(features) && columns <= outerColumns:
		return C.OUTER
	case isPartial(p.plastic.Hidden) && listsSupports.Covers(features) && columns <= listColumns:
		return C.LISTS
	case p.stages.OuterProposal && listsSupports.Covers(features) && !isPartial(p.plastic.Hidden) && columns <= outerColumns:
		// The mask is on the output layer alone.
		return C.OUTER
	case p.selection == C.STAIRS && staircaseSupports.Covers(features):
		return C.STAIRCASE
	case p.stages.Write.Cached() && cacheSupports.Covers(features) && rare:
		return C.CACHE
	}
	return C.GENERAL
}

func (p *plan) passesEachStep() bool { return p.path == C.CACHE || p.path == C.GENERAL }

// dividePool lays out shared memory for the steps: the path's own table, the selection's, the staged
// inputs if they fit, and last the fields.
func (p *plan) dividePool() {
	p.history, p.firstClassField = C.GROUP, C.UPDATE+C.GROUP
	switch p.path {
	case C.OUTER:
		p.selectionAt = C.GROUP * block
	case C.LISTS:
		p.history, p.firstClassField = C.LIST_STEPS, C.PAIRS+C.PAIR_COUNT
		p.stagedFloats = 2 * C.LIST_STEPS * (p.columns[model.HiddenLayer] + 1)
	case C.STAIRCASE:
		p.history, p.firstClassField = 1, C.POSSIBLE+1
	case C.CACHE:
		p.stagedFloats = (C.GROUP + 1) * p.pitch[model.HiddenLayer]
	case C.GENERAL:
		p.history, p.firstClassField = 1, C.DELTA+1
	}
	p.fieldsAt = p.selectionAt
	if p.selection != C.NO_SELECTION && p.selection != C.SAME_INPUTS {
		p.fieldsAt += C.SELECTION_WORDS
	}
	if p.selection == C.STAIRS {
		p.fieldsAt += roundUp(p.sortSize(), 4)
	}
	if p.path == C.STAIRCASE {
		// Its prefix sums take the selection's place, once that is over.
		p.fieldsAt = max(p.fieldsAt, C.PREFIX_RANKS*block)
	}
	if p.stagedAt = -1; p.stagedFloats > 0 && p.fieldsAt+p.stagedFloats <= tuning.pool {
		p.stagedAt, p.fieldsAt = p.fieldsAt, p.fieldsAt+p.stagedFloats
	}
}

func (p *plan) fields() int { return p.firstClassField + p.classes }

// nearSlices is how many slices have their fields in one thread block's shared memory.
func (p *plan) nearSlices() int { return max(0, tuning.pool-p.fieldsAt) / (p.fields() * p.sliceUnits) }

func (p *plan) tiles() int { return divideUp(p.units, C.TILE) }

// planes is the number of draws that a mask holds.
func (p *plan) planes() int {
	return map[masks.Draw]int{masks.Fixed: 1, masks.PerSample: p.block, masks.PerClass: p.classes}[p.rule.First().Masks.Draw]
}

func isPartial(subset masks.Subset) bool { return subset.Count < subset.Total }

// proposingRows is the units that the mask lets propose in any one step.
func (p *plan) proposingRows() int {
	if p.stages.Write.CacheSpread {
		return p.units
	}
	return p.plastic.Rows.Count
}

// sortSize is the power of two above the number of inputs.
func (p *plan) sortSize() int { return 1 << bits.Len(uint(p.columns[model.HiddenLayer])) }

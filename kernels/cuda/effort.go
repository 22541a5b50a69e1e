//go:build gpu

package cuda

// #include "run.h"
import "C"

import "github.com/gpurun/gpurun/internal/model"

// Times here are the µs that one thread block needs for a sample, on a full GPU. They are rounded from
// the model of an RTX A6000 (make gpu-model), and need only be roughly right: they size teams and
// balance a launch. They also shorten the blocks of a huge network, which changes its rounding.
const (
	// For each synapse: the forward product, and each path's own work.
	forwardTime   = 2.2e-5
	outerTime     = 3e-5
	listTime      = 7e-4
	staircaseTime = 4e-5
	cacheTime     = 1.1e-3
	generalTime   = 3e-3
	// readTime is for a synapse of an inner layer that a step reads or writes: four bytes, at a seat's share of DRAM.
	readTime = 9e-4
	// For each synapse: handing it to a formula, and one operation of that: a plain one, one with a routine, or a power.
	formulaTime, operationTime, routineTime, powerTime = 5e-4, 2.2e-4, 8e-4, 2.5e-3
	// For each layer in a step: its dependent instructions, those of a selection, and a meeting of a team.
	stepTime, selectionTime, meetingTime = 3, 12, 1.8
	// selectionMeetings is about how many a selection takes.
	selectionMeetings = 6

	// A team is made large enough to take a block of samples in longestTurn, so that a launch can be
	// balanced.
	longestTurn = 20e3
)

// portion is some work that a team shares out in equal pieces, which are tiles or slices.
type portion struct {
	time   float64
	pieces int
}

// effort is the time for one sample, by how it can be shared out.
type effort struct {
	portions []portion
	// Each member waits for latency, and for the meetings if the team has several owners.
	latency  float64
	meetings int
	// fewest is the smallest team that has its fields in shared memory, and mostOwners the slices of the widest layer.
	fewest, mostOwners int
	// granule is the samples between two points at which a task can end.
	granule int
}

func (p *plan) learning() effort {
	e := effort{fewest: p.fewestMembers(), mostOwners: p.mostOwners(), granule: p.block}
	for _, h := range p.hidden {
		if h.level == 0 || p.hidden[h.level-1].hasFrozenUnits() {
			e.portions = append(e.portions, portion{h.productTime(h.Units), h.tiles()})
		}
		e.portions = append(e.portions, portion{h.writeTime() + h.readTime(p.rule.Feedback), h.slices})
		e.portions = append(e.portions, p.formulaPortions(h)...)
		// The layer meets for the outputs, or else once each way with the one above.
		e.latency, e.meetings = e.latency+stepTime, e.meetings+2-int(flag(h.isLast))
		if h.selectsInSteps() {
			e.latency, e.meetings = e.latency+selectionTime, e.meetings+selectionMeetings
		}
	}
	if p.first().Write.CacheTrigger != model.EachSynapse {
		e.meetings++
	}
	return e
}

// formulaPortions is the work of the layer's formulas, and after the last of the output layer's. Unless
// the path knows better, it takes every synapse that can change to be written, and so to have a cost.
func (p *plan) formulaPortions(h *layerPlan) (portions []portion) {
	if own := p.programs[h.level]; own != nil {
		// A warp takes as long for a few columns as for a quad in each lane.
		synapses, pieces := float64(h.rows)*float64(roundUp(int(h.passedColumns()), 4*warp)), h.slices
		switch h.path {
		case C.OUTER, C.RANK_ONE:
			// A warp prices a row.
			pieces = max(1, min(mostSlices, divideUp(h.rows, C.THREADS/warp)))
		case C.LISTS:
			synapses = float64(h.plastic.Hidden.Count)
		case C.STAIRCASE:
			// A row's few winners leave much of its quads empty.
			synapses *= min(1, 4*h.Select.Fraction)
		}
		portions = append(portions, portion{synapses*own.time(h.Write) + float64(h.rows)*4*warp*own.row.time(), pieces})
	}
	if output := p.programs[h.level+1]; h.isLast && output != nil {
		// A synapse there takes a whole quad, and begins a row.
		synapses := float64(p.classes) * float64(roundUp(h.live+1, warp))
		portions = append(portions, portion{4 * synapses * (output.time(h.Write) + output.row.time()), h.slices})
	}
	return portions
}

// time is for one synapse in a step.
func (p *programs) time(write model.Write) float64 {
	time := p.propose.time() + p.score.time() + p.cost.time()
	if write.CacheTrigger != model.EachSynapse {
		time += p.propose.time()
	}
	return time
}

func (code program) time() (time float64) {
	for _, instruction := range code {
		switch instruction.operation {
		case C.OP_POW:
			time += powerTime
		case C.OP_SQRT, C.OP_DIV, C.OP_EXP, C.OP_LOG, C.OP_TANH:
			time += routineTime
		default:
			time += operationTime
		}
	}
	if len(code) > 0 {
		time += formulaTime
	}
	return time
}

func (h *layerPlan) productTime(units int) float64 {
	return forwardTime * float64(units) * float64(h.pitch)
}

// passedColumns is those that a step goes through in each row.
func (h *layerPlan) passedColumns() float64 {
	if h.level == 0 {
		return float64(h.pitch)
	}
	return float64(h.Columns() - h.gap)
}

// writeTime is the work of the layer's path on the rows that can change.
func (h *layerPlan) writeTime() (time float64) {
	plastic := float64(h.rows) * h.passedColumns()
	switch h.path {
	case C.OUTER:
		time = outerTime * plastic
	case C.LISTS:
		time = listTime * float64(h.plastic.Hidden.Count)
	case C.STAIRCASE:
		time = staircaseTime * plastic
	case C.CACHE:
		time = cacheTime * plastic
	case C.GENERAL:
		time = generalTime * plastic
	case C.RANK_ONE:
		time = 2 * readTime * plastic
	}
	if h.selection == C.SYNAPSES_IN_LAYER || h.selection == C.SYNAPSES_IN_NEURON {
		// It looks at every proposal once for each meeting.
		time *= selectionMeetings
	}
	return time
}

// readTime is for the other rows of an inner layer, and for the layer's columns in an inner one above.
func (h *layerPlan) readTime(feedback model.Feedback) float64 {
	var synapses float64
	if h.level > 0 {
		synapses = float64(h.Units-h.rows) * h.passedColumns()
	}
	if !h.isLast {
		rows := h.above.Units
		if h.Write.Cached() && feedback == model.Transpose {
			rows += h.above.PlasticUnits
		}
		synapses += float64(rows) * float64(h.taught)
	}
	return readTime * synapses
}

// scoring is the effort of the outputs for validation samples. Only a network with one hidden layer
// can leave out some of its units.
func (p *plan) scoring(first, end int) effort {
	e := effort{fewest: 1, mostOwners: 1, granule: p.batch}
	for _, h := range p.hidden {
		end := min(end, h.Units)
		e.portions = append(e.portions, portion{h.productTime(end - first), (divideUp(end, C.TILE) - first/C.TILE) * divideUp(p.batch, block)})
	}
	return e
}

func (e effort) total() (time float64) {
	for _, part := range e.portions {
		time += part.time
	}
	return time + e.latency
}

// largestTeam is the most members that all have work.
func (e effort) largestTeam() int {
	members := 1
	for _, part := range e.portions {
		members = max(members, part.pieces)
	}
	return members
}

// time is what a team needs for one sample.
func (e effort) time(members int) float64 {
	time := e.latency
	for _, part := range e.portions {
		time += part.time * float64(divideUp(part.pieces, members)) / float64(part.pieces)
	}
	if min(members, e.mostOwners) > 1 {
		time += meetingTime * float64(e.meetings)
	}
	return time
}

// busyMembers is how many of a team get any of so many pieces.
func busyMembers(pieces, members int) int { return divideUp(pieces, divideUp(pieces, members)) }

// trim returns the smallest team in which no member has more to do than in the given one.
func (e effort) trim(members int) int {
	fewest := 1
	for _, part := range e.portions {
		fewest = max(fewest, busyMembers(part.pieces, members))
	}
	return fewest
}

// leanTeam is the team for a GPU that has more work than seats, where each further member only adds its waiting.
func (e effort) leanTeam(limit int) int {
	members, limit := e.fewest, min(limit, e.largestTeam())
	for members < limit && e.time(members)*float64(e.granule) > longestTurn {
		members++
	}
	return e.trim(min(members, limit))
}

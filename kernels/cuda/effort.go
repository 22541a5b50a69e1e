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
	// For each step: its dependent instructions, those of a selection, and a meeting of a team.
	stepTime, selectionTime, meetingTime = 3, 12, 1.8
	// selectionMeetings is about how many a selection takes.
	selectionMeetings = 6

	// A team is made large enough to take a block of samples in longestTurn, so that a launch can be
	// balanced.
	longestTurn = 20e3
)

// effort is the time for one sample, by how it can be shared out.
type effort struct {
	// products is for the tiles together, and steps for the slices together.
	products, steps float64
	tiles, slices   int
	// Each member waits for latency, and for the meetings if others have slices too.
	latency  float64
	meetings int
	// fewest is the smallest team that has its fields in shared memory.
	fewest int
	// granule is the samples between two points at which a task can end.
	granule int
}

func (p *plan) learning() effort {
	pitch := float64(p.pitch[model.HiddenLayer])
	plastic := float64(p.rows) * pitch
	e := effort{
		products: forwardTime * float64(p.units) * pitch, tiles: p.tiles(), slices: p.slices,
		latency: stepTime, meetings: 1, fewest: 1, granule: p.block,
	}
	switch p.path {
	case C.OUTER:
		e.steps = outerTime * plastic
	case C.LISTS:
		e.steps = listTime * float64(p.plastic.Hidden.Count)
	case C.STAIRCASE:
		e.steps = staircaseTime * plastic
	case C.CACHE:
		e.steps = cacheTime * plastic
	case C.GENERAL:
		e.steps = generalTime * plastic
	}
	if p.selection != C.NO_SELECTION && p.selection != C.SAME_INPUTS {
		e.latency, e.meetings = e.latency+selectionTime, e.meetings+selectionMeetings
	}
	if p.selection == C.SYNAPSES_IN_LAYER || p.selection == C.SYNAPSES_IN_NEURON {
		// It looks at every proposal once for each meeting.
		e.steps *= selectionMeetings
	}
	if near := p.nearSlices(); near > 0 {
		e.fewest = divideUp(p.slices, near)
	}
	return e
}

// scoring is the effort of the outputs of a range of units, for validation samples.
func (p *plan) scoring(first, end int) effort {
	return effort{
		products: forwardTime * float64(end-first) * float64(p.pitch[model.HiddenLayer]),
		tiles:    (divideUp(end, C.TILE) - first/C.TILE) * divideUp(p.batch, block), slices: 1, fewest: 1, granule: p.batch,
	}
}

func (e effort) total() float64 { return e.products + e.steps + e.latency }

// largestTeam is the most members that all have work.
func (e effort) largestTeam() int { return max(e.tiles, e.slices) }

func (e effort) memberSlices(members int) int { return divideUp(e.slices, members) }

// time is what a team needs for one sample.
func (e effort) time(members int) float64 {
	time := e.latency + e.products*float64(divideUp(e.tiles, members))/float64(e.tiles) + e.steps*float64(e.memberSlices(members))/float64(e.slices)
	if e.memberSlices(members) < e.slices {
		time += meetingTime * float64(e.meetings)
	}
	return time
}

// trim returns the smallest team in which no member has more to do than in the given one.
func (e effort) trim(members int) int {
	return max(divideUp(e.slices, e.memberSlices(members)), divideUp(e.tiles, divideUp(e.tiles, members)))
}

// leanTeam is the team for a GPU that has more work than seats, where each further member only adds its waiting.
func (e effort) leanTeam(limit int) int {
	members, limit := e.fewest, min(limit, e.largestTeam())
	for members < limit && e.time(members)*float64(e.granule) > longestTurn {
		members++
	}
	return e.trim(min(members, limit))
}

package reference

import (
	"cmp"
	"slices"

	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/masks"
)

// candidate is a synapse of the hidden layer, or a whole unit.
type candidate struct {
	// tickets holds the unit's ticket above the input's.
	tickets uint64
	size    float32
	// index is the number of the synapse or of the unit.
	index int32
}

const candidateBytes = 16

// contest is one ranking, the largest first.
type contest struct{ winners, losers []candidate }

// compete zeroes the hidden layer's proposals that lose.
func (n *network) compete() {
	proposals := n.layers[model.HiddenLayer].proposals
	n.candidates = n.candidates[:0]
	switch n.rule.Competition.Contest {
	case masks.InLayer:
		n.rank(n.enterSynapses(0, n.rule.Hidden))
	case masks.InNeuron:
		for unit := range n.rule.Hidden {
			n.rank(n.enterSynapses(unit, unit+1))
		}
	case masks.ByError:
		n.rank(n.enterUnits(floats(n.pass.delta)))
	case masks.ByActivity:
		n.rank(n.enterUnits(floats(n.pass.h)))
	case masks.All:
	}
	n.eachLoser(func(synapse int) { proposals[synapse] = 0 })
}

// eachLoser visits the synapses that lost a contest, alone or with their unit.
func (n *network) eachLoser(visit func(synapse int)) {
	width := 1
	if n.unitsCompete() {
		width = n.rule.Inputs + 1
	}
	for _, c := range n.contests {
		for _, loser := range c.losers {
			for i := range width {
				visit(int(loser.index)*width + i)
			}
		}
	}
}

func (n *network) unitsCompete() bool {
	return n.rule.Competition.Contest == masks.ByError || n.rule.Competition.Contest == masks.ByActivity
}

func (n *network) mayCompete(synapse int) bool {
	return n.rule.Cache.Spread || n.plastic[model.HiddenLayer][synapse]
}

// enterSynapses returns the plastic synapses of the units from first up to end.
func (n *network) enterSynapses(first, end int) []candidate {
	units, inputs := n.rule.Competition.Lotteries(n.steps)
	proposals, width := n.layers[model.HiddenLayer].proposals, n.rule.Inputs+1
	entered := len(n.candidates)
	n.candidates = slices.Grow(n.candidates, len(proposals)-entered)
	for unit := first; unit < end; unit++ {
		for input := range width {
			if synapse := unit*width + input; n.mayCompete(synapse) {
				tickets := uint64(units.Ticket(unit))<<32 | uint64(inputs.Ticket(input))
				n.candidates = append(n.candidates, candidate{tickets, float32(magnitude(proposals[synapse])), int32(synapse)})
			}
		}
	}
	return n.candidates[entered:]
}

// enterUnits returns the units that have a plastic synapse, each with the size of its score.
func (n *network) enterUnits(scores []float32) []candidate {
	units, _ := n.rule.Competition.Lotteries(n.steps)
	width := n.rule.Inputs + 1
	for unit := range n.rule.Hidden {
		for input := range width {
			if n.mayCompete(unit*width + input) {
				n.candidates = append(n.candidates, candidate{uint64(units.Ticket(unit)), float32(magnitude(scores[unit])), int32(unit)})
				break
			}
		}
	}
	return n.candidates
}

func (n *network) rank(candidates []candidate) {
	slices.SortFunc(candidates, func(a, b candidate) int {
		if bySize := cmp.Compare(b.size, a.size); bySize != 0 {
			return bySize
		}
		return cmp.Compare(a.tickets, b.tickets)
	})
	k := n.rule.Competition.Winners(len(candidates))
	n.contests = append(n.contests, contest{winners: candidates[:k], losers: candidates[k:]})
}

package reference

import (
	"cmp"
	"slices"

	"github.com/gpurun/gpurun/masks"
)

// candidate is a synapse, or a whole unit.
type candidate struct {
	// tickets holds the unit's ticket above the input's.
	tickets uint64
	size    float32
	// index is the number of the synapse or of the unit.
	index int32
}

const candidateBytes = 16

// ranking is one group of candidates, the largest first.
type ranking struct{ winners, losers []candidate }

// selectWinners zeroes the proposals that lose, given each unit's error and activity.
func (l *layer) selectWinners(delta, h []float32, step int64) {
	l.candidates = l.candidates[:0]
	switch l.Select.By {
	case masks.InLayer:
		l.rank(l.enterSynapses(0, l.Units, step))
	case masks.InNeuron:
		for unit := range l.Units {
			l.rank(l.enterSynapses(unit, unit+1, step))
		}
	case masks.ByError:
		l.rank(l.enterUnits(delta, step))
	case masks.ByActivity:
		l.rank(l.enterUnits(h, step))
	case masks.All:
	}
	l.eachLoser(func(synapse int) { l.proposals[synapse] = 0 })
}

// eachLoser visits the synapses that lost, alone or with their unit.
func (l *layer) eachLoser(visit func(synapse int)) {
	width := 1
	if l.selectsUnits() {
		width = l.Columns()
	}
	for _, r := range l.rankings {
		for _, loser := range r.losers {
			for i := range width {
				visit(int(loser.index)*width + i)
			}
		}
	}
}

func (l *layer) selectsUnits() bool {
	return l.Select.By == masks.ByError || l.Select.By == masks.ByActivity
}

// enterSynapses returns the synapses that may propose, of the units from first up to end.
func (l *layer) enterSynapses(first, end int, step int64) []candidate {
	units, inputs := l.Selection.Lotteries(step)
	entered, columns := len(l.candidates), l.Columns()
	l.candidates = slices.Grow(l.candidates, len(l.proposals)-entered)
	for unit := first; unit < end; unit++ {
		for input := range columns {
			if synapse := unit*columns + input; l.mayPropose(synapse) {
				tickets := uint64(units.Ticket(unit))<<32 | uint64(inputs.Ticket(input))
				l.candidates = append(l.candidates, candidate{tickets, l.rankedBy(synapse), int32(synapse)})
			}
		}
	}
	return l.candidates[entered:]
}

func (l *layer) rankedBy(synapse int) float32 {
	if l.scores != nil {
		return l.scores[synapse]
	}
	return float32(magnitude(l.proposals[synapse]))
}

// enterUnits returns the units with a synapse that may propose, each with the size of its score.
func (l *layer) enterUnits(scores []float32, step int64) []candidate {
	units, _ := l.Selection.Lotteries(step)
	columns := l.Columns()
	for unit := range l.Units {
		for input := range columns {
			if l.mayPropose(unit*columns + input) {
				l.candidates = append(l.candidates, candidate{uint64(units.Ticket(unit)), float32(magnitude(scores[unit])), int32(unit)})
				break
			}
		}
	}
	return l.candidates
}

func (l *layer) rank(candidates []candidate) {
	slices.SortFunc(candidates, func(a, b candidate) int {
		if bySize := cmp.Compare(b.size, a.size); bySize != 0 {
			return bySize
		}
		return cmp.Compare(a.tickets, b.tickets)
	})
	k := l.Selection.Winners(len(candidates))
	l.rankings = append(l.rankings, ranking{winners: candidates[:k], losers: candidates[k:]})
}

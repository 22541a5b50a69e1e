package masks

import "github.com/gpurun/gpurun/internal/random"

// Contest says what competes with what.
type Contest string

// The contests.
const (
	All        Contest = "all"
	InLayer    Contest = "layer"
	InNeuron   Contest = "neuron"
	ByError    Contest = "by-error"
	ByActivity Contest = "by-activity"
)

// Competition keeps the largest proposals among the plastic synapses of a hidden layer.
//
// Candidates are ranked by magnitude, then by their unit's ticket, then by their input's,
// the lower ticket first. Under ByError and ByActivity the candidates are the units that
// have a plastic synapse.
type Competition struct {
	Contest  Contest
	Fraction float64
	Seed     uint64
}

// Winners returns how many of the candidates win.
func (c Competition) Winners(candidates int) int {
	return min(candidates, max(1, share(c.Fraction, candidates)))
}

// Lottery hands out the tickets that break ties. No two positions hold the same ticket.
type Lottery uint64

// Ticket returns a position's ticket.
func (l Lottery) Ticket(position int) uint32 { return random.Key(l).Hash(uint32(position)) }

// Lotteries returns a step's lotteries among units and among inputs.
func (c Competition) Lotteries(step int64) (units, inputs Lottery) {
	return Lottery(random.NewKey(c.Seed, random.UnitTies, uint64(step))),
		Lottery(random.NewKey(c.Seed, random.InputTies, uint64(step)))
}

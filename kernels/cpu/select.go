package cpu

import (
	"math"

	"github.com/gpurun/gpurun/kernels/cpu/internal/simd"
	"github.com/gpurun/gpurun/kernels/cpu/internal/topk"
	"github.com/gpurun/gpurun/masks"
)

// unitSelection is the selection by error or by activity.
type unitSelection struct {
	picker topk.Picker
	// winners has a gate for each plastic tile.
	winners []uint64
}

// selectUnits finds the units that win the current step.
func (s *stepper) selectUnits() {
	c, selection := &s.units, s.hiddenRule.Selection
	if c.winners == nil {
		c.winners = make([]uint64, s.plastic.count())
	}
	delta := s.delta.of(s.sample, s.plastic)
	scores := delta
	if s.hiddenRule.Select.By == masks.ByActivity {
		scores = s.activityOf(s.plastic)
	}
	lottery, _ := selection.Lotteries(s.inputs.step(s.sample))
	c.picker.Units(c.winners, s.proposing.hidden.units, scores, selection.Winners(s.proposing.plasticUnits), lottery, s.simd)
	if s.hiddenRule.OuterProposal {
		zeroClosed(delta, c.winners)
	}
}

// synapseSelection is the selection among synapses when their proposals are no plain outer
// product: under Adam, weight decay or a synapse mask. It looks at every candidate.
type synapseSelection struct {
	selector   topk.Selector
	magnitudes []float64
	// positions holds each candidate's place in the tiled layer.
	positions []uint32
	// proposals holds the whole layer's, unless they are an outer product.
	proposals []row
	// winners has a gate for each row of each plastic tile.
	winners []uint64
}

func (c *synapseSelection) add(position int, value float64) {
	c.magnitudes, c.positions = append(c.magnitudes, math.Abs(value)), append(c.positions, uint32(position))
}

func (w *stepwise) proposeTile(worker, tile int) {
	l := w.hidden
	l.propose(l.tile(w.synapses.proposals, tile), tile, w.deltaOf(tile), w.input.values, w.adam, w.scratch[worker])
}

func (w *stepwise) selectSynapses() {
	c, rows, selection := &w.synapses, w.hidden.rows, w.hiddenRule.Selection
	if c.winners == nil {
		c.winners = make([]uint64, w.plastic.count()*rows)
		if !w.hiddenRule.OuterProposal {
			c.proposals = simd.Rows(len(c.winners))
		}
	}
	if c.proposals != nil {
		w.pool.Run(w.plastic.count(), w.tileTime(), w.proposeTask)
	}
	units, inputs := selection.Lotteries(w.inputs.step(w.sample))
	ticket := func(i int) uint64 {
		line, lane := int(c.positions[i]/lanes), int(c.positions[i]%lanes)
		return uint64(units.Ticket(line/rows*lanes+lane))<<32 | uint64(inputs.Ticket(line%rows))
	}
	win := func(i int) { c.winners[c.positions[i]/lanes] |= 1 << (c.positions[i] % lanes) }
	decide := func() {
		c.selector.Largest(c.magnitudes, selection.Winners(len(c.magnitudes)), ticket, win)
		c.magnitudes, c.positions = c.magnitudes[:0], c.positions[:0]
	}
	clear(c.winners)
	for tile := range w.plastic.count() {
		gates := w.proposing.hidden.gates(tile, w.scratch[0].gates[:rows])
		if w.hiddenRule.Select.By == masks.InLayer {
			w.enter(tile, gates, allLanes)
			continue
		}
		for lane := range simd.Open(w.proposing.hidden.units[tile]) {
			w.enter(tile, gates, 1<<lane)
			decide()
		}
	}
	decide()
}

// enter makes candidates of the plastic synapses in some lanes of a tile.
func (w *stepwise) enter(tile int, gates []uint64, chosen uint64) {
	c, delta := &w.synapses, w.deltaOf(tile)
	for r, gate := range gates {
		line := tile*len(gates) + r
		for lane := range simd.Open(gate & chosen) {
			if c.proposals != nil {
				c.add(line*lanes+lane, float64(c.proposals[line][lane]))
			} else {
				c.add(line*lanes+lane, float64(delta[lane])*float64(w.input.values[r]))
			}
		}
	}
}

// candidates returns a sample's inputs as package topk takes them.
func (b *block) candidates(sample int) topk.Inputs {
	terms, _ := b.list(sample)
	return topk.Inputs{Listed: terms, Values: b.valueRows(sample)[:simd.RowsFor(len(terms))], Background: b.background, Rows: b.rows}
}

// topInputs returns the inputs that win in every neuron: within a row of an outer product,
// the largest proposals are those of the largest inputs.
func (s *stepper) topInputs(sample int, picker *topk.Picker) []simd.Term {
	_, lottery := s.hiddenRule.Selection.Lotteries(s.inputs.step(sample))
	return picker.Top(s.inputs.candidates(sample), s.hiddenRule.Selection.Winners(s.inputs.plasticRows), lottery, s.simd)
}

// climb finds the winners of the current step under top-k over the layer.
func (s *stepper) climb(stairs *topk.Staircase) {
	selection := s.hiddenRule.Selection
	units, inputs := selection.Lotteries(s.inputs.step(s.sample))
	k := selection.Winners(s.proposing.plasticUnits * s.inputs.plasticRows)
	stairs.Climb(s.delta.of(s.sample, s.plastic), s.inputs.candidates(s.sample), k, units, inputs, s.simd)
}

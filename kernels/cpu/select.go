package cpu

import (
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

package cpu

import (
	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/kernels/cpu/internal/pool"
	"github.com/gpurun/gpurun/kernels/cpu/internal/simd"
)

// outerWrite serves an inner layer whose step is the outer product of delta and its plastic inputs.
// That is charged from its factors, and added to the weights in the pass that reads them for δ.
type outerWrite struct {
	*innerLayer
	// values has the plastic inputs and the bias, and zero for the others. padded is its memory.
	values []float32
	padded []row
	// powers has Σ|value|^α for each exponent.
	powers     []float64
	detailTask pool.Task
}

func newOuterWrite(l *innerLayer) *outerWrite {
	o := &outerWrite{innerLayer: l, padded: simd.Rows(simd.RowsFor(l.hidden.rows)), powers: make([]float64, len(l.hiddenRule.Charge.Alphas))}
	o.values = simd.Flat(o.padded)[:l.hidden.rows]
	o.detailTask = func(_, tile int) { l.hidden.noteOuterSynapses(tile, l.delta.rows[tile:][:1], o.values) }
	return o
}

// begin selects, charges the whole step, and writes the biases.
func (o *outerWrite) begin() {
	if o.plastic.count() == 0 {
		return
	}
	if o.hiddenRule.Winners == model.WholeUnits {
		o.selectUnits()
	}
	l, delta := o.hidden, o.delta.of(0, o.plastic)
	bias := copy(o.values, o.activityBelow())
	if plastic := o.proposing.hidden.inputs; plastic != nil {
		zeroClosed(o.padded[:len(plastic)], plastic)
	}
	o.values[bias] = 1
	for tile := range delta {
		o.scratch[0].addTimes(l.weights[tile*l.rows+bias:], delta[tile:], 1, o.simd)
	}
	l.accounts[0].Writes.Add(o.simd.Tally(delta).Outer(o.simd.Tally(o.padded)))
	for i, alpha := range l.rule.Charge.Alphas {
		o.powers[i] = sumOfPowers(o.values, alpha)
	}
	if l.noteOuterPowers(0, delta, o.powers); l.rule.Charge.PerSynapse {
		o.pool.Run(len(delta), 16*o.tileTime(), o.detailTask)
	}
}

// writes reports whether any synapse from one tile of inputs to one of units is plastic.
func (o *outerWrite) writes(tile, inputTile int) bool {
	mask := &o.proposing.hidden
	return mask.units[tile] != 0 && (mask.inputs == nil || mask.inputs[inputTile] != 0)
}

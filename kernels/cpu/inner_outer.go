package cpu

import (
	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/kernels/cpu/internal/pool"
	"github.com/gpurun/gpurun/kernels/cpu/internal/simd"
)

// outerWrite serves an inner layer whose step is an outer product: of its scaled errors δ, and of u,
// the inputs that are plastic and win. That is charged from its factors.
//
// A pass that writes the weights takes 1.7 times as long as one that reads them (on Zen 3, from the L2
// or the L3 cache), and has time for more arithmetic. So steps are written in pairs. The early one is
// held back, and the next drive is corrected for it:
//
//	drive = W·h + (u·h)·δ
//
// The late one's pass adds the early step, reads the weights for the error below, and adds itself.
// Biases are written at once.
type outerWrite struct {
	*innerLayer
	early, late outerStep
	// holding is set while the early step waits for a late one, and writing once the pair is complete.
	holding, writing bool
	// powers has Σ|u|^α for each exponent.
	powers   []float64
	synapses *outerLog
	// priced is the step whose cost is being charged.
	priced              *outerStep
	flushTask, costTask pool.Task
}

// outerStep is the factors of one step.
type outerStep struct {
	inputs, errors []row
	// The errors are zero outside the tiles that are written, and the inputs outside the ones that are open.
	written tileRange
	open    []bool
}

func newOuterWrite(l *innerLayer) *outerWrite {
	newStep := func() outerStep {
		tiles := simd.RowsFor(l.hidden.rows)
		return outerStep{inputs: simd.Rows(tiles), errors: simd.Rows(l.plastic.end), open: make([]bool, tiles)}
	}
	o := &outerWrite{innerLayer: l, early: newStep(), late: newStep(), powers: make([]float64, len(l.hiddenRule.Charge.Alphas))}
	if l.hiddenRule.Charge.PerSynapse {
		o.synapses = newOuterLog(l.network)
	}
	o.flushTask = func(worker, inputs int) {
		o.writeRows(inputs*lanes, widthOf(inputs, l.hiddenRule.Inputs), l.scratch[worker].unusedShares)
	}
	o.costTask = func(worker, item int) {
		tile, values := o.priced.written.first+item, simd.Flat(o.priced.inputs)[:l.hidden.rows]
		l.hidden.accounts[tile].Cost += l.hidden.costOfOuter(o.priced.errors[tile:][:1], values, l.scratch[worker])
	}
	return o
}

// correct adds what is held back to a drive.
func (o *outerWrite) correct(drive []row) {
	if step := &o.early; o.holding {
		overlap := o.scratch[0].factor[:]
		o.simd.Readout(overlap, step.inputs, o.below.activityOf(o.below.live))
		o.simd.Mix(drive[step.written.first:step.written.end], step.errors[step.written.first:], 0, overlap)
	}
}

// take selects and charges the current step, and writes its biases.
func (o *outerWrite) take() {
	if o.plastic.count() == 0 {
		return
	}
	step := &o.early
	if o.holding, o.writing = !o.holding, o.holding; o.writing {
		step = &o.late
	}
	o.takeInputs(step)
	o.takeErrors(step)
	l, values := o.hidden, simd.Flat(step.inputs)[:o.hidden.rows]
	for tile := step.written.first; tile < step.written.end; tile++ {
		o.scratch[0].addTimes(l.weights[(tile+1)*l.rows-1:], step.errors[tile:], values[l.rows-1], o.simd)
	}
	l.accounts[0].Writes.Add(o.simd.Tally(step.errors).Outer(o.simd.Tally(step.inputs)))
	for i, alpha := range l.rule.Charge.Alphas {
		o.powers[i] = sumOfPowers(values, alpha)
	}
	if l.cost != nil {
		o.priced = step
		o.pool.Run(step.written.count(), o.tileTime(), o.costTask)
	}
	if l.noteOuterPowers(0, step.errors, o.powers); o.synapses != nil {
		o.synapses.add(step.errors, values)
	}
}

func (o *outerWrite) takeInputs(step *outerStep) {
	values, plastic := simd.Flat(step.inputs), o.proposing.hidden.inputs
	if o.hiddenRule.Winners == model.SameInputs {
		o.holdInputs()
		clear(values)
		clear(step.open)
		for _, term := range o.topInputs(0, &o.picker) {
			values[term.Row()], step.open[term.Row()/lanes] = term.Value, true
		}
		return
	}
	bias := copy(values, o.activityBelow())
	zeroClosed(step.inputs[:len(plastic)], plastic)
	values[bias] = 1
	for tile := range o.below.live.end {
		step.open[tile] = plastic == nil || plastic[tile] != 0
	}
}

func (o *outerWrite) takeErrors(step *outerStep) {
	gates := o.proposing.hidden.units
	if o.hiddenRule.Winners == model.WholeUnits {
		o.selectUnits()
		gates = o.units.winners
	}
	copy(step.errors, o.delta.rows)
	written := o.plastic
	for written.count() > 0 && gates[written.first] == 0 {
		written.first++
	}
	for written.count() > 0 && gates[written.end-1] == 0 {
		written.end--
	}
	step.written = written
}

// writeRows writes a pair of steps, if there is one, to the rows of one tile of inputs. It returns the
// tiles that it has gone through, whose part of Wᵀ·δ it has added to shares.
func (o *outerWrite) writeRows(first, count int, shares []simd.Share) tileRange {
	if !o.writing || !o.early.open[first/lanes] && !o.late.open[first/lanes] {
		return tileRange{}
	}
	early, late := o.early, o.late
	tiles := tileRange{min(early.written.first, late.written.first), max(early.written.end, late.written.end)}
	earlyValues, lateValues := simd.Flat(early.inputs)[first:], simd.Flat(late.inputs)[first:]
	// The weights push all else out of the L1 cache, so the loop keeps what it needs at hand.
	passAndWrite, weights, rows, units, errors := o.simd.PassAndWrite, o.hidden.weights[first:], o.hidden.rows, o.hidden.units, o.drive.rows
	for tile := tiles.first; tile < tiles.end; tile++ {
		passAndWrite(shares, weights[tile*rows:][:count], &errors[tile], &early.errors[tile], &late.errors[tile], earlyValues, lateValues, widthOf(tile, units))
	}
	return tiles
}

// flush writes a step that has no partner, and charges the block's synapses.
func (o *outerWrite) flush() {
	if o.holding {
		o.holding, o.writing, o.late.written = false, true, o.early.written
		clear(o.late.errors)
		clear(o.late.open)
		o.pool.Run(o.below.live.end, o.below.spanTime, o.flushTask)
	}
	if o.synapses != nil {
		o.synapses.charge()
	}
}

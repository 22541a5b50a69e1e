package cpu

import (
	"time"

	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/kernels"
	"github.com/gpurun/gpurun/kernels/cpu/internal/pool"
	"github.com/gpurun/gpurun/kernels/cpu/internal/simd"
	"github.com/gpurun/gpurun/kernels/cpu/internal/topk"
)

// refreshEvery is the steps between fresh sums of the tiles. Running sums gain a rounding
// error with each step; a refresh costs as much as five forward passes.
const refreshEvery = 256

// stepwise learns any rule that the device supports, writing the hidden layer after every
// sample. A step reads only the rows of the listed inputs, and writes only the rows in
// which something wins.
type stepwise struct {
	*stepper
	// input is the current sample in full.
	input  factor
	picker topk.Picker
	// winningInputs serves the form SameInputs.
	winningInputs []simd.Term
	synapses      synapseSelection
	// refreshed is the step at which the tiles' sums were last taken afresh.
	refreshed      int64
	wroteBackwards bool

	forwardTask, activateTask, propagateTask, writeTask, refreshTask pool.Task
}

func newStepwise(s *stepper) *stepwise {
	w := &stepwise{stepper: s, input: newFactor(s.hidden.rows), refreshed: s.steps}
	w.input.refreshTerms()
	w.forwardTask, w.propagateTask, w.writeTask = w.forwardTile, w.propagateSpan, w.writeTile
	w.activateTask = func(worker, span int) { w.activateSpan(worker, w.sample, span) }
	w.refreshTask = func(_, tile int) { w.hidden.refreshSums(tile) }
	return w
}

func (w *stepwise) deltaOf(tile int) *row { return &w.delta.rows[w.sample*w.delta.stride+tile] }

// tileTime is for a pass over a whole tile, and listTime for one over the listed rows.
func (w *stepwise) tileTime() time.Duration { return time.Duration(w.hidden.rows) * rowTime }
func (w *stepwise) listTime() time.Duration {
	return time.Duration(w.inputs.listed[w.sample]) * rowTime
}

// begin moves on to a step, and reports whether it is the first of its block.
func (w *stepwise) begin(step kernels.Span) bool {
	if w.sample = step.First - w.inputs.first; w.sample == 0 {
		w.forwardFrozen()
	}
	return w.sample == 0
}

func (w *stepwise) forward(step kernels.Span) {
	w.begin(step)
	w.pool.Sweep(w.plastic.count(), w.listTime(), w.forwardTask, !w.wroteBackwards)
}

func (w *stepwise) forwardTile(_, tile int) {
	l, drive := w.hidden, &w.drive.rows[w.sample*w.drive.stride+tile]
	terms, _ := w.inputs.list(w.sample)
	nextTile := l.rows * simd.RowBytes
	if !w.wroteBackwards {
		nextTile = -nextTile
	}
	w.simd.ProjectOne(drive, &l.sums[tile], w.inputs.background, l.tile(l.weights, tile), terms, nextTile)
	if l.isCached(tile) {
		w.simd.ProjectOne(drive, drive, 1, l.tile(l.transient, tile), terms, nextTile)
	}
}

func (w *stepwise) backward(kernels.Span) {
	w.pool.Run(w.spans, w.spanTime, w.activateTask)
	w.findError(w.sample)
	// The way back through an inner layer starts where the way up ended.
	w.pool.Sweep(w.spans, 2*w.spanTime, w.propagateTask, !w.isLast)
	w.consolidateOutput()
}

func (w *stepwise) selectWinners(kernels.Span) {
	if w.gated {
		return
	}
	switch w.hiddenRule.Winners {
	case model.AllWin:
	case model.WholeUnits:
		w.selectUnits()
	case model.SameInputs:
		w.winningInputs = w.topInputs(w.sample, &w.picker)
	case model.Staircase, model.AnySynapses:
		w.expandInput()
		w.selectSynapses()
	}
}

// expandInput spells out the current sample, and begins the step of any formulas.
func (w *stepwise) expandInput() {
	w.inputs.expand(w.sample, w.input.values)
	w.input.refreshTerms()
	if f := w.hidden.formulas; f != nil {
		f.beginStep(w.input.values, simd.Flat(w.activityOf(w.plastic)), simd.Flat(w.delta.of(w.sample, w.plastic)), w.inputs.step(w.sample))
	}
}

func (w *stepwise) write(kernels.Span) {
	// A write of whole tiles starts where the last one ended, and any other where the forward
	// pass, which read its rows, ended.
	form, direct := w.hiddenRule.Winners, w.hiddenRule.DirectWrite
	each, backwards := w.tileTime(), !w.wroteBackwards
	switch {
	case w.gated && direct:
		return
	case w.gated || !form.AmongSynapses():
		w.expandInput()
	case form == model.SameInputs && direct:
		each, backwards = w.listTime(), w.wroteBackwards
	}
	w.wroteBackwards = backwards
	w.pool.Sweep(w.plastic.count(), each, w.writeTask, backwards)
}

func (w *stepwise) writeTile(worker, tile int) {
	l, own, form := w.hidden, w.scratch[worker], w.hiddenRule.Winners
	p := proposal{lanes: w.deltaOf(tile), values: w.input.values, terms: w.winningInputs}
	switch {
	case !form.AmongSynapses() && l.formulas != nil && w.hiddenRule.DirectWrite:
		w.evaluateAndWrite(tile, own)
		return
	case !form.AmongSynapses() && !w.hiddenRule.OuterProposal && w.hiddenRule.DirectWrite:
		w.writeProposal(tile, own)
		return
	case w.gated || !form.AmongSynapses():
		p = w.proposal(l, tile, p.lanes, w.input, w.proposing.hidden, own)
		if p.dense != nil && form == model.WholeUnits {
			p.gates = w.openGates(tile, own)
		}
	case form == model.SameInputs:
		p.gates = own.open[:len(p.terms)]
	default:
		p = w.winningProposal(tile, own)
	}
	l.write(tile, p, w.consolidating.hidden, own)
}

func (w *stepwise) beginTask() { w.refreshed = w.steps }

// charge has no writes left to price, as each was tallied while it was in a register.
func (w *stepwise) charge(kernels.Span) {
	if done := w.inputs.step(w.inputs.count); done >= w.refreshed+refreshEvery {
		w.refreshed = done
		w.pool.Run(w.plastic.count(), w.tileTime(), w.refreshTask)
	}
}

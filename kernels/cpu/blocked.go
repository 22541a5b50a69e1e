package cpu

import (
	"time"

	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/kernels"
	"github.com/gpurun/gpurun/kernels/cpu/internal/pool"
	"github.com/gpurun/gpurun/kernels/cpu/internal/simd"
	"github.com/gpurun/gpurun/kernels/cpu/internal/topk"
)

var blockedSupports = everyPathSupports.With(
	"mask=neuron", "mask=subnet", "mask=output-only", "mask-draw=per-sample", "mask-draw=per-class", "select=neuron")

var blockedPath = pathKind{
	takes: func(rule *model.Rule) bool { return rule.First().RankOne && blockedSupports.Covers(rule.Features) },
	open:  func(s *stepper) path { return newBlocked(s) },
	bytes: noBytes,
}

// blocked learns rank-one rules a block at a time. With W as at the block's start and u_s the
// inputs that step s writes,
//
//	drive_t = W·x_t + Σ_{s<t} (u_s·x_t)·δ_s
//
// so W is read once for all the drives, and written once for all the updates. x is the operand
// inputs, u the operand winners, and the Gram matrix of the u_s·x_t travels with the drives.
type blocked struct {
	*stepper
	picker topk.Picker
	// powers has Σ|u|^α for each sample and exponent.
	powers []float64
	// mapped and measured serve the energies of each synapse.
	mapped   *block
	measured [2]*columns

	// next is the sample that advanceTask activates. If pending, it first finishes the one before.
	next    int
	pending bool

	advanceTask, propagateTask, updateTask, chargeTask, detailTask pool.Task
}

func newBlocked(s *stepper) *blocked {
	rows := s.hidden.rows
	b := &blocked{stepper: s, powers: make([]float64, blockSize*len(s.hiddenRule.Charge.Alphas))}
	s.drive.gram, s.inputs.columns = simd.Rows(blockSize), s.newColumns()
	if s.hiddenRule.Winners == model.SameInputs {
		s.winners = newBlock(rows)
		s.winners.columns = s.newColumns()
	}
	if s.hiddenRule.Charge.PerSynapse {
		b.mapped, b.measured = newBlock(rows), [2]*columns{s.newColumns(), s.newColumns()}
	}
	b.advanceTask, b.propagateTask, b.updateTask = b.advanceSpan, b.propagateSpan, b.updateTile
	b.chargeTask, b.detailTask = b.chargeChunk, b.noteBlockSynapses
	return b
}

func (b *blocked) beginTask() {}

func (b *blocked) selectWinners(kernels.Span) {
	b.winners.count = 0
	for sample := range b.inputs.count {
		terms, values := b.winners.room()
		count := copy(terms, b.topInputs(sample, &b.picker))
		for i, term := range terms[:count] {
			values[i] = term.Value
		}
		b.winners.seal(count)
	}
}

func (b *blocked) forward(kernels.Span) {
	b.forwardFrozen()
	if b.plastic.count() > 0 {
		b.project(b.inputs, b.plastic)
		b.computeGram()
	}
}

// computeGram multiplies the inputs by the written ones, which stand in for a tile of weights.
// It sets gram[t][s] for s ≤ t.
func (b *blocked) computeGram() {
	u, own := b.winners, b.scratch[0]
	u.columns.spread(u)
	differences := &own.shift[0]
	for sample := range u.count {
		u.signs[sample] = u.tally(sample, b.simd)
		differences[sample] = float32(u.signs[sample].Up - u.signs[sample].Down - float64(u.background)*float64(u.rows))
	}
	b.inputs.projectLanes(triangle, b.drive.gram, 1, u.columns.tile, differences, b.simd, own)
	if u.background == 0 {
		return
	}
	// Only the inputs themselves have a background, so signs describes x_t as well.
	for sample, signs := range u.signs[:u.count] {
		own.addTimes(b.drive.gram[sample:], own.ones, u.background*float32(signs.Up-signs.Down), b.simd)
	}
}

// backward is the recurrence. Finishing one step and starting the next is a single pass over
// the spans, unless a selection among units has to come between them.
func (b *blocked) backward(kernels.Span) {
	spans, amongUnits := b.spans, b.hiddenRule.Winners == model.WholeUnits
	b.delta.proposed, b.pending = 0, false
	for sample := range b.inputs.count {
		b.next = sample
		b.pool.Sweep(spans, 2*b.spanTime, b.advanceTask, sample%2 == 1)
		b.findError(sample)
		if !b.gated {
			b.delta.proposed |= 1 << sample
		}
		if b.pending = !amongUnits && sample < b.inputs.count-1; !b.pending {
			b.pool.Sweep(spans, b.spanTime, b.propagateTask, !b.isLast && sample%2 == 0)
		}
		if amongUnits && !b.gated {
			b.selectUnits()
		}
	}
}

func (b *blocked) advanceSpan(worker, span int) {
	if b.pending {
		b.propagateSpan(worker, span)
	}
	tiles := b.span(span)
	if tiles.end = min(tiles.end, b.plastic.end); tiles.count() > 0 {
		b.correct(b.next, tiles)
	}
	b.activateSpan(worker, b.next, span)
}

func (b *blocked) write(kernels.Span) {
	b.winners.columns.collect(b.delta.proposed)
	if b.delta.proposed != 0 {
		b.pool.Run(b.plastic.count(), b.productTime(), b.updateTask)
	}
}

func (b *blocked) productTime() time.Duration {
	return time.Duration(b.hidden.rows+int(b.winners.lists[b.winners.count-1].End)/2) * rowTime
}

func (b *blocked) updateTile(worker, tile int) {
	l, own := b.hidden, b.scratch[worker]
	b.winners.columns.applyLanes(widthOf(tile, b.hiddenRule.PlasticUnits), l.tile(l.weights, tile), l.sums[tile:], b.packErrors(tile, own), b.simd, own)
}

// packErrors copies out a tile's errors, which the product reads many times each.
func (b *blocked) packErrors(tile int, own *scratch) []row {
	for sample := range b.winners.count {
		copy(own.deltas[sample:][:1], b.delta.rows[sample*b.delta.stride+tile:])
	}
	return own.deltas[:b.winners.count]
}

// charge prices each step's outer product from its two factors.
func (b *blocked) charge(kernels.Span) {
	if b.plastic.count() == 0 {
		return
	}
	for sample := range simd.Open(b.delta.proposed) {
		for i, alpha := range b.hiddenRule.Charge.Alphas {
			b.powers[sample*len(b.hiddenRule.Charge.Alphas)+i] = b.winners.sumOfPowers(sample, alpha)
		}
	}
	each := time.Duration(b.winners.count) * chunkTiles * rowTime
	if b.hidden.cost != nil {
		each = chunkTiles * b.productTime()
	}
	b.pool.Run(b.plastic.chunks(), each, b.chargeTask)
	if b.hiddenRule.Charge.PerSynapse {
		for i, measure := range synapseMeasures {
			b.mapped.mapFrom(b.winners, measure)
			b.measured[i].spread(b.mapped)
			b.measured[i].collect(b.delta.proposed)
		}
		b.pool.Run(b.plastic.count(), 4*b.productTime(), b.detailTask)
	}
}

func (b *blocked) chargeChunk(worker, chunk int) {
	l, tiles := b.hidden, b.plastic.chunk(chunk)
	for sample := range simd.Open(b.delta.proposed) {
		delta := b.delta.of(sample, tiles)
		l.accounts[tiles.first].Writes.Add(b.simd.Tally(delta).Outer(b.winners.signs[sample]))
		l.noteOuterPowers(tiles.first, delta, b.powers[sample*len(b.hiddenRule.Charge.Alphas):])
		if l.cost != nil {
			l.accounts[tiles.first].Cost += l.costOfSample(delta, b.winners, sample, b.scratch[worker])
		}
	}
}

package cpu

import (
	"time"

	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/kernels"
	"github.com/gpurun/gpurun/kernels/cpu/internal/pool"
	"github.com/gpurun/gpurun/kernels/cpu/internal/simd"
)

// spanRows of weights are half of a 512 KB L2 cache.
const spanRows = 1024

// innerLayer is a hidden layer after the first. It is stored like the first, and learns by the same
// stages, from a block of one sample: the activity h of the layer below. That is known only a step at
// a time, so its two products are taken at every step:
//
//	drive = W·h + bias        δ below = slope below ⊙ (Fᵀ·δ)
//
// F is W before the step, or the random feedback. Both products go by the spans of the layer below. A
// span of units has some rows in every tile, which hold all that its δ needs, and give a partial drive.
// So the layer below can finish one step and start the next while those rows are in the cache.
//
// The layer below calls feed for each span, findOwnError, learn, and finishSpan for each span.
// findOwnError does the same to the layer above, and leaves δ in place of the drive.
type innerLayer struct {
	*stepwise
	below *stepper
	// Either outer writes while δ is passed down, or stages does afterwards.
	outer  *outerWrite
	stages writeStages
	// partials has a row for each tile, for each span.
	partials []row
	batch    batchProduct

	passDownTask pool.Task
}

// writeStages is the part of a [path] that follows the error.
type writeStages interface {
	selectWinners(kernels.Span)
	write(kernels.Span)
}

// innerBytes counts the partial drives, a batch's inputs and drives, and a block of inputs.
func innerBytes(l *model.LayerRule) float64 {
	return 4*padded(l.Units)*(padded(l.Inputs)/lanes+blockSize) + 24*blockSize*padded(l.Inputs)
}

// newInnerLayer opens the layer above a stepper's.
func newInnerLayer(below *stepper, problem *model.Problem) *innerLayer {
	s := newStepper(newNetwork(below.rule, below.number+1, problem, below.workers))
	s.drawer.below = below.drawer
	tiles := s.live.count()
	below.spanTiles = min(max(1, spanRows/(lanes*tiles)), chunkTiles)
	below.spanTime = time.Duration(below.spanTiles*lanes*tiles) * rowTime
	l := &innerLayer{stepwise: newStepwise(s), below: below, partials: simd.Rows(below.spans() * tiles)}
	l.propagateTask, l.passDownTask = l.passDownSpan, l.passDown
	l.openBatch()
	switch rule := l.hiddenRule; {
	case blockedPath.takes(l.rule) && !rule.Winners.AmongSynapses():
		l.outer = newOuterWrite(l)
	case rule.Winners == model.Staircase:
		l.stages = newInnerStairs(l.stepwise)
	case sparsePath.takes(l.rule):
		l.stages = newMasked(l.stepwise)
	default:
		l.stages = l.stepwise
	}
	return l
}

// activityBelow returns the layer's inputs, without the bias.
func (l *innerLayer) activityBelow() []float32 {
	return simd.Flat(l.below.activityOf(l.below.live))[:l.hiddenRule.Inputs]
}

// feed finds a span's partial drive. It starts with the tile at which passDown ended.
func (l *innerLayer) feed(span int) {
	w, inputs, tiles, zero := l.hidden, l.below.span(span), l.live.count(), &l.scratch[0].zero[0]
	first := inputs.first * lanes
	values := l.activityBelow()[first:]
	for tile := tiles - 1; tile >= 0; tile-- {
		end := min(inputs.end*lanes, l.batch.firstFrozenRow(tile))
		if end <= first {
			continue
		}
		partial, width := &l.partials[span*tiles+tile], widthOf(tile, w.units)
		l.simd.Feed(partial, zero, w.tile(w.weights, tile)[first:end], values, width)
		if w.isCached(tile) {
			l.simd.Feed(partial, partial, w.tile(w.transient, tile)[first:end], values, width)
		}
	}
}

// findOwnError takes the sample through this layer and those above it, and back.
func (l *innerLayer) findOwnError() {
	below, drive := l.below, l.drive.of(0, l.live)
	l.inputs.labels[0], l.inputs.firstStep = below.inputs.labels[below.sample], below.inputs.step(below.sample)
	for tile := range drive {
		l.setToBias(drive[tile:], tile, l.scratch[0])
	}
	l.batch.addFrozen(drive, below.sample)
	l.simd.Mix(drive, l.partials, len(drive), l.hidden.ones[:below.spans()])
	l.backward(kernels.Span{})
}

// setToBias sets the first row of dst to a tile's biases.
func (l *innerLayer) setToBias(dst []row, tile int, own *scratch) {
	w, bias := l.hidden, (tile+1)*l.hidden.rows-1
	if dst[0] = w.weights[bias]; w.isCached(tile) {
		own.addTimes(dst, w.transient[bias:], 1, l.simd)
	}
}

// learn takes the step, except for what is left to finishSpan.
func (l *innerLayer) learn() {
	if l.gated && l.hiddenRule.DirectWrite {
		return
	}
	delta, rate := l.delta.of(0, l.plastic), l.scratch[0].factor[:]
	clear(delta)
	rate[0] = l.hiddenRate
	l.simd.Mix(delta, l.drive.rows, 0, rate)
	l.maskErrors(l.plastic)
	if l.outer != nil {
		l.outer.begin()
		return
	}
	if !l.gated {
		l.pool.Sweep(l.below.spans(), l.below.spanTime, l.passDownTask, true)
	}
	if l.plastic.count() == 0 {
		return
	}
	// Adam's moments follow the inputs that are not plastic too.
	var plastic []uint64
	if l.hiddenRule.OuterProposal {
		plastic = l.proposing.hidden.inputs
	}
	l.inputs.hold(l.activityBelow(), plastic)
	l.stages.selectWinners(kernels.Span{})
	l.stages.write(kernels.Span{})
}

// finishSpan leaves δ in place of a span's slopes, unless the sample is gated.
func (l *innerLayer) finishSpan(worker, span int) {
	if l.outer != nil && !l.gated {
		l.passDown(worker, span)
	}
}

func (l *innerLayer) passDown(worker, span int) {
	below, own := l.below, l.scratch[worker]
	for inputs := below.span(span); inputs.count() > 0; inputs.first++ {
		slopes, count := &below.drive.of(below.sample, inputs)[0], widthOf(inputs.first, l.hiddenRule.Inputs)
		if l.passDownRows(inputs.first*lanes, count, own) {
			l.simd.TimesShares(slopes[:count], own.shares)
			clear(slopes[count:])
		} else {
			*slopes = row{}
		}
	}
}

// passDownRows goes through the rows of one tile of inputs. It adds up Fᵀ·δ in own.shares and
// reports that it has, if anything needs that. It also writes the rows, if outer does.
func (l *innerLayer) passDownRows(first, count int, own *scratch) (needed bool) {
	w, needed := l.hidden, l.below.needsError(first/lanes)
	rows := func(matrix []row, tile int) []row { return matrix[tile*w.rows+first:][:count] }
	for tile := range l.live.count() {
		errors, width := &l.drive.rows[tile], widthOf(tile, w.units)
		shares, writes := own.unusedShares, l.outer != nil && l.outer.writes(tile, first/lanes)
		switch {
		case !needed:
		case w.feedback != nil:
			l.simd.PassDown(own.shares, rows(w.feedback, tile), errors, width)
		case writes:
			shares = own.shares
		default:
			if l.simd.PassDown(own.shares, rows(w.weights, tile), errors, width); w.isCached(tile) {
				l.simd.PassDown(own.shares, rows(w.transient, tile), errors, width)
			}
		}
		if writes {
			l.simd.PassAndWrite(shares, rows(w.weights, tile), errors, l.deltaOf(tile), l.outer.values[first:], width)
		}
	}
	return needed
}

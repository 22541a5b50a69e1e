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
	// Either outer writes while δ is passed down, or stages does afterwards. That may be cached.
	outer  *outerWrite
	stages writeStages
	cached *cached
	// scaledInputs and scaledErrors are h and δ times the scale at which transient weights are stored.
	scaledInputs, scaledErrors []row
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
	bytes := 4*padded(l.Units)*(padded(l.Inputs)/lanes+blockSize) + 24*blockSize*padded(l.Inputs)
	if l.Charge.PerSynapse {
		bytes += outerLogBytes(l)
	}
	return bytes
}

// newInnerLayer opens the layer above a stepper's.
func newInnerLayer(below *stepper, problem *model.Problem) *innerLayer {
	s := newStepper(newNetwork(below.rule, below.number+1, problem, below.workers))
	s.drawer.below = below.drawer
	tiles := s.live.count()
	spanTiles := min(max(1, spanRows/(lanes*tiles)), chunkTiles)
	below.cutSpans(spanTiles, time.Duration(spanTiles*lanes*tiles)*rowTime)
	l := &innerLayer{stepwise: newStepwise(s), below: below, partials: simd.Rows(below.spans * tiles)}
	l.propagateTask, l.passDownTask = l.passDownSpan, l.passDown
	l.openBatch()
	l.scaledInputs, l.scaledErrors = simd.Rows(below.live.end), simd.Rows(tiles)
	// Each of the first layer's paths has its counterpart.
	switch {
	case blockedPath.takes(l.rule):
		l.outer = newOuterWrite(l)
	case stairsPath.takes(l.rule):
		l.stages = newInnerStairs(l.stepwise)
	case sparsePath.takes(l.rule):
		l.stages = newMasked(l.stepwise)
	case cachedPath.takes(l.rule):
		l.cached = newCached(l.stepwise)
		l.stages, l.cached.stairs.Continuous = l.cached, true
	default:
		l.stages = l.stepwise
	}
	return l
}

// scale is that of the stored transient weights. Their centres stay zero, as the inputs have no background.
func (l *innerLayer) scale() float32 {
	if l.cached == nil {
		return 1
	}
	return float32(l.cached.scale)
}

// activityBelow returns the layer's inputs, without the bias.
func (l *innerLayer) activityBelow() []float32 {
	return simd.Flat(l.below.activityOf(l.below.live))[:l.hiddenRule.Inputs]
}

// feed finds a span's partial drive. It starts with the tile at which passDown ended.
func (l *innerLayer) feed(span int, own *scratch) {
	w, inputs, tiles := l.hidden, l.below.span(span), l.live.count()
	activity, scaled := l.below.activityOf(inputs), l.scaledInputs[inputs.first:inputs.end]
	if w.transient != nil {
		own.setRowsTimes(scaled, activity, l.scale(), l.simd)
	}
	// The weights push all else out of the L1 cache, so the loop keeps what it needs at hand.
	feed, partials, values, zero := l.simd.Feed, l.partials[span*tiles:][:tiles], simd.Flat(activity), &own.zero[0]
	weights, rows, units, cachedTiles, frozen := w.weights, w.rows, w.units, len(w.persistentSums), l.batch.frozenUnits
	first, end := inputs.first*lanes, inputs.first*lanes+l.below.unitsOf(inputs)
	frozenFrom := min(end, l.batch.frozenInputs.first*lanes)
	for tile := tiles - 1; tile >= 0; tile-- {
		from, to := tile*rows+first, tile*rows+end
		if frozen.has(tile) {
			if to = tile*rows + frozenFrom; to <= from {
				continue
			}
		}
		if feed(&partials[tile], zero, weights[from:to], values, widthOf(tile, units)); tile < cachedTiles {
			feed(&partials[tile], &partials[tile], w.transient[from:to], simd.Flat(scaled), widthOf(tile, units))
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
	l.simd.Mix(drive, l.partials, len(drive), l.hidden.ones[:below.spans])
	if l.outer != nil {
		l.outer.correct(drive)
	}
	l.backward(kernels.Span{})
}

// setToBias sets the first row of dst to a tile's biases.
func (l *innerLayer) setToBias(dst []row, tile int, own *scratch) {
	w, bias := l.hidden, (tile+1)*l.hidden.rows-1
	if dst[0] = w.weights[bias]; w.isCached(tile) {
		own.addTimes(dst, w.transient[bias:], l.scale(), l.simd)
	}
}

// learn takes the step, except for what is left to finishSpan.
func (l *innerLayer) learn() {
	if l.gated && l.hiddenRule.DirectWrite {
		return
	}
	own := l.scratch[0]
	own.setRowsTimes(l.delta.of(0, l.plastic), l.drive.rows, l.hiddenRate, l.simd)
	l.maskErrors(l.plastic)
	if l.outer != nil {
		l.outer.take()
		return
	}
	if l.findsErrors() {
		own.setRowsTimes(l.scaledErrors[:len(l.hidden.persistentSums)], l.drive.rows, l.scale(), l.simd)
		l.pool.Sweep(l.below.spans, l.below.spanTime, l.passDownTask, true)
	}
	if l.plastic.count() > 0 {
		l.holdInputs()
		l.stages.selectWinners(kernels.Span{})
		l.stages.write(kernels.Span{})
	}
}

// holdInputs makes a block of the plastic inputs, or of all if Adam's moments follow them.
func (l *innerLayer) holdInputs() {
	var plastic []uint64
	if l.hiddenRule.OuterProposal {
		plastic = l.proposing.hidden.inputs
	}
	l.inputs.hold(l.activityBelow(), plastic)
}

// endBlock leaves the layer as validation and snapshots read it.
func (l *innerLayer) endBlock() {
	if l.outer != nil {
		l.outer.flush()
	} else if l.cached != nil {
		l.cached.charge(kernels.Span{})
	}
}

// finishSpan leaves δ in place of a span's slopes, unless the sample is gated.
func (l *innerLayer) finishSpan(worker, span int) {
	if l.outer != nil && !l.gated {
		l.passDown(worker, span)
	}
}

// passDown turns the slopes of a span into its δ, or into zeros where nothing needs that.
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
	throughWeights := needed && w.feedback == nil
	var done tileRange
	if l.outer != nil && throughWeights {
		done = l.outer.writeRows(first, count, own.shares)
	} else if l.outer != nil {
		l.outer.writeRows(first, count, own.unusedShares)
	}
	if errors := l.drive.of(0, l.live); throughWeights {
		if l.passThrough(w.weights[first:], count, errors, done, own); len(w.transient) > 0 {
			l.passThrough(w.transient[first:], count, l.scaledErrors[:l.plastic.end], tileRange{}, own)
		}
	} else if needed {
		l.passThrough(w.feedback[first:], count, errors, tileRange{}, own)
	}
	return needed
}

// passThrough adds to own.shares for the first count rows of each tile that has errors and is not done.
func (l *innerLayer) passThrough(matrix []row, count int, errors []row, done tileRange, own *scratch) {
	passDown, shares, rows, units := l.simd.PassDown, own.shares, l.hidden.rows, l.hidden.units
	for tile := range errors {
		if !done.has(tile) {
			passDown(shares, matrix[tile*rows:][:count], &errors[tile], widthOf(tile, units))
		}
	}
}

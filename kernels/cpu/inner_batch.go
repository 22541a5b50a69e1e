package cpu

import (
	"time"

	"github.com/gpurun/gpurun/kernels/cpu/internal/pool"
	"github.com/gpurun/gpurun/kernels/cpu/internal/simd"
)

// batchProduct multiplies an inner layer by the inputs of up to a block of samples at once, so that
// each weight is read once for all of them. It serves validation, and in training the part of the
// second layer that no step changes: the frozen synapses from frozen units of the first.
type batchProduct struct {
	*innerLayer
	// activity is that of the layer below.
	activity unitRows
	// The synapses from the tiles frozenInputs below to the tiles frozenUnits are that part, and frozen
	// has its share of the drive of each sample of the block.
	frozenInputs, frozenUnits tileRange
	frozen                    unitRows

	// The current product is of count samples, from the tiles from below to the tiles to.
	count    int
	from, to tileRange

	activateTask, activateFrozenTask, driveTask, frozenTask pool.Task
}

func (l *innerLayer) openBatch() {
	b, below := &l.batch, l.below
	*b = batchProduct{innerLayer: l, activity: unitRows{simd.Rows(len(below.drive.rows)), below.drive.stride}}
	if below.number == 0 && below.outgoingOnly.count() > 0 {
		b.frozenInputs, b.frozenUnits = below.outgoingOnly, l.outgoingOnly
		if l.hiddenRule.PlasticInputs <= below.plastic.end*lanes {
			b.frozenUnits = l.live
		}
		b.frozen = unitRows{simd.Rows(len(l.drive.rows)), l.drive.stride}
	}
	b.activateTask = func(_, sample int) { below.activate(b.activity.of(sample, b.from), sample, b.from, 1) }
	b.activateFrozenTask, b.driveTask, b.frozenTask = b.activateFrozen, b.driveTile, b.frozenTile
}

// feedBatch turns the drives of a batch in the layer below into those in this one.
func (l *innerLayer) feedBatch(count int) {
	l.batch.multiply(count, l.below.live, l.live, l.batch.activateTask, l.batch.driveTask)
}

// takeFrozen finds the frozen part's share of a block's drives.
func (l *innerLayer) takeFrozen(count int) {
	if b := &l.batch; b.frozenUnits.count() > 0 {
		b.multiply(count, b.frozenInputs, b.frozenUnits, b.activateFrozenTask, b.frozenTask)
	}
}

func (b *batchProduct) multiply(count int, from, to tileRange, activate, eachTile pool.Task) {
	b.count, b.from, b.to = count, from, to
	b.pool.Run(count, time.Duration(from.count())*rowTime, activate)
	b.pool.Run(to.count(), time.Duration(count*from.count()*lanes)*rowTime/2, eachTile)
}

// activateFrozen leaves the drives as they are, for the steps that follow.
func (b *batchProduct) activateFrozen(worker, sample int) {
	drive := b.scratch[worker].tile
	copy(drive, b.below.drive.of(sample, b.from))
	b.below.respond(b.activity.of(sample, b.from), drive, b.below.unitsOf(b.from), 1)
}

func (b *batchProduct) driveTile(worker, tile int) {
	own := b.scratch[worker]
	b.setToBias(own.spare, tile, own)
	b.setProduct(&b.drive.unitRows, &own.spare[0], tile, b.hidden.isCached(tile), own)
}

func (b *batchProduct) frozenTile(worker, item int) {
	own := b.scratch[worker]
	b.setProduct(&b.frozen, &own.zero[0], b.to.first+item, false, own)
}

// groupsOf counts those that some samples fill. Nobody reads what the rest of the last one comes to.
func groupsOf(samples int) int { return (samples + simd.BatchGroup - 1) / simd.BatchGroup }

// setProduct sets each sample's row of a tile to start plus the product. It takes the tile 64 rows at a
// time, which stay in the L1 cache for all samples.
func (b *batchProduct) setProduct(dst *unitRows, start *row, tile int, withTransient bool, own *scratch) {
	w, groups := b.hidden, groupsOf(b.count)
	for sample := range groups * simd.BatchGroup {
		dst.rows[sample*dst.stride+tile] = *start
	}
	for inputs := b.from.first; inputs < b.from.end; inputs++ {
		first := tile*w.rows + inputs*lanes
		rows := w.weights[first:][:widthOf(inputs, b.hiddenRule.Inputs)]
		ahead := len(rows) * simd.RowBytes
		if withTransient {
			rows, ahead = append(own.deltas[:0], rows...), 0
			b.simd.Mix(rows, w.transient[first:], 0, w.ones[:1])
		}
		b.simd.FeedBatch(dst.rows[tile:], dst.stride, rows, b.activity.rows[inputs:], b.activity.stride, groups, widthOf(tile, w.units), ahead)
	}
}

// addFrozen adds the frozen part's share to the drive of one of the block's samples.
func (b *batchProduct) addFrozen(drive []row, sample int) {
	if tiles := b.frozenUnits; tiles.count() > 0 {
		b.simd.Mix(drive[tiles.first:tiles.end], b.frozen.of(sample, tiles), 0, b.hidden.ones[:1])
	}
}

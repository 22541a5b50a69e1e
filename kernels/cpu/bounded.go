package cpu

import (
	"math"

	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/kernels"
	"github.com/gpurun/gpurun/kernels/cpu/internal/pool"
	"github.com/gpurun/gpurun/kernels/cpu/internal/simd"
)

const (
	// mostBoundedColumns keeps a column's float32 sum short.
	mostBoundedColumns = 1 << 14
	// mostBoundedUnits keeps the byte offset of a block's errors within 32 bits.
	mostBoundedUnits = 1 << 23
)

// suitsBounds reports whether a block of so many steps is likely to be faster with bounds, if each
// unit consolidates at the given rate. Tests replace it.
//
// Bounds save time for each input, and cost time for each unit, each consolidation and each block.
// They save more in a layer that outgrows the CPU's caches. The figures are from Zen 3.
var suitsBounds = func(l *model.LayerRule, steps int, rate float64) bool {
	outgrown := min(max(1, float64(l.PlasticUnits)*float64(l.Columns())/1.5e6), 8)
	return steps >= blockSize/4 && rate < outgrown*float64(l.Columns()-128)/1800
}

var boundedSupports = everyPathSupports.With(
	"cache-threshold", "mask=neuron", "mask=subnet", "mask-draw=per-sample", "mask-draw=per-class")

// takesBounded needs a decay so slow that the tiles are settled only at the end of a block.
func takesBounded(rule *model.Rule) bool {
	l := rule.First()
	return boundedSupports.Covers(rule.Features) && suitsBounds(l, blockSize, 0) &&
		l.PlasticUnits > 0 && l.Units <= mostBoundedUnits &&
		l.Columns() >= simd.StripLanes && l.Columns() <= mostBoundedColumns &&
		math.Pow(float64(l.Write.Keep()), blockSize) >= leastScale
}

// boundedBytes counts each unit's corrections and bounds, and two rows for each input.
func boundedBytes(l *model.LayerRule) float64 {
	return padded(l.PlasticUnits)*(4*blockSize+12) + 2*simd.RowBytes*(float64(l.Columns())+lanes)
}

// bounded is [cached] for updates that are outer products. It leaves a unit's transient weights
// alone for as long as none of them can have reached the threshold.
//
// Each unit has bounds on its values of S, which a step loosens by the most that it could add. When
// they reach the threshold, or the block ends, the unit replays the steps that it has missed, paying
// their upkeep as it goes. The upkeep can wait, as it feeds nothing back. So can the updates, as the
// drives of a block are all taken at its start and corrected afterwards (bounded_drives.go).
//
// Meanwhile a tile of S is transposed, so that each unit has a column of consecutive memory, and the
// centres are zero. Bounds do not pay while many synapses consolidate: such blocks are left to [cached].
type bounded struct {
	*cached
	blockDrives
	// rate is the last block's consolidations, for each unit and step.
	rate float64
	// active is set in a block that uses bounds, and inColumns while the tiles are transposed.
	active, inColumns bool

	// head is the inputs in a column, which are whole strips. The others stay rows, and take every step.
	head int
	// bounds holds a simd.Bounds for each tile.
	bounds []row
	// due marks the units of each tile that must replay now, and taken counts each unit's steps.
	due   []uint64
	taken []uint8

	// steps has each step that wrote: where its errors are, and the sum of the scales of the steps
	// between the previous write and it. unpaid is that sum since the last write.
	steps  []simd.Term
	unpaid float64
	// backlogs has the steps' inputs over their scales. top and bottom enclose the last step's.
	backlogs    []simd.Backlog
	top, bottom float32

	openTask, correctTask, catchUpTask, closeTask pool.Task
}

func newBounded(c *cached) *bounded {
	tiles, rows := c.plastic.count(), c.hidden.rows
	b := &bounded{
		cached: c, rate: math.Inf(1), blockDrives: newBlockDrives(c.network), head: rows - rows%simd.StripLanes,
		bounds: simd.Rows(2 * tiles), due: make([]uint64, tiles), taken: make([]uint8, tiles*lanes),
		steps: make([]simd.Term, 0, blockSize+1), backlogs: simd.Backlogs(simd.RowsFor(rows)),
	}
	b.openTask, b.correctTask, b.catchUpTask, b.closeTask = b.openTile, b.correctChunk, b.catchUpTile, b.closeTile
	return b
}

// columnsOf returns the memory that holds a tile's columns.
func (b *bounded) columnsOf(tile int) []row { return b.hidden.tile(b.hidden.transient, tile)[:b.head] }

func (b *bounded) forward(step kernels.Span) {
	if step.First == b.inputs.first {
		wasActive := b.active
		b.active = b.inColumns || suitsBounds(b.hiddenRule, b.inputs.count, b.rate)
		for tile := 0; b.active && !wasActive && tile < len(b.due); tile++ {
			// With no bounds to go by, every unit is due.
			fill(simd.AsBounds(b.bounds)[tile].High[:b.hidden.plasticLanes(tile)], math.MaxFloat32)
		}
	}
	if b.active {
		b.takeDrive(step)
	} else {
		b.cached.forward(step)
	}
}

// openTile takes the block's drives, for which it needs a tile's rows. It leaves the tile as columns.
func (b *bounded) openTile(worker, tile int) {
	l, own, columns := b.hidden, b.scratch[worker], b.columnsOf(tile)
	rows, stored := own.tile[:l.rows], l.tile(l.transient, tile)
	if !b.inColumns {
		copy(rows, stored)
		b.simd.Transpose(simd.Flat(columns), simd.Flat(rows), b.head, lanes)
	} else {
		b.simd.Transpose(simd.Flat(rows), simd.Flat(columns), lanes, b.head)
		copy(rows[b.head:], stored[b.head:])
		b.sums[tile] = row{}
		b.simd.Mix(b.sums[tile:][:1], rows, 1, l.ones)
	}
	b.projectTile(tile, rows, worker)
}

func (b *bounded) write(step kernels.Span) {
	if b.active {
		b.writeWithinBounds()
	} else {
		b.cached.write(step)
	}
	if b.sample < b.inputs.count-1 {
		return
	}
	// The tiles' accounts are emptied after each block.
	var consolidations int64
	for _, account := range b.hidden.accounts {
		consolidations += account.Writes.Ups + account.Writes.Downs
	}
	b.rate = float64(consolidations) / float64(b.hiddenRule.PlasticUnits*b.inputs.count)
	if b.active {
		b.closeBlock()
	}
}

func (b *bounded) writeWithinBounds() {
	clear(b.values)
	clear(b.due)
	if !b.gated {
		b.spreadInputs()
		b.addStep(b.sample)
		limit := b.hidden.limit(b.scale)
		for tile := range b.due {
			b.due[tile] = b.simd.Loosen(&simd.AsBounds(b.bounds)[tile], b.deltaOf(tile), b.top, b.bottom, limit)
		}
	}
	b.sweep(b.tileTime()/2, b.catchUpTask)
	b.unpaid += b.scale
	b.scale = b.nextScale()
}

func (b *bounded) catchUpTile(worker, tile int) {
	l, own := b.hidden, b.scratch[worker]
	if b.head < l.rows {
		rest := transients{scale: b.scale, centre: &own.zero[0], sum: own.spare, first: b.head}
		l.survey(tile, rest, b.deltaOf(tile), b.values, b.consolidating.hidden, own)
		b.correctFor(own.moved)
	}
	if b.due[tile] != 0 {
		b.replay(tile, b.due[tile], l.limit(b.scale), own)
		l.consolidate(tile, own.moved)
		b.correctFor(own.moved)
	}
}

// closeBlock adds a step that writes nothing, so that all units pay the upkeep that they owe. The
// tiles stay transposed if the next block, and not a validation or a snapshot, will read them.
func (b *bounded) closeBlock() {
	clear(b.values)
	b.addStep(0)
	for tile := range b.due {
		b.due[tile] = allLanes >> (lanes - b.hidden.plasticLanes(tile))
	}
	b.inColumns = !b.inputs.endsRun && suitsBounds(b.hiddenRule, blockSize, b.rate)
	b.sweep(16*b.tileTime(), b.closeTask)
	b.scale, b.steps = 1, b.steps[:0]
	clear(b.taken)
}

func (b *bounded) closeTile(worker, tile int) {
	own, columns := b.scratch[worker], b.columnsOf(tile)
	b.replay(tile, b.due[tile], float32(math.Inf(1)), own)
	if !b.inColumns {
		copy(own.tile, columns)
		b.simd.Transpose(simd.Flat(columns), simd.Flat(own.tile), lanes, b.head)
	}
	b.settleTile(worker, tile)
	// Rounding keeps the order of values, so bounds that are treated like them still hold.
	b.simd.Recentre(b.bounds[2*tile:][:2], &own.zero[0], &own.spare[0], float32(b.scale))
}

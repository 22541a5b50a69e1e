package cpu

import (
	"math"
	"math/bits"

	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/kernels"
	"github.com/gpurun/gpurun/kernels/cpu/internal/pool"
	"github.com/gpurun/gpurun/kernels/cpu/internal/simd"
)

// boundedSynapses is the plastic synapses from which [bounded] was faster than [cached] on Zen 3:
// about 3000 units on MNIST. Tests lower it.
var boundedSynapses = 2.4e6

var boundedSupports = everyPathSupports.With(
	"cache-threshold", "mask=neuron", "mask=subnet", "mask-draw=per-sample", "mask-draw=per-class")

// takesBounded needs a decay so slow that the tiles are settled only at the end of a block.
func takesBounded(rule *model.Rule) bool {
	l := rule.First()
	return boundedSupports.Covers(rule.Features) && float64(l.PlasticUnits)*float64(l.Columns()) >= boundedSynapses &&
		math.Pow(float64(l.Write.Keep()), blockSize) >= leastScale
}

// boundedBytes counts each unit's centres, corrections and bounds, what each tile's rows have paid,
// and a row for each input.
func boundedBytes(l *model.LayerRule) float64 {
	columns := float64(l.Columns())
	return padded(l.PlasticUnits)*(8*blockSize+12+8*columns/simd.GroupRows+columns/lanes) + simd.RowBytes*columns
}

// bounded is [cached] for a layer that is too large for the CPU's caches. A step touches little
// more than the rows of S that it writes. It does without the others for three reasons.
//
// The upkeep feeds nothing back, so a row pays it only when it is about to change, or the block
// ends: for all the steps since it last paid, from the centres that those steps had.
//
// Each group of rows has bounds on its values, for each unit. The group is searched for weights
// that have reached the threshold only where a bound has.
//
// The drives of a block are all taken at its start, and corrected afterwards (bounded_drives.go).
type bounded struct {
	*cached
	blockDrives
	tiles   []boundedTile
	workers []boundedScratch
	// scales has, for each centre but the first, the sum of the scales of the steps that had it.
	scales []float32
	// terms are the current sample's, and ends says where they end for each group of rows.
	terms []simd.Term
	ends  []int32

	correctTask pool.Task
}

type boundedTile struct {
	// centres has a row of zeros, and one more for each step of the block that has written.
	centres []row
	// bounds holds a simd.Bounds for each group.
	bounds []row
	// paid counts, for each row, the centres after the first for which it has paid the upkeep.
	paid []uint8
}

// boundedScratch is one worker's own space.
type boundedScratch struct {
	products []row
	alarms   []uint64
	reached  simd.Reached
	// crossings lists a tile's consolidations, and unpaid those of their rows that owe upkeep.
	crossings []simd.Crossing
	unpaid    []simd.Term
}

func newBounded(c *cached) *bounded {
	rows := c.hidden.rows
	groups := (rows + simd.GroupRows - 1) / simd.GroupRows
	b := &bounded{
		cached: c, blockDrives: newBlockDrives(c.network), tiles: make([]boundedTile, c.plastic.count()), scales: make([]float32, 0, blockSize),
		ends: make([]int32, groups),
	}
	perTile := 2*groups + 1 + blockSize
	all := simd.Rows(perTile * len(b.tiles))
	for i := range b.tiles {
		own := all[i*perTile:][:perTile]
		b.tiles[i] = boundedTile{bounds: own[:2*groups], centres: own[2*groups:], paid: make([]uint8, rows)}
	}
	for range c.scratch {
		b.workers = append(b.workers, boundedScratch{products: simd.Rows(blockSize), alarms: make([]uint64, groups)})
	}
	b.firstTask, b.correctTask, b.stepTask, b.settleTask = b.projectTile, b.correctChunk, b.stepTile, b.settleTile
	return b
}

func (b *bounded) write(kernels.Span) {
	if b.gated && b.sample > 0 {
		b.scales[len(b.scales)-1] += float32(b.scale)
	} else {
		b.scales = append(b.scales, float32(b.scale))
		b.terms, _ = b.inputs.list(b.sample)
		clear(b.ends)
		for i, term := range b.terms {
			b.ends[term.Row()/simd.GroupRows] = int32(i + 1)
		}
		for group := 1; group < len(b.ends); group++ {
			b.ends[group] = max(b.ends[group], b.ends[group-1])
		}
		b.sweep(b.tileTime(), b.stepTask)
	}
	for tile := 0; b.hidden.held != nil && tile < len(b.tiles); tile++ {
		b.hidden.noteHeld(tile, transients{scale: b.scale, centre: b.centre(tile)})
	}
	b.scale = b.nextScale()
}

func (b *bounded) centre(tile int) *row { return &b.tiles[tile].centres[len(b.scales)] }

// nextTile is the bytes from a tile to the one that the sweep takes next.
func (b *bounded) nextTile() int {
	if b.backwards {
		return -b.hidden.rows * simd.RowBytes
	}
	return b.hidden.rows * simd.RowBytes
}

// payUpkeep charges some rows of a tile up to the given centre, and fetches the same of the next tile.
func (b *bounded) payUpkeep(tile int, rows []simd.Term, centres int) {
	l, t := b.hidden, &b.tiles[tile]
	l.accounts[tile].Held += b.simd.Upkeep(l.tile(l.transient, tile), rows, t.paid, t.centres[1:][:centres], b.scales, b.nextTile())
}

func (b *bounded) stepTile(worker, tile int) {
	l, own, w, t, now := b.hidden, b.scratch[worker], &b.workers[worker], &b.tiles[tile], len(b.scales)
	scaled, limit := b.scaledErrors(tile, own), l.limit(b.scale)
	t.centres[now] = t.centres[now-1]
	own.addTimes(t.centres[now:], scaled, -b.inputs.background, b.simd)
	b.payUpkeep(tile, b.terms, now-1)
	b.simd.AddBounded(l.tile(l.transient, tile), simd.AsBounds(t.bounds), &scaled[0], b.centre(tile), limit, b.terms, b.ends, w.alarms, b.nextTile())
	if b.findCrossings(tile, limit, w); len(w.crossings) == 0 {
		return
	}
	b.payUpkeep(tile, w.unpaid, now-1)
	l.move(tile, transients{scale: b.scale, centre: b.centre(tile), sum: &own.spare[0]}, w.crossings, own)
	b.correctFor(own.moved)
}

// findCrossings searches the groups of a tile whose bounds have reached the limit.
func (b *bounded) findCrossings(tile int, limit float32, w *boundedScratch) {
	t, stored, centre := &b.tiles[tile], b.hidden.tile(b.hidden.transient, tile), b.centre(tile)
	w.crossings, w.unpaid = w.crossings[:0], w.unpaid[:0]
	for group, alarm := range w.alarms {
		if alarm == 0 {
			continue
		}
		first := group * simd.GroupRows
		b.simd.Scan(stored[first:min(len(stored), first+simd.GroupRows)], &simd.AsBounds(t.bounds)[group], centre, limit, alarm, &w.reached)
		for lane := range simd.Open(alarm) {
			for rest := w.reached[lane]; rest != 0; rest &= rest - 1 {
				r := first + bits.TrailingZeros32(rest)
				w.crossings = append(w.crossings, simd.Crossing{Row: r, Lanes: 1 << lane})
				if int(t.paid[r]) < len(b.scales)-1 {
					w.unpaid = append(w.unpaid, simd.NewTerm(r, 0))
				}
			}
		}
	}
}

func (b *bounded) charge(kernels.Span) {
	b.settle()
	b.scales = b.scales[:0]
}

func (b *bounded) settleTile(worker, tile int) {
	t := &b.tiles[tile]
	b.payUpkeep(tile, b.input.terms, len(b.scales))
	clear(t.paid)
	// Rounding keeps the order of values, so bounds that are treated like them still hold.
	b.centres[tile] = *b.centre(tile)
	b.simd.Recentre(t.bounds, &b.centres[tile], &b.scratch[worker].spare[0], float32(b.scale))
	b.cached.settleTile(worker, tile)
}

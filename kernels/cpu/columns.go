package cpu

import (
	"github.com/gpurun/gpurun/kernels/cpu/internal/simd"
)

// columns turns a block on its side: first into a tile with a lane for each sample, and from
// there into a list of samples for each pair of rows.
type columns struct {
	simd       *simd.Kernels
	background float32
	// tile holds the differences from the background, and is all zero between blocks.
	tile []row
	// listing has, for each pair of rows, a bit for each sample that lists either.
	listing []uint64
	twins   []simd.Twin
	counts  []int32
	// odd holds the differences in the last row, if it has no partner.
	odd row
}

func (n *network) newColumns() *columns {
	rows := n.hidden.rows
	return &columns{
		simd: n.simd, tile: simd.Rows(rows), listing: make([]uint64, rows/2+1),
		twins: make([]simd.Twin, rows/2*blockSize), counts: make([]int32, rows/2),
	}
}

// spread fills the tile.
func (c *columns) spread(b *block) {
	c.background = b.background
	for sample := range b.count {
		terms, _ := b.list(sample)
		spreadLane(simd.Flat(c.tile)[sample:], c.listing, terms, 1<<sample)
	}
}

// spreadLane is not inlined, so that its loop keeps all its variables in registers.
//
//go:noinline
func spreadLane(lane []float32, listing []uint64, terms []simd.Term, bit uint64) {
	for _, term := range terms {
		lane[term.Offset/4] = term.Value
		listing[term.Offset/(2*simd.RowBytes)] |= bit
	}
}

// collect empties the tile, and lists the samples whose bits are set in chosen.
func (c *columns) collect(chosen uint64) {
	c.twins = c.twins[:c.simd.Collect(c.twins[:cap(c.twins)], c.counts, c.tile, c.listing, chosen)]
	clear(c.listing)
	if last := len(c.tile) - 1; last%2 == 0 {
		c.odd, c.tile[last] = c.tile[last], row{}
	}
}

// apply adds the product of the columns and a row of errors for each sample to a tile, and
// leaves the sum of its rows in sums.
func (c *columns) apply(tile, sums, errors []row, kernels *simd.Kernels, own *scratch) {
	c.applyLanes(lanes, tile, sums, errors, kernels, own)
}

// applyLanes is apply for errors that are zero from lane width on.
func (c *columns) applyLanes(width int, tile, sums, errors []row, kernels *simd.Kernels, own *scratch) {
	before := sums[0]
	backgrounds := own.backgrounds[:len(errors)]
	fill(backgrounds, c.background)
	clear(own.shift)
	kernels.Mix(own.shift, errors, 1, backgrounds)
	kernels.Update(tile, &own.shift[0], &sums[0], errors, c.twins, c.counts, width, prefetchPace(tile, len(c.twins)))
	if odd := tile[2*len(c.counts):]; len(odd) > 0 {
		kernels.Mix(own.shift, errors, 1, c.odd[:len(errors)])
		own.addTimes(odd, own.shift, 1, kernels)
		own.addTimes(sums, odd, 1, kernels)
	}
	copy(sums[0][width:], before[width:])
}

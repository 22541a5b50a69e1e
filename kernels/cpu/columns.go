package cpu

import "github.com/gpurun/gpurun/kernels/cpu/internal/simd"

// columns turns a block on its side: first into a tile with a lane for each sample, and from
// there into a list of samples for each pair of rows.
type columns struct {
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

func newColumns(rows int) *columns {
	return &columns{
		tile: simd.Rows(rows), listing: make([]uint64, rows/2+1),
		twins: make([]simd.Twin, rows/2*blockSize+1), counts: make([]int32, rows/2),
	}
}

// spread fills the tile.
func (c *columns) spread(b *block) {
	c.background = b.background
	tile, listing := c.tile, c.listing
	for sample := range b.count {
		terms, _ := b.list(sample)
		lane := uint(sample) % lanes
		for _, term := range terms {
			tile[term.Row()][lane] = term.Value
			listing[term.Row()/2] |= 1 << lane
		}
	}
}

// collect empties the tile, and lists the samples whose bits are set in chosen.
func (c *columns) collect(chosen uint64) {
	twins, next := c.twins[:cap(c.twins)], 0
	for pair := range c.counts {
		upper, lower, first := &c.tile[2*pair], &c.tile[2*pair+1], next
		for lane := range simd.Open(c.listing[pair]) {
			twins[next] = simd.Twin{Offset: uint32(lane) * simd.RowBytes, Values: [2]float32{upper[lane], lower[lane]}}
			upper[lane], lower[lane] = 0, 0
			next += int(chosen >> lane & 1)
		}
		c.counts[pair] = int32(next - first)
	}
	c.twins = twins[:next]
	clear(c.listing)
	if last := len(c.tile) - 1; last%2 == 0 {
		c.odd, c.tile[last] = c.tile[last], row{}
	}
}

// apply adds the product of the columns and a row of errors for each sample to a tile, and
// leaves the sum of its rows in sums.
func (c *columns) apply(tile, sums, errors []row, kernels *simd.Kernels, own *scratch) {
	backgrounds := own.backgrounds[:len(errors)]
	fill(backgrounds, c.background)
	clear(own.shift)
	kernels.Mix(own.shift, errors, 1, backgrounds)
	kernels.Update(tile, &own.shift[0], &sums[0], errors, c.twins, c.counts, prefetchPace(len(tile), len(c.twins)))
	if odd := tile[2*len(c.counts):]; len(odd) > 0 {
		own.factor[0] = 1
		kernels.Mix(own.shift, errors, 1, c.odd[:len(errors)])
		kernels.Mix(odd, own.shift, 0, own.factor[:])
		kernels.Mix(sums[:1], odd, 0, own.factor[:])
	}
}

package simd

import "slices"

// stairsKernels are the inner loops of top-k by layer.
type stairsKernels struct {
	writeStrip func(tile []Row, lanes *Row, depths *Depths, lane int, terms []Term)
}

// Depths says for each lane how many of a list of terms it takes.
type Depths [Lanes]int32

// stripLanes is the lanes in a cache line.
const stripLanes = 16

// WriteStairs is the masked write in which each lane takes the first so many terms. A few lanes
// go far deeper than the rest, so it works in strips of one cache line, each to its own depth.
func (k *Kernels) WriteStairs(tile []Row, lanes *Row, terms []Term, depths *Depths) {
	for lane := 0; lane < Lanes; lane += stripLanes {
		if deepest := slices.Max(depths[lane:][:stripLanes]); deepest > 0 {
			k.writeStrip(tile, lanes, depths, lane, terms[:deepest])
		}
	}
}

func writeStrip(tile []Row, lanes *Row, depths *Depths, firstLane int, terms []Term) {
	for lane := firstLane; lane < firstLane+stripLanes; lane++ {
		for _, term := range terms[:depths[lane]] {
			tile[term.Row()][lane] += lanes[lane] * term.Value
		}
	}
}

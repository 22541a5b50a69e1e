package simd

import (
	"math"
	"unsafe"

	"github.com/gpurun/gpurun/internal/random"
)

// stairsKernels are the inner loops of the selections, and of learning by top-k over the layer.
type stairsKernels struct {
	Largest         func(rows []Row) uint32
	Reaching        func(gates []uint64, rows []Row, floor uint32)
	Luck            func(dst []Row, key uint64)
	RunningSums     func(dst, tile []Row, terms []Term)
	AddStairs       func(dst []Strip, rows []Row, lane int, stairs []Stair)
	UpdateContested func(tile []Row, shift, sums *Row, rows []Row, terms []Contested, counts []int32)
}

// StripLanes is the lanes in a cache line.
const StripLanes = 16

// Strip is a cache line's worth of a row.
type Strip [StripLanes]float32

// Strips returns zeroed strips that start on a cache line.
func Strips(count int) []Strip {
	return unsafe.Slice((*Strip)(unsafe.Pointer(unsafe.SliceData(Rows(RowsFor(count*StripLanes))))), count)
}

// Stair is a unit that wins the first Depth of some ranked inputs, and its error.
type Stair struct {
	Unit, Depth int32
	Error       float32
}

// Contested is a term that holds only in the lanes whose magnitude reaches Floor.
type Contested struct {
	Term
	Floor uint32
}

// ContestedStride is the distance between the lists of two rows. It has room for two terms from
// each sample of a block, and is odd in cache lines so that the lists use all sets of a cache.
const ContestedStride = 2*Lanes + 16

// Magnitude returns the bits of |v|, which sort as magnitudes do, with NaN on top.
func Magnitude(v float32) uint32 { return math.Float32bits(v) &^ (1 << 31) }

// largest returns the largest [Magnitude] in rows.
func largest(rows []Row) (most uint32) {
	for _, v := range Flat(rows) {
		most = max(most, Magnitude(v))
	}
	return most
}

// reaching opens, in each row's gate, the lanes whose [Magnitude] is at least floor, which is 2³¹ at most.
func reaching(gates []uint64, rows []Row, floor uint32) {
	for i := range rows {
		var gate uint64
		for lane, v := range &rows[i] {
			gate |= uint64((floor-1-Magnitude(v))>>31) << lane
		}
		gates[i] = gate
	}
}

// luck gives each lane a number from 1 up to 2 that falls as the hash of its position rises.
func luck(dst []Row, key uint64) {
	for position := range Flat(dst) {
		Flat(dst)[position] = math.Float32frombits(random.Key(key).Hash(uint32(position))>>9 ^ 0x3fffffff)
	}
}

// runningSums sets each row of dst to the sum of the terms up to its own.
func runningSums(dst, tile []Row, terms []Term) {
	var sum Row
	for i, term := range terms {
		addMultiple(&sum, &tile[term.Row()], term.Value)
		dst[i] = sum
	}
}

// addStairs adds, to the strip of each stair's unit, its error times the strip that starts at
// the given lane of the row for its depth.
func addStairs(dst []Strip, rows []Row, lane int, stairs []Stair) {
	for _, stair := range stairs {
		strip := &dst[stair.Unit]
		for i, v := range (*Strip)(rows[stair.Depth][lane:]) {
			strip[i] += stair.Error * v
		}
	}
}

// updateContested adds shift and a list of terms to each row of tile, and leaves the sum of
// those rows in sums. The lists start ContestedStride apart.
func updateContested(tile []Row, shift, sums *Row, rows []Row, terms []Contested, counts []int32) {
	*sums = Row{}
	for r := range tile {
		change := *shift
		for _, term := range terms[r*ContestedStride:][:counts[r]] {
			for lane, v := range &rows[term.Row()] {
				kept := uint32(int32(term.Floor-1-Magnitude(v)) >> 31)
				change[lane] += term.Value * math.Float32frombits(math.Float32bits(v)&kept)
			}
		}
		addMultiple(&tile[r], &change, 1)
		addMultiple(sums, &tile[r], 1)
	}
}

// Depths says for each lane how many of a list of terms it takes.
type Depths [Lanes]int32

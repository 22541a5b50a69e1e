package simd

import (
	"math"
	"unsafe"

	"github.com/gpurun/gpurun/internal/random"
)

// stairsKernels are the inner loops of the selections, and of learning by top-k over the layer.
type stairsKernels struct {
	Largest      func(rows []Row) uint32
	Reaching     func(gates []uint64, rows []Row, floor uint32)
	Luck         func(dst []Row, key uint64)
	RunningSums  func(dst []Row, stride int, tile []Row, lane int, terms []Term)
	Quantize     func(dst []int32, rows []Row, scale float32)
	LookUp       func(found []int32, ratios, weights []float32, threshold float32, table []int32, top uint32, scale float32) float32
	AddStairs    func(dst []Strip, rows []Row, lane int, stairs []Stair)
	AddContested func(strips []Strip, lanes *Strip, terms []Contested, ahead []Strip)
	DrainStrips  func(tile []Row, sums *Row, lane int, strips []Strip)
}

// StripLanes is the lanes in a cache line.
const StripLanes = 16

// Strip is a cache line's worth of a row.
type Strip [StripLanes]float32

// Strips returns zeroed strips that start on a cache line.
func Strips(count int) []Strip { return AsStrips(Rows(RowsFor(count * StripLanes)))[:count] }

// Stair is a unit that wins the first Depth of some ranked inputs, and its error.
type Stair struct {
	Unit, Depth int32
	Error       float32
}

// StripBytes is the size of a strip.
const StripBytes = 4 * StripLanes

// AsStrips returns the strips of rows, in the same memory.
func AsStrips(rows []Row) []Strip {
	return unsafe.Slice((*Strip)(unsafe.Pointer(unsafe.SliceData(rows))), len(rows)*(Lanes/StripLanes))
}

// Contested is a multiple of some lanes that goes to the strip at Offset, in bytes, but only in
// the lanes whose [Magnitude] reaches Floor.
type Contested struct {
	Offset uint32
	Value  float32
	Floor  uint32
}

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
		for _, v := range &rows[i] {
			gate = gate>>1 | uint64((floor-1-Magnitude(v))>>31)<<(Lanes-1)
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

// Quantum is |v|·scale, rounded down and complemented, so that its lowest byte falls as |v| rises to 255/scale.
func Quantum(v, scale float32) int32 { return ^int32(Abs(v) * scale) }

// quantize finds the [Quantum] of each value.
func quantize(dst []int32, rows []Row, scale float32) {
	for i, v := range Flat(rows) {
		dst[i] = Quantum(v, scale)
	}
}

// Bucket numbers even buckets of magnitudes from top down. Bucket 1 starts at top, or just above it.
func Bucket(magnitude, top uint32, scale float32) int64 {
	return int64(float32(float32(int32(top-magnitude))*scale) + 1)
}

// lookUp finds the table's entry for the [Bucket] of threshold times each ratio, or for the nearest
// bucket that has one, and returns their weighted sum. The ratios are a multiple of StripLanes.
func lookUp(found []int32, ratios, weights []float32, threshold float32, table []int32, top uint32, scale float32) (sum float32) {
	for i, ratio := range ratios {
		found[i] = table[min(max(Bucket(Magnitude(threshold*ratio), top, scale), 0), int64(len(table)-1))]
		sum += float32(found[i]) * weights[i]
	}
	return sum
}

// runningSums stores the sum of the terms up to each one, stride rows apart and from the first lane
// of a strip on. A stride of 0 leaves only their total.
func runningSums(dst []Row, stride int, tile []Row, lane int, terms []Term) {
	// Eight lanes at a time stay in registers.
	for ; lane <= Lanes-8; lane += 8 {
		var s0, s1, s2, s3, s4, s5, s6, s7 float32
		for i, term := range terms {
			r, d, v := (*[8]float32)(tile[term.Row()][lane:]), (*[8]float32)(dst[i*stride][lane:]), term.Value
			s0, s1, s2, s3 = s0+v*r[0], s1+v*r[1], s2+v*r[2], s3+v*r[3]
			s4, s5, s6, s7 = s4+v*r[4], s5+v*r[5], s6+v*r[6], s7+v*r[7]
			d[0], d[1], d[2], d[3], d[4], d[5], d[6], d[7] = s0, s1, s2, s3, s4, s5, s6, s7
		}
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

// addContested adds each term's multiple of lanes to its strip. Floors must not fall along the list.
// The assembly also prefetches the strips of ahead.
func addContested(strips []Strip, lanes *Strip, terms []Contested, _ []Strip) {
	for lane, v := range lanes {
		for i := 0; i < len(terms) && Magnitude(v) >= terms[i].Floor; i++ {
			strips[terms[i].Offset/StripBytes][lane] += v * terms[i].Value
		}
	}
}

// drainStrips adds a strip to each row of tile, from the given lane on, and the one strip after those
// to all rows. It clears the strips, and leaves the sum of the rows in the same lanes of sums.
func drainStrips(tile []Row, sums *Row, lane int, strips []Strip) {
	var sum Strip
	for r := range tile {
		weights := (*Strip)(tile[r][lane:])
		for i, shift := range &strips[len(tile)] {
			weights[i] += strips[r][i] + shift
			sum[i] += weights[i]
		}
	}
	*(*Strip)(sums[lane:]) = sum
	clear(strips[:len(tile)+1])
}

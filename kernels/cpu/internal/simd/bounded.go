package simd

import (
	"math"
	"unsafe"
)

// GroupRows is the rows that share [Bounds]. A uint32 has a bit for each.
const GroupRows = 32

// Bounds enclose, in each lane, the values of a group of rows.
type Bounds struct{ High, Low Row }

// Reached has, for each lane, a bit for each row of a group.
type Reached [Lanes]uint32

// boundedKernels serve transient weights that are stored as distances from a moving centre.
type boundedKernels struct {
	upkeep      func(tile []Row, terms []Term, paid []uint8, centres []Row, scales []float32, ahead int) float32
	AddBounded  func(tile []Row, bounds []Bounds, lanes, centre *Row, limit float32, terms []Term, ends []int32, alarms []uint64, ahead int)
	Scan        func(group []Row, bounds *Bounds, centre *Row, limit float32, alarm uint64, reached *Reached)
	AddWeighted func(dst []Strip, rows []Row, weights *Row, lane int, stairs []Stair)
}

// Upkeep returns the sum of scale·|row − centre| over the rows of the terms and, for each row, the
// centres from number paid[row] on. It then sets paid[row] to the number of centres. The assembly
// also prefetches the rows that lie ahead bytes further on.
func (k *Kernels) Upkeep(tile []Row, terms []Term, paid []uint8, centres []Row, scales []float32, ahead int) (held float64) {
	for first := 0; first < len(terms); first += sumRows {
		held += float64(k.upkeep(tile, terms[first:min(first+sumRows, len(terms))], paid, centres, scales, ahead))
	}
	return held
}

func upkeep(tile []Row, terms []Term, paid []uint8, centres []Row, scales []float32, _ int) float32 {
	var held float64
	for _, term := range terms {
		row := &tile[term.Row()]
		for s := int(paid[term.Row()]); s < len(centres); s++ {
			var s0, s1, s2, s3 float32
			for lane, c := 0, &centres[s]; lane < Lanes; lane += 4 {
				s0, s1 = s0+Abs(row[lane]-c[lane]), s1+Abs(row[lane+1]-c[lane+1])
				s2, s3 = s2+Abs(row[lane+2]-c[lane+2]), s3+Abs(row[lane+3]-c[lane+3])
			}
			held += float64(scales[s] * (s0 + s1 + (s2 + s3)))
		}
		paid[term.Row()] = uint8(len(centres))
	}
	return float32(held)
}

// include widens the bounds of a lane. It is faster than min and max, which look for NaN.
func (b *Bounds) include(lane int, v float32) {
	if v > b.High[lane] {
		b.High[lane] = v
	}
	if v < b.Low[lane] {
		b.Low[lane] = v
	}
}

func (b *Bounds) empty(lane int) { b.High[lane], b.Low[lane] = -math.MaxFloat32, math.MaxFloat32 }

// addBounded adds lanes times each term to the term's row, and widens the bounds of its group. The
// terms of group g end at ends[g]. alarms[g] marks where a bound is the limit or more from the centre.
func addBounded(tile []Row, bounds []Bounds, lanes, centre *Row, limit float32, terms []Term, ends []int32, alarms []uint64, _ int) {
	var begin int32
	for g, end := range ends {
		b := &bounds[g]
		for _, term := range terms[begin:end] {
			row := &tile[term.Row()]
			for lane, v := range lanes {
				row[lane] += term.Value * v
				b.include(lane, row[lane])
			}
		}
		alarms[g], begin = 0, end
		for lane, c := range centre {
			if b.High[lane]-c >= limit || c-b.Low[lane] >= limit {
				alarms[g] |= 1 << lane
			}
		}
	}
}

// scan finds, in the lanes of alarm, the rows that are the limit or more from the centre. It makes
// the bounds tight, as they will be once those values are set to the centre. The assembly may do
// the same in neighbouring lanes.
func scan(group []Row, bounds *Bounds, centre *Row, limit float32, alarm uint64, reached *Reached) {
	for lane := range Open(alarm) {
		bounds.empty(lane)
		reached[lane] = 0
		for r := range group {
			v := group[r][lane]
			if Abs(v-centre[lane]) >= limit {
				v = centre[lane]
				reached[lane] |= 1 << r
			}
			bounds.include(lane, v)
		}
	}
}

// addWeighted is addStairs with each row multiplied by weights, lane by lane.
func addWeighted(dst []Strip, rows []Row, weights *Row, lane int, stairs []Stair) {
	for _, stair := range stairs {
		strip := &dst[stair.Unit]
		for i, v := range (*Strip)(rows[stair.Depth][lane:]) {
			strip[i] += stair.Error * float32(v*weights[lane+i])
		}
	}
}

// AsBounds returns pairs of rows as bounds, in the same memory.
func AsBounds(rows []Row) []Bounds {
	return unsafe.Slice((*Bounds)(unsafe.Pointer(unsafe.SliceData(rows))), len(rows)/2)
}

package simd

import "unsafe"

// Bounds enclose zero and the values of each lane's unit.
type Bounds struct{ High, Low Row }

// Backlog has 64 of the inputs of each step of a block, and of one more.
type Backlog [Lanes + 1]Row

// Replayed is what a column has come to: the weighted sum of its magnitudes, and its new bounds.
type Replayed struct{ Held, High, Low float32 }

// boundedKernels serve transient weights that are stored unit by unit, each unit's as a column.
type boundedKernels struct {
	Loosen      func(bounds *Bounds, errors *Row, top, bottom, limit float32) (due uint64)
	replay      func(column []Strip, steps []Term, errors *float32, inputs *Row, limit float32, crossings []Crossing, ahead int) (held, high, low float32, found int32)
	Transpose   func(dst, src []float32, rows, columns int)
	AddWeighted func(dst []Strip, rows []Row, weights *Row, lane int, stairs []Stair)
}

// loosen widens each lane's bounds by its error times anything from bottom to top, which enclose
// zero. It marks the lanes in which a bound is no longer within the limit.
func loosen(bounds *Bounds, errors *Row, top, bottom, limit float32) (due uint64) {
	for lane, e := range errors {
		up, down := float32(e*top), float32(e*bottom)
		if e < 0 {
			up, down = down, up
		}
		bounds.High[lane] += up
		bounds.Low[lane] += down
		if !(bounds.High[lane] < limit && -bounds.Low[lane] < limit) {
			due |= 1 << lane
		}
	}
	return due
}

// Replay takes a column through the steps from number first on. A step sums the column's magnitudes,
// weighted by the step's value, and then adds its inputs times the error at the step's offset.
//
// It lists the values that have then reached the limit, 64 or fewer to a crossing whose Row is the
// first one's place, and leaves them out of the bounds. crossings needs room for each strip. The
// assembly also prefetches the column that lies ahead bytes further on.
func (k *Kernels) Replay(column []Strip, steps []Term, first int, errors *float32, inputs []Backlog, limit float32, crossings []Crossing, ahead int) (Replayed, []Crossing) {
	held, high, low, found := k.replay(column, steps[first:], errors, &inputs[0][first], limit, crossings, ahead)
	return Replayed{held, high, low}, crossings[:found]
}

func replay(column []Strip, steps []Term, errors *float32, inputs *Row, limit float32, crossings []Crossing, _ int) (held, high, low float32, found int32) {
	var total float64
	all := unsafe.Slice(&column[0][0], len(column)*StripLanes)
	for first, count := 0, Lanes; first < len(all); first += count {
		if len(all)-first < Lanes {
			count = StripLanes
		}
		values := all[first:][:count]
		backlog := unsafe.Slice((*Row)(unsafe.Add(unsafe.Pointer(inputs), first/Lanes*int(unsafe.Sizeof(Backlog{})))), len(steps))
		for s, step := range steps {
			e := *(*float32)(unsafe.Add(unsafe.Pointer(errors), step.Offset))
			total += float64(step.Value * sumThenAdd(values, backlog[s][first%Lanes:], e))
		}
		var reached uint64
		for i, v := range values {
			switch {
			case Abs(v) >= limit:
				reached |= 1 << i
			case v > high:
				high = v
			case v < low:
				low = v
			}
		}
		if reached != 0 {
			crossings[found] = Crossing{first, reached}
			found++
		}
	}
	return float32(total), high, low, found
}

// sumThenAdd returns the sum of the magnitudes that values had before it added a multiple of inputs.
func sumThenAdd(values, inputs []float32, factor float32) float32 {
	var s0, s1, s2, s3 float32
	for i := 0; i < len(values); i += 4 {
		v, x := (*[4]float32)(values[i:]), (*[4]float32)(inputs[i:])
		s0, s1, s2, s3 = s0+Abs(v[0]), s1+Abs(v[1]), s2+Abs(v[2]), s3+Abs(v[3])
		v[0], v[1], v[2], v[3] = v[0]+factor*x[0], v[1]+factor*x[1], v[2]+factor*x[2], v[3]+factor*x[3]
	}
	return s0 + s1 + (s2 + s3)
}

// transpose takes a row-major matrix whose sizes are multiples of StripLanes.
func transpose(dst, src []float32, rows, columns int) {
	for top := 0; top < rows; top += StripLanes {
		for column := range columns {
			to := (*Strip)(dst[column*rows+top:])
			for i := range to {
				to[i] = src[(top+i)*columns+column]
			}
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

// Backlogs returns zeroed ones that start on a cache line.
func Backlogs(count int) []Backlog {
	return unsafe.Slice((*Backlog)(unsafe.Pointer(unsafe.SliceData(Rows(count*len(Backlog{}))))), count)
}

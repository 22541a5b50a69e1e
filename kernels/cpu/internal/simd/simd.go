// Package simd holds the CPU's inner loops, in AVX-512, AVX2 and portable Go.
//
// The unit of work is a [Row]: one value for each of 64 neighbouring units. Each portable
// function is the definition of its assembly twins, which _gen writes. The assembly checks
// no bounds, and needs rows aligned as [Rows] aligns them only for speed.
package simd

//go:generate go run -C _gen . -out ../kernels_amd64.s -stubs ../kernels_amd64.go -pkg simd

import (
	"slices"

	"github.com/gpurun/gpurun/energy"
)

// Lanes is the width of a row, and so of a gate: a uint64 with a bit for each lane.
const Lanes = 64

// RowBytes is the size of a row.
const RowBytes = 4 * Lanes

// Row holds one value for each unit of a tile.
type Row [Lanes]float32

// Term is a multiple of one row of a tile.
type Term struct {
	// Offset is the row's index times RowBytes, which saves the kernels a shift.
	Offset uint32
	Value  float32
}

// NewTerm returns value times the given row.
func NewTerm(row int, value float32) Term { return Term{uint32(row) * RowBytes, value} }

// Row returns the index of the term's row.
func (t Term) Row() int { return int(t.Offset / RowBytes) }

// Range is the terms from Begin up to End. Kernels take terms in pairs, so its length is even.
type Range struct{ Begin, End int32 }

// Twin is two multiples of one row, for two neighbouring rows of a tile. Neighbouring inputs
// of an image are mostly zero together, so one load serves two multiplications.
type Twin struct {
	Offset uint32
	Values [2]float32
}

// Depths says for each lane how many of a list of terms it takes.
type Depths [Lanes]int32

// stripLanes is the lanes in a cache line.
const stripLanes = 16

// Inflow is what reaches one unit through some synapses: Σ weight·input and Σ input.
type Inflow struct{ Drive, Input float32 }

// Signs is one unit's error, split so that sums of it give an [energy.Signed].
type Signs struct {
	Value, Up, Down float32
	// Count is 1 if Value is positive and DownCount if it is negative.
	Count float32
}

// DownCount separates the two counts in a sum of fewer than that many [Signs].
const DownCount = 4096

// Kernels is the set of inner loops for one instruction set.
type Kernels struct {
	Name string

	Project    func(dst []Row, stride int, start []Row, startStride int, tile []Row, terms []Term, lists []Range, ahead, pace int)
	ProjectOne func(dst, start *Row, factor float32, tile []Row, terms []Term, ahead int)
	Update     func(tile []Row, shift, sums *Row, rows []Row, twins []Twin, counts []int32, pace int)
	ToTerms    func(terms []Term, values []float32, positions []int32, scale, mean float64, background float32)
	Mix        func(dst, rows []Row, stride int, factors []float32)
	Mix4       func(dst []Row, width int, rows []Row, stride int, factors []Row, depth int)
	Rectify    func(activity, drive []Row, knee, leak, rate float32)
	Readout    func(outputs []float32, weights, activity []Row)
	Propagate  func(delta, weights, activity []Row, errors, steps []float32)
	Outer      func(dst []Row, lanes *Row, values []float32)
	Adam       func(dst, mean, square []Row, lanes *Row, values []float32, rate, squareScale float32)
	Scatter    func(inflow []Inflow, units []int32, weights []float32, input float32)
	Gather     func(weights []float32, units []int32, signs []Signs, input float32) (up, down, count float32)
	AddInflow  func(drive []float32, inflow []Inflow, synapses, shared, total []float32, background float32)

	takeErrors func(delta []float32, signs []Signs, inflow []Inflow, synapses, shared, total []float32, background float32) (up, down float32, ups, downs int32)
	tally      func(rows []Row) (up, down float32, ups, downs int32)
	writeOuter func(tile []Row, lanes, sums *Row, terms []Term, gates []uint64) (up, down float32, ups, downs int32)
	writeDense func(tile, source []Row, sums *Row, gates []uint64) (up, down float32, ups, downs int32)
	writeStrip func(tile []Row, lanes *Row, depths *Depths, lane int, terms []Term)
	hold       func(transient []Row, lanes, sums *Row, values []float32, gates, due []uint64, threshold, keep float32) float32
}

// Names lists the levels of every architecture, whether or not this CPU can run them.
var Names = []string{"avx512", "avx2", "none"}

// Available lists the kernels that this CPU can run, the fastest first.
func Available() []*Kernels { return append(accelerated(), &portable) }

// sumRows is the most rows that a kernel sums in float32 before the sum moves to float64.
const sumRows = 128

func signed(up, down float32, ups, downs int32) energy.Signed {
	return energy.Signed{Up: float64(up), Down: float64(down), Ups: int64(ups), Downs: int64(downs)}
}

// Tally is the energy reduction: it describes all the values in rows.
func (k *Kernels) Tally(rows []Row) (total energy.Signed) {
	for first := 0; first < len(rows); first += sumRows {
		total.Add(signed(k.tally(rows[first:min(first+sumRows, len(rows))])))
	}
	return total
}

// WriteOuter is the masked write of an outer product: it adds lanes times each term to the
// term's row, in the lanes of the term's gate. It adds the writes to sums and describes them.
func (k *Kernels) WriteOuter(tile []Row, lanes, sums *Row, terms []Term, gates []uint64) (total energy.Signed) {
	for first := 0; first < len(terms); first += sumRows {
		last := min(first+sumRows, len(terms))
		total.Add(signed(k.writeOuter(tile, lanes, sums, terms[first:last], gates[first:last])))
	}
	return total
}

// WriteStairs is the masked write in which each lane takes the first so many terms. A few lanes
// go far deeper than the rest, so it works in strips of one cache line, each to its own depth.
func (k *Kernels) WriteStairs(tile []Row, lanes *Row, terms []Term, depths *Depths) {
	for lane := 0; lane < Lanes; lane += stripLanes {
		if deepest := slices.Max(depths[lane:][:stripLanes]); deepest > 0 {
			k.writeStrip(tile, lanes, depths, lane, terms[:deepest])
		}
	}
}

// WriteDense is WriteOuter for any proposal: it adds each row of source to that of tile.
func (k *Kernels) WriteDense(tile, source []Row, sums *Row, gates []uint64) (total energy.Signed) {
	for first := 0; first < len(tile); first += sumRows {
		last := min(first+sumRows, len(tile))
		total.Add(signed(k.writeDense(tile[first:last], source[first:last], sums, gates[first:last])))
	}
	return total
}

// Hold is the pass of synaptic caching. It adds the outer product of values and lanes to
// transient, and marks in due what is gated and has reached the threshold. The rest decays,
// and the sum of its magnitudes before that is returned. All rows are added to sums.
func (k *Kernels) Hold(transient []Row, lanes, sums *Row, values []float32, gates, due []uint64, threshold, keep float32) (held float64) {
	for first := 0; first < len(transient); first += sumRows {
		last := min(first+sumRows, len(transient))
		held += float64(k.hold(transient[first:last], lanes, sums, values[first:last], gates[first:last], due[first:last], threshold, keep))
	}
	return held
}

// TakeErrors applies the background's share of a step to units, a multiple of four, and splits
// their errors into signs. It describes the errors, each counted once for each synapse of its unit.
func (k *Kernels) TakeErrors(delta []float32, signs []Signs, inflow []Inflow, synapses, shared, total []float32, background float32) (errors energy.Signed) {
	const sumUnits = 2 * sumRows
	for i := 0; i < len(delta); i += sumUnits {
		errors.Add(signed(k.takeErrors(delta[i:min(i+sumUnits, len(delta))], signs[i:], inflow[i:], synapses[i:], shared[i:], total[i:], background)))
	}
	return errors
}

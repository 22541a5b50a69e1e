// Package simd holds the CPU's inner loops, in AVX-512, AVX2, NEON and portable Go.
//
// The unit of work is a [Row]: one value for each of 64 neighbouring units. Each portable
// function is the definition of its assembly twins, which _gen writes. The assembly checks
// no bounds, and needs rows aligned as [Rows] aligns them only for speed.
//
// Kernels come in families. The family f has its signatures and portable functions in f.go, the
// exercises that compare each level with those in f_check.go, and its description in _gen/f.go.
package simd

//go:generate go run -C _gen .

import "github.com/gpurun/gpurun/energy"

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

// Kernels is the set of inner loops for one instruction set.
type Kernels struct {
	Name string

	productsKernels
	stepKernels
	inputsKernels
	writesKernels
	proposalsKernels
	sparseKernels
	masksKernels
	cacheKernels
	boundedKernels
	stairsKernels
	innerKernels
	formulasKernels
	seriesKernels
	scoresKernels
}

// Names lists the levels of every architecture, whether or not this CPU can run them.
var Names = []string{"avx512", "avx2", "neon", "none"}

// Available lists the kernels that this CPU can run, the fastest first.
func Available() []*Kernels { return append(accelerated(), &portable) }

// sumRows is the most rows that a kernel sums in float32 before the sum moves to float64.
const sumRows = 128

func signed(up, down float32, ups, downs int32) energy.Signed {
	return energy.Signed{Up: float64(up), Down: float64(down), Ups: int64(ups), Downs: int64(downs)}
}

var portable = Kernels{Name: "none"}

func addMultiple(dst, row *Row, factor float32) {
	for lane := range dst {
		dst[lane] += factor * row[lane]
	}
}

func narrow(s energy.Signed) (up, down float32, ups, downs int32) {
	return float32(s.Up), float32(s.Down), int32(s.Ups), int32(s.Downs)
}

// flush rounds a denormal to zero. What decays for long gets there, and is slow on many CPUs.
func flush(v float32) float32 {
	if Abs(v) < 0x1p-126 {
		return 0
	}
	return v
}

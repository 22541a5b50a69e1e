package simd

import (
	"math"
	"math/rand/v2"

	"github.com/gpurun/gpurun/energy"
)

// arena hands out operands with a row of sentinels on each side, and remembers them all, so
// that comparing two arenas compares every result and shows any stray write.
type arena struct {
	*rand.Rand
	// number draws a value. Unless draw replaces it, it gives whole numbers from -4 to 4, on which
	// every order of summation gives the same bits.
	number func() float32
	// tolerance is the relative error allowed in a kernel that cannot be exact.
	tolerance float64
	buffers   [][]float32
	results   []float64

	// stock holds whole numbers to copy, which is far faster than drawing them. It is not used after draw.
	stock     []float32
	fromStock bool
	// memory is handed out from its start again after reset.
	memory []Row
	used   int
}

const stockSize = 16 * Lanes

// reset takes back all operands, and starts the draws of the given seed.
func (a *arena) reset(seed int) *arena {
	a.Rand = rand.New(rand.NewPCG(0, 0))
	a.number = func() float32 { return float32(a.IntN(9) - 4) }
	for len(a.stock) < stockSize {
		a.stock = append(a.stock, a.number())
	}
	a.Rand = rand.New(rand.NewPCG(uint64(seed), 0))
	a.fromStock, a.tolerance, a.buffers, a.results, a.used = true, 0, a.buffers[:0], a.results[:0], 0
	return a
}

// draw sets how the values of later operands are drawn.
func (a *arena) draw(number func() float32) { a.number, a.fromStock = number, false }

func (a *arena) rows(count int) []Row {
	const fewestRows = 128
	if a.used+count+2 > len(a.memory) {
		a.memory, a.used = Rows(max(count+2, fewestRows)), 0
	}
	padded := a.memory[a.used:][:count+2]
	a.used += len(padded)
	for rest := Flat(padded); len(rest) > 0; {
		rest = rest[copy(rest, a.stock[a.IntN(stockSize):]):]
	}
	rows := padded[1 : count+1 : count+1]
	if values := Flat(rows); !a.fromStock {
		for i := range values {
			values[i] = a.number()
		}
	}
	a.buffers = append(a.buffers, Flat(padded))
	return rows
}

func (a *arena) row() *Row { return &a.rows(1)[0] }

func (a *arena) values(count int) []float32 { return Flat(a.rows(RowsFor(count)))[:count] }

func (a *arena) gates(count int) []uint64 {
	gates := make([]uint64, count)
	for i := range gates {
		gates[i] = []uint64{0, math.MaxUint64, a.Uint64(), a.Uint64()}[a.IntN(4)]
	}
	return gates
}

// distinctTerms names each of count rows once.
func (a *arena) distinctTerms(count int) []Term {
	terms := make([]Term, count)
	for i, row := range a.Perm(count) {
		terms[i] = NewTerm(row, a.number())
	}
	return terms
}

func (a *arena) units(count, among int) []int32 {
	units := make([]int32, count)
	for i, unit := range a.Perm(among)[:count] {
		units[i] = int32(unit)
	}
	return units
}

func (a *arena) note(values ...float32) {
	for _, v := range values {
		a.results = append(a.results, float64(v))
	}
}

func (a *arena) noteSigned(s energy.Signed) {
	a.results = append(a.results, s.Up, s.Down, float64(s.Ups), float64(s.Downs))
}

// noteAll adds integers to the results, with all their bits.
func noteAll[T ~int | ~int32 | ~uint8 | ~uint16 | ~uint32 | ~int64 | ~uint64](a *arena, values ...T) {
	for _, v := range values {
		a.results = append(a.results, float64(uint64(v)>>32), float64(uint32(v)))
	}
}

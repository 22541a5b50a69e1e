package simd

import (
	"math"
	"unsafe"
)

// anyBits draws values of every kind, NaN included.
func (a *arena) anyBits() float32 { return math.Float32frombits(a.Uint32()) }

// unwatchedRows are for kernels that only read, whose operands may then hold NaN.
func (a *arena) unwatchedRows(count int) []Row {
	rows := Rows(count)
	for i := range Flat(rows) {
		Flat(rows)[i] = a.anyBits()
	}
	return rows
}

func exerciseLargest(k *Kernels, a *arena, n int) {
	rows := a.unwatchedRows(n)
	for i := range n + 1 {
		noteAll(a, k.Largest(rows[i:min(n, i+2)]))
	}
}

func exerciseReaching(k *Kernels, a *arena, n int) {
	gates := a.gates(n + 1)
	for _, floor := range []uint32{0, Magnitude(2), 1 << 31} {
		k.Reaching(gates, a.rows(n), floor)
		noteAll(a, gates...)
	}
	k.Reaching(gates, a.unwatchedRows(n), Magnitude(a.anyBits()))
	noteAll(a, gates...)
}

func exerciseLuck(k *Kernels, a *arena, n int) { k.Luck(a.rows(n), a.Uint64()) }

func exerciseRunningSums(k *Kernels, a *arena, n int) {
	k.RunningSums(a.rows(n), a.rows(n), a.distinctTerms(n))
}

func exerciseAddStairs(k *Kernels, a *arena, n int) {
	const stripsInRow = Lanes / StripLanes
	stairs := make([]Stair, n)
	for i, unit := range a.units(n, n*stripsInRow) {
		stairs[i] = Stair{unit, a.Int32N(3), a.number()}
	}
	strips := unsafe.Slice((*Strip)(unsafe.Pointer(unsafe.SliceData(a.rows(n)))), n*stripsInRow)
	k.AddStairs(strips, a.rows(3), n%stripsInRow*StripLanes, stairs)
}

func exerciseUpdateContested(k *Kernels, a *arena, n int) {
	terms, counts := make([]Contested, n*ContestedStride), make([]int32, n)
	for r := range counts {
		counts[r] = int32(r * 2 % 7)
		for i := range int(counts[r]) {
			terms[r*ContestedStride+i] = Contested{NewTerm(a.IntN(5), a.number()), Magnitude(a.number())}
		}
	}
	k.UpdateContested(a.rows(n), a.row(), a.row(), a.rows(5), terms, counts)
}

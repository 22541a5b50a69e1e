package simd

import (
	"math"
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
	for strip := range Lanes / StripLanes {
		k.RunningSums(a.rows(n), (n+strip)%2, a.rows(n), strip*StripLanes, a.distinctTerms(n))
	}
}

func exerciseQuantize(k *Kernels, a *arena, n int) {
	quanta := make([]int32, n*Lanes+1)
	k.Quantize(quanta, a.rows(n), 63.8)
	noteAll(a, quanta...)
}

func exerciseLookUp(k *Kernels, a *arena, n int) {
	found, ratios := make([]int32, n*StripLanes), make([]float32, n*StripLanes)
	for i := range ratios {
		ratios[i] = 8 * a.Float32()
	}
	a.note(k.LookUp(found, ratios, a.values(len(ratios)), 0.7, a.units(9, 9), Magnitude(4), 0.3e-6))
	noteAll(a, found...)
}

func exerciseAddStairs(k *Kernels, a *arena, n int) {
	const stripsInRow = Lanes / StripLanes
	stairs := make([]Stair, n)
	for i, unit := range a.units(n, n*stripsInRow) {
		stairs[i] = Stair{unit, a.Int32N(3), a.number()}
	}
	k.AddStairs(AsStrips(a.rows(n)), a.rows(3), n%stripsInRow*StripLanes, stairs)
}

func exerciseAddContested(k *Kernels, a *arena, n int) {
	terms := make([]Contested, n)
	for i := range terms {
		terms[i] = Contested{a.Uint32N(8) * StripBytes, a.number(), Magnitude(float32(1 + 4*i/n))}
	}
	strips := AsStrips(a.rows(2))
	k.AddContested(strips, &AsStrips(a.rows(1))[1], terms, strips[:n%8])
}

func exerciseDrainStrips(k *Kernels, a *arena, n int) {
	k.DrainStrips(a.rows(n), a.row(), n%4*StripLanes, AsStrips(a.rows(n/4+1)))
}

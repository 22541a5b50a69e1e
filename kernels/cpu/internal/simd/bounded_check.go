package simd

import (
	"slices"
)

func (a *arena) bounds(count int) []Bounds { return AsBounds(a.rows(2 * count)) }

func exerciseUpkeep(k *Kernels, a *arena, n int) {
	const centres = 4
	paid := make([]uint8, n)
	for i := range paid {
		paid[i] = uint8(a.IntN(centres + 1))
	}
	a.results = append(a.results, k.Upkeep(a.rows(n), a.distinctTerms(n)[n/3:], paid, a.rows(centres), a.values(centres), RowBytes))
	noteAll(a, paid...)
}

func exerciseAddBounded(k *Kernels, a *arena, n int) {
	groups := n/GroupRows + 2
	ends, alarms := make([]int32, groups), a.gates(groups)
	for g := range ends {
		ends[g] = int32(a.IntN(n + 1))
	}
	slices.Sort(ends)
	k.AddBounded(a.rows(n), a.bounds(groups), a.row(), a.row(), 5, a.distinctTerms(n), ends, alarms, RowBytes)
	noteAll(a, alarms...)
}

func exerciseScan(k *Kernels, a *arena, n int) {
	var bounds Bounds
	var reached Reached
	alarm := a.Uint64() & a.Uint64() & a.Uint64()
	k.Scan(a.rows(min(n, GroupRows)), &bounds, a.row(), 5, alarm, &reached)
	for lane := range Open(alarm) {
		a.note(bounds.High[lane], bounds.Low[lane])
		noteAll(a, reached[lane])
	}
}

func exerciseAddWeighted(k *Kernels, a *arena, n int) {
	const units, rows = 8, 3
	stairs := make([]Stair, n)
	for i := range stairs {
		stairs[i] = Stair{a.Int32N(units), a.Int32N(rows), a.number()}
	}
	dst := Strips(units)
	k.AddWeighted(dst, a.rows(rows), a.row(), a.IntN(Lanes/StripLanes)*StripLanes, stairs)
	for _, strip := range dst {
		a.note(strip[:]...)
	}
}

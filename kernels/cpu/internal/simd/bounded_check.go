package simd

import "unsafe"

func exerciseLoosen(k *Kernels, a *arena, _ int) {
	bounds := &AsBounds(a.rows(2))[0]
	for lane := range Lanes {
		bounds.High[lane], bounds.Low[lane] = Abs(bounds.High[lane]), -Abs(bounds.Low[lane])
	}
	noteAll(a, k.Loosen(bounds, a.row(), 2, -1, 7))
}

func exerciseReplay(k *Kernels, a *arena, n int) {
	// From the size of the start-up check on, a column has whole rows as well as strips.
	strips, first, steps := 1+3*min(n, 21), n%2, make([]Term, 1+n%7)
	for s := range steps {
		steps[s] = NewTerm(a.IntN(2), a.number())
	}
	first = min(first, len(steps)-1)
	column, backlogs := AsStrips(a.rows(strips/4 + 1))[:strips], strips/4+1
	inputs := unsafe.Slice((*Backlog)(unsafe.Pointer(&a.rows(backlogs * len(Backlog{}))[0])), backlogs)
	errors := a.rows(2)
	for _, limit := range []float32{1e6, float32(4 + 6*len(steps))} {
		replayed, crossings := k.Replay(column, steps, first, &errors[0][a.IntN(Lanes)], inputs, limit, make([]Crossing, strips), RowBytes)
		a.note(replayed.Held, replayed.High, replayed.Low)
		for _, crossing := range crossings {
			noteAll(a, uint64(crossing.Row), crossing.Lanes)
		}
	}
}

func exerciseTranspose(k *Kernels, a *arena, n int) {
	rows, columns := StripLanes*(1+n%2), StripLanes*(1+n%5%3)
	k.Transpose(a.values(rows*columns), a.values(rows*columns), rows, columns)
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

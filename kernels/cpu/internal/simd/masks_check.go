package simd

func exerciseBlend(k *Kernels, a *arena, n int) {
	words := a.gates(n*BlendWords + n + 1)
	k.Blend(words[:n*BlendWords], words[n+1:], a.Uint64())
	noteAll(a, words...)
}

func exerciseWriteGated(k *Kernels, a *arena, n int) {
	terms, sign := a.distinctTerms(n), float32(n%2*2-1)
	for i := range terms {
		terms[i].Value = sign * (1 + Abs(terms[i].Value))
	}
	counts := a.counts()
	a.noteSigned(k.WriteGated(a.rows(n), a.row(), a.row(), counts, terms, a.gates(n)))
	noteAll(a, counts[:]...)
}

func exercisePropagateGated(k *Kernels, a *arena, n int) {
	classes := 1 + n%7
	a.noteSigned(k.PropagateGated(a.rows(n), a.rows(n*classes), a.rows(n), a.gates(n*classes), a.values(classes), a.values(classes)))
}

func exerciseOwe(k *Kernels, a *arena, _ int) {
	a.noteSigned(k.Owe(a.row(), a.row(), a.row(), a.row(), a.counts(), a.counts(), a.number()))
}

func exerciseSettle(k *Kernels, a *arena, n int) {
	debts := make([]Debt, n)
	for i, term := range a.distinctTerms(n) {
		debts[i] = Debt{term.Offset, uint32(a.IntN(n)) * RowBytes}
	}
	k.Settle(a.rows(n), a.row(), a.rows(n), debts, a.gates(n))
}

func (a *arena) counts() *Counts {
	var counts Counts
	for lane := range counts {
		counts[lane] = a.Int32N(9)
	}
	return &counts
}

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
	a.noteSigned(k.WriteGated(a.rows(n), a.row(), a.row(), terms, a.gates(n)))
}

func exercisePropagateGated(k *Kernels, a *arena, n int) {
	classes := 1 + n%7
	a.noteSigned(k.PropagateGated(a.rows(n), a.rows(n*classes), a.rows(n), a.gates(n*classes), a.values(classes), a.values(classes)))
}

package simd

func exerciseTally(k *Kernels, a *arena, n int) { a.noteSigned(k.Tally(a.rows(n))) }

func exerciseWriteOuter(k *Kernels, a *arena, n int) {
	a.noteSigned(k.WriteOuter(a.rows(n), a.row(), a.row(), a.distinctTerms(n), a.gates(n)))
}

func exerciseWriteDense(k *Kernels, a *arena, n int) {
	a.noteSigned(k.WriteDense(a.rows(n), a.rows(n), a.rows(n), a.values(n), a.row(), a.gates(n)))
}

func exerciseWriteWhole(k *Kernels, a *arena, n int) {
	n = min(n, sumRows)
	a.noteSigned(k.WriteWhole(a.rows(n), a.rows(n), a.rows(n), a.values(n), a.row()))
}

package simd

func exerciseExceeding(k *Kernels, a *arena, n int) {
	gates := a.gates(n + 1)
	k.Exceeding(gates, a.rows(n), a.row())
	noteAll(a, gates...)
}

func exerciseCountExceeding(k *Kernels, a *arena, n int) {
	counts := [Lanes]int32{7}
	k.CountExceeding(&counts, a.rows(n), a.row())
	noteAll(a, counts[:]...)
}

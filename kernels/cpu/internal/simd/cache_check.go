package simd

func exerciseHold(k *Kernels, a *arena, n int) {
	due := a.gates(n)
	a.results = append(a.results, k.Hold(a.rows(n), a.row(), a.row(), a.values(n), a.gates(n), due, 3, 0.5))
	noteAll(a, due...)
}

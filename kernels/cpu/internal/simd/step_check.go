package simd

func exerciseRectify(k *Kernels, a *arena, n int) {
	k.Rectify(a.rows(n), a.rows(n), float32(n%2), 0.25, 2)
}

func exerciseReadout(k *Kernels, a *arena, n int) { k.Readout(a.values(n), a.rows(3*n), a.rows(3)) }

func exercisePropagate(k *Kernels, a *arena, n int) {
	k.Propagate(a.rows(2), a.rows(2*n), a.rows(2), a.values(n), a.values(n))
}

func exerciseOuter(k *Kernels, a *arena, n int) { k.Outer(a.rows(n), a.row(), a.values(n)) }

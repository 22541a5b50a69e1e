package simd

// drawPositive is for Adam, which divides and so cannot be exact. Then nothing cancels.
func (a *arena) drawPositive(tolerance float64) {
	a.tolerance = tolerance
	a.draw(func() float32 { return 0.01 + 3*a.Float32() })
}

func exerciseAdam(k *Kernels, a *arena, n int) {
	a.drawPositive(4e-7)
	k.Adam(a.rows(n), a.rows(n), a.rows(n), a.row(), a.values(n), 0.01, 0.5)
}

func exerciseWriteDecay(k *Kernels, a *arena, n int) {
	a.writeProposal(k, &Optimizer{Decay: -2}, n, []int{Lanes, 1, 40, 17, 56}[n%5])
}

func exerciseWriteAdam(k *Kernels, a *arena, n int) {
	// The sums of up to a thousand writes a lane are taken in float32.
	a.drawPositive(1e-5)
	a.writeProposal(k, &Optimizer{Mean: a.rows(n), Square: a.rows(n), Rate: 0.01, Floor: 0.5, Decay: 0.25}, n, Lanes)
}

func (a *arena) writeProposal(k *Kernels, o *Optimizer, n, width int) {
	gates := a.gates(n)
	for row := range gates {
		gates[row] &= 1<<width - 1
	}
	var kept []Row
	if n%2 == 1 {
		kept = Rows(n)
	}
	a.noteSigned(k.WriteProposal(a.rows(n), kept, o, a.row(), a.row(), a.values(n), gates, width))
	for row := range kept {
		for lane := range Open(gates[row]) {
			a.note(kept[row][lane])
		}
	}
}

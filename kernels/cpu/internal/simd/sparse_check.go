package simd

func exerciseScatter(k *Kernels, a *arena, n int) {
	inflow := a.inflow(3 * n)
	for range 2 {
		k.Scatter(inflow, a.units(2*n, 3*n), a.values(2*n), a.number())
	}
	for _, f := range inflow {
		a.note(f.Drive, f.Input)
	}
}

func exerciseGather(k *Kernels, a *arena, n int) {
	signs := make([]Signs, 3*n)
	for i := range signs {
		signs[i] = Signs{a.number(), a.number(), a.number(), a.number()}
	}
	a.note(k.Gather(a.values(2*n), a.units(2*n, 3*n), signs, a.number()))
}

func exerciseAddInflow(k *Kernels, a *arena, n int) {
	k.AddInflow(a.values(4*n), a.inflow(4*n), a.values(4*n), a.values(4*n), a.values(4*n), a.number())
}

func exerciseTakeErrors(k *Kernels, a *arena, n int) {
	signs := make([]Signs, 4*n+1)
	a.noteSigned(k.TakeErrors(a.values(4*n), signs, a.inflow(4*n), a.values(4*n), a.values(4*n), a.values(4*n), a.number()))
	for _, s := range signs {
		a.note(s.Value, s.Up, s.Down, s.Count)
	}
}

func (a *arena) inflow(count int) []Inflow {
	inflow := make([]Inflow, count)
	for i := range inflow {
		inflow[i] = Inflow{a.number(), a.number()}
	}
	return inflow
}

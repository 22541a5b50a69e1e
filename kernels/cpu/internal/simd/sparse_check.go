package simd

func exerciseScatter(k *Kernels, a *arena, n int) {
	inflow := a.inflow(listedUnits)
	k.Scatter(inflow, a.distinctTerms(n), a.synapses(n))
	for _, f := range inflow {
		a.note(f.Drive, f.Input)
	}
}

func exerciseGather(k *Kernels, a *arena, n int) {
	met, products := k.Gather(a.values(listedUnits), a.distinctTerms(n), a.synapses(n), a.number())
	a.noteSigned(met)
	a.noteSigned(products)
}

func exerciseAddInflow(k *Kernels, a *arena, n int) {
	k.AddInflow(a.rows(n), a.inflow(n*Lanes), a.unitSums(n), a.number())
}

func exerciseTakeErrors(k *Kernels, a *arena, n int) {
	a.noteSigned(k.TakeErrors(a.rows(n), a.values(n*Lanes), a.unitSums(n), a.number()))
}

// listedUnits is few enough for neighbouring lists to share units.
const listedUnits = 4 * ListStep

func (a *arena) synapses(inputs int) *Lists {
	l := &Lists{Starts: make([]int32, inputs+1)}
	for r := range inputs {
		for _, unit := range a.Perm(listedUnits)[:a.IntN(4)*ListStep] {
			l.Units = append(l.Units, uint16(unit))
		}
		l.Starts[r+1] = int32(len(l.Units))
	}
	l.Weights = a.values(len(l.Units))
	return l
}

func (a *arena) inflow(count int) []Inflow {
	inflow := make([]Inflow, count)
	for i := range inflow {
		inflow[i] = Inflow{a.number(), a.number()}
	}
	return inflow
}

func (a *arena) unitSums(tiles int) []UnitSums { return asUnitSums(a.rows(unitSumRows * tiles)) }

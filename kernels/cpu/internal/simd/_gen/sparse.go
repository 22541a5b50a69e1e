package main

import . "github.com/gpurun/gpurun/kernels/cpu/internal/simd/gen/machine"

func init() {
	families["sparse"] = descriptions{"scatter": scatter, "gather": gather, "addInflow": addInflow, "takeErrors": takeErrors}
}

// scatter and gather take one synapse at a time, in the lanes of one short vector: hardware
// gathers and scatters are no faster on most cores.

// eachSynapse runs body for an even number of synapses, two in each turn of the loop.
func eachSynapse(m *Machine, body func(parity int, unit Int, weight Mem)) {
	units, weights := m.Pointer("units"), m.Pointer("weights")
	m.Repeat(m.Length("units").ShiftRight(1), func() {
		for parity := range 2 {
			body(parity, m.LoadInt(Uint32, units.Offset(4*parity)), weights.Offset(4*parity))
		}
		units.Advance(8)
		weights.Advance(8)
	})
}

func scatter(m *Machine) {
	inflow, first, second, flow := m.Pointer("inflow"), m.Vector().Quad(), m.Zeros(1)[0].Quad(), m.Vector().Pair()
	m.Load(m.Param("input"), first.First())
	m.ZipLow(second, second, first)
	eachSynapse(m, func(_ int, unit Int, weight Mem) {
		m.Load(weight, flow.First())
		m.MulThenAdd(flow, first, second)
		m.AddTo(inflow.Index(unit, 8), flow)
	})
}

func gather(m *Machine) {
	signs, sums, input, sign := m.Pointer("signs"), m.Zeros(2), m.Vector().First(), m.Vector().Quad()
	m.Load(m.Param("input"), input)
	eachSynapse(m, func(parity int, unit Int, weight Mem) {
		m.Load(signs.Index(unit.Add(unit), 8), sign)
		m.Add(sums[parity].Quad(), sums[parity], sign)
		m.MulThenAdd(sign.First(), input, weight)
		m.Store(weight, sign.First())
	})
	m.Add(sign, sums[0], sums[1])
	for i := range 3 {
		m.Lane(input, sign, i+1)
		m.Store(m.Result(i), input)
	}
}

// unitArrays are cursors into the units' arrays, for the kernels that take four units
// at a time.
type unitArrays struct{ inflow, synapses, shared, total Mem }

func eachFourUnits(m *Machine, values string, body func(units unitArrays, values Mem)) {
	units, cursor := unitArrays{m.Pointer("inflow"), m.Pointer("synapses"), m.Pointer("shared"), m.Pointer("total")}, m.Pointer(values)
	m.Repeat(m.Length(values).ShiftRight(2), func() {
		body(units, cursor)
		units.inflow.Advance(32)
		for _, array := range []Mem{cursor, units.synapses, units.shared, units.total} {
			array.Advance(16)
		}
	})
}

// inflowField takes one field from four Inflows: Evens picks their drives, and Odds their inputs.
func inflowField(m *Machine, dst Vector, pick func(dst, a Vector, b Operand), inflow Mem) {
	m.Load(inflow, dst)
	pick(dst, dst, inflow.Offset(16))
}

func addInflow(m *Machine) {
	background, sum, term := m.Float("background"), m.Vector().Quad(), m.Vector().Quad()
	eachFourUnits(m, "drive", func(units unitArrays, drive Mem) {
		inflowField(m, sum, m.Evens, units.inflow)
		inflowField(m, term, m.Odds, units.inflow)
		m.Mul(term, term, units.shared)
		m.Add(sum, sum, term)
		m.Mul(term, background, units.total)
		m.Add(sum, sum, term)
		m.AddTo(drive, sum)
	})
}

func takeErrors(m *Machine) {
	const downCount = 4096
	quad := func() Vector { return m.Vector().Quad() }
	signs, account := m.Pointer("signs"), newAccount(m)
	background, one, many := m.Float("background"), m.Constant(1), m.Constant(downCount)
	d, up, down, count, holds := quad(), quad(), quad(), quad(), account.holds.Quad()
	split := func(units unitArrays, delta Mem) {
		a, b := quad(), quad()
		m.Load(delta, d)
		inflowField(m, a, m.Odds, units.inflow)
		m.Mul(b, background, units.synapses)
		m.Add(a, a, b)
		learn := func(factor Vector, sum Mem) {
			m.Mul(b, factor, d)
			m.AddTo(sum, b)
		}
		learn(a, units.total)
		learn(background, units.shared)
		m.Clear(count)
		side := func(relation Relation, value, size, weight, sum, synapses Vector) {
			m.Compare(holds, d, relation, account.zero)
			m.Keep(size, holds, value)
			m.Mul(b, size, units.synapses)
			m.Add(sum.Quad(), sum, b)
			m.Keep(b, holds, units.synapses)
			m.ToInts(b, b)
			m.AddInts(synapses.Quad(), synapses, b)
			m.Keep(b, holds, weight)
			m.Or(count, count, b)
		}
		side(Greater, d, up, one, account.up, account.ups)
		m.Sub(a, account.zero, d)
		side(NotGreaterOrEqual, a, down, many, account.down, account.downs)
	}
	eachFourUnits(m, "delta", func(units unitArrays, delta Mem) {
		m.Scoped(func() { split(units, delta) })
		m.Transpose([]Vector{d, up, down, count})
		m.Store(signs, d, up, down, count)
		signs.Advance(64)
	})
	for _, v := range []*Vector{&account.up, &account.down, &account.ups, &account.downs} {
		*v = v.Quad()
	}
	account.report()
}

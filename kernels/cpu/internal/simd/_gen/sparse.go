package main

import . "github.com/gpurun/gpurun/kernels/cpu/internal/simd/gen/machine"

func init() {
	families["sparse"] = descriptions{"scatter": scatter, "gather": gather, "addInflow": addInflow, "takeErrors": takeErrors}
}

// scatter and gather take eight synapses at a time, with one load for each: hardware gathers and
// scatters are slower on most cores.
const listStep = 8

// eachList runs body for each term, with its value in every lane. body is given the loop over the
// synapses of the term's input.
func eachList(m *Machine, body func(value Vector, eachStep func(func(units, weights Mem)))) {
	terms := m.Pointer("terms")
	m.Repeat(m.Length("terms"), func() {
		value := m.Vector()
		m.Broadcast(value, terms.Offset(4))
		// A row takes 256 bytes of a tile, and 4 of starts.
		start := m.Pointer("starts").Index(m.LoadInt(Uint32, terms).ShiftRight(6), 1)
		begin, end := m.LoadInt(Uint32, start), m.LoadInt(Uint32, start.Offset(4))
		units, weights := m.Pointer("units"), m.Pointer("weights")
		unit, last, weight := m.Cursor(units.Index(begin, 2)), m.Cursor(units.Index(end, 2)), m.Cursor(weights.Index(begin, 4))
		body(value, func(step func(units, weights Mem)) {
			m.While(unit.Base.Is(NotEqual, last.Base), func() {
				step(unit, weight)
				unit.Advance(2 * listStep)
				weight.Advance(4 * listStep)
			})
		})
		terms.Advance(termBytes)
	})
}

func quads(group []Vector) []Vector {
	for i := range group {
		group[i] = group[i].Quad()
	}
	return group
}

// scatter holds two inflows in a quad. All of a step's loads come before its stores, so that none
// has to wait to learn whether a store changes it.
func scatter(m *Machine) {
	m.AtMost32Bytes()
	inflow := m.Pointer("inflow")
	eachList(m, func(value Vector, eachStep func(func(units, weights Mem))) {
		eachStep(func(units, weights Mem) {
			var at [listStep]Mem
			for i := range at {
				at[i] = inflow.Index(m.LoadInt(Uint16, units.Offset(2*i)), 8)
			}
			flows, old := quads(m.Vectors(listStep/2)), m.Vector().Quad()
			for i := 0; i < len(flows); i += 2 {
				m.Mul(old, value, weights.Offset(8*i))
				m.ZipLow(flows[i], old, value)
				m.ZipHigh(flows[i+1], old, value)
			}
			for i, flow := range flows {
				m.Load(at[2*i], old.Pair())
				m.LoadHighPair(at[2*i+1], old)
				m.Add(flow, flow, old)
			}
			for i, flow := range flows {
				m.Store(at[2*i], flow.Pair())
				m.StoreHighPair(at[2*i+1], flow)
			}
		})
	})
}

func gather(m *Machine) {
	m.AtMost32Bytes()
	errors, background, holds, count := m.Pointer("errors"), m.Float("background"), m.Cond(), m.Counter()
	v := m.Zeros(7)
	up, down, ups, downs, upProducts, downProducts, zero := v[0], v[1], v[2], v[3], v[4], v[5], v[6]
	eachList(m, func(value Vector, eachStep func(func(units, weights Mem))) {
		sums := m.Zeros(2)
		positive, all := sums[0], sums[1]
		eachStep(func(units, weights Mem) {
			d, spare := m.Vector(), m.Vector()
			for first := 0; first < listStep; first += m.Lanes() {
				// Loads are the limit, so one fetches the numbers of two units.
				var two Int
				m.LoadLanes(d, func(lane int) Mem {
					if lane%2 == 1 {
						return errors.Index(two.ShiftRight(16), 4)
					}
					two = m.LoadInt(Uint32, units.Offset(2*(first+lane)))
					return errors.Index(m.Int(two).And(0xffff), 4)
				})
				m.Load(weights.Offset(4*first), spare)
				m.MulAdd(spare, d, value)
				m.Store(weights.Offset(4*first), spare)
				m.Add(all, all, d)
				m.Compare(holds, d, Greater, zero)
				count(ups, holds)
				m.Keep(spare, holds, d)
				m.Add(positive, positive, spare)
				m.Compare(holds, d, NotGreaterOrEqual, zero)
				count(downs, holds)
			}
		})
		negative := all
		m.Sub(negative, positive, all)
		m.Add(value, value, background)
		m.Add(up, up, positive)
		m.Add(down, down, negative)
		m.MulAdd(upProducts, positive, value)
		m.MulAdd(downProducts, negative, value)
	})
	account{m: m, up: up, down: down, ups: ups, downs: downs}.report()
	for i, sum := range []Vector{upProducts, downProducts} {
		m.SumLanes(sum)
		m.Store(m.Result(4+i), sum.First())
	}
}

// unitSums addresses the same lanes of each row of a UnitSums.
type unitSums struct{ synapses, input, shared, total Mem }

const unitSumsBytes = 4 * RowBytes

func unitSumsAt(at Mem) unitSums {
	return unitSums{at, at.Offset(RowBytes), at.Offset(2 * RowBytes), at.Offset(3 * RowBytes)}
}

// addInflow takes a quad at a time, as wider vectors would not be unzipped in the order of the units.
func addInflow(m *Machine) {
	drive, inflow, units, background := m.Pointer("drive"), m.Pointer("inflow"), m.Pointer("units"), m.Float("background")
	m.Repeat(m.Length("drive"), func() {
		v := quads(m.Vectors(4))
		flows, sum, input := v[:2], v[2], v[3]
		for offset := 0; offset < RowBytes; offset += 16 {
			u := unitSumsAt(units.Offset(offset))
			m.Load(inflow.Offset(2*offset), flows...)
			m.Evens(sum, flows[0], flows[1])
			m.Odds(input, flows[0], flows[1])
			m.MulAdd(sum, input, u.shared)
			m.MulAdd(sum, background, u.total)
			m.AddTo(drive.Offset(offset), sum)
			m.Store(u.input, input)
		}
		drive.Advance(RowBytes)
		inflow.Advance(2 * RowBytes)
		units.Advance(unitSumsBytes)
	})
}

func takeErrors(m *Machine) {
	delta, errors, units, background := m.Pointer("delta"), m.Pointer("errors"), m.Pointer("units"), m.Float("background")
	a := newAccount(m)
	m.Repeat(m.Length("delta"), func() {
		m.InParts(1, func(offset int) {
			u := unitSumsAt(units.Offset(offset))
			load := func(from Mem) Vector { return m.Loaded(from, 1)[0] }
			d, synapses, input, shared, total := load(delta.Offset(offset)), load(u.synapses), load(u.input), load(u.shared), load(u.total)
			m.MulAdd(input, synapses, background)
			m.MulAdd(total, d, input)
			m.MulAdd(shared, d, background)
			m.Store(errors.Offset(offset), d)
			m.Store(u.shared, shared)
			m.Store(u.total, total)
			m.Mul(input, d, synapses)
			m.ToInts(synapses, synapses)
			a.noteMany(d, input, synapses)
		})
		delta.Advance(RowBytes)
		errors.Advance(RowBytes)
		units.Advance(unitSumsBytes)
	})
	a.report()
}

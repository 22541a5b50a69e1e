package main

import . "github.com/gpurun/gpurun/kernels/cpu/internal/simd/gen/machine"

func init() {
	families["sparse"] = descriptions{"scatter": scatter, "gather": gather, "addInflow": addInflow, "takeErrors": takeErrors}
}

// scatter and gather take four synapses at a time, with one load for each: hardware gathers and
// scatters are slower on most cores. All of a turn's loads come before its stores, so that none
// has to wait to learn whether a store changes it.
const listStep = 4

// eachList runs body for each term, with its value in every lane. body is given the loop over the
// synapses of the term's input.
func eachList(m *Machine, body func(value Vector, eachFour func(func(units []Int, weights Mem)))) {
	terms, units, weights := m.Pointer("terms"), m.Pointer("units"), m.Pointer("weights")
	m.Repeat(m.Length("terms"), func() {
		value := m.Vector().Quad()
		m.Broadcast(value, terms.Offset(4))
		// A row takes 256 bytes of a tile, and 4 of starts.
		start := m.Pointer("starts").Index(m.LoadInt(Uint32, terms).ShiftRight(6), 1)
		next, end := m.LoadInt(Uint32, start), m.LoadInt(Uint32, start.Offset(4))
		body(value, func(turn func([]Int, Mem)) {
			m.While(next.Is(Less, end), func() {
				four, at := make([]Int, listStep), m.Cursor(units.Index(next, 2))
				for i := range four {
					four[i] = m.LoadInt(Uint16, at.Offset(2*i))
				}
				turn(four, weights.Index(next, 4))
				next.Add(listStep)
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

func scatter(m *Machine) {
	inflow := m.Pointer("inflow")
	eachList(m, func(value Vector, eachFour func(func([]Int, Mem))) {
		eachFour(func(units []Int, weights Mem) {
			flows := quads(m.Vectors(listStep))
			m.Mul(flows[2], value, weights)
			m.ZipLow(flows[0], flows[2], value)
			m.ZipHigh(flows[2], flows[2], value)
			m.HighPairs(flows[1], flows[0], flows[0])
			m.HighPairs(flows[3], flows[2], flows[2])
			for i, unit := range units {
				m.Add(flows[i].Pair(), flows[i], inflow.Index(unit, 8))
			}
			for i, unit := range units {
				m.Store(inflow.Index(unit, 8), flows[i].Pair())
			}
		})
	})
}

func gather(m *Machine) {
	errors, background, holds, count := m.Pointer("errors"), m.Float("background"), m.Cond().Quad(), m.Counter()
	v := quads(m.Zeros(7))
	up, down, ups, downs, upProducts, downProducts, zero := v[0], v[1], v[2], v[3], v[4], v[5], v[6]
	eachList(m, func(value Vector, eachFour func(func([]Int, Mem))) {
		sums := quads(m.Zeros(2))
		positive, all := sums[0], sums[1]
		eachFour(func(units []Int, weights Mem) {
			four := quads(m.Vectors(3))
			d, high, spare := four[0], four[1], four[2]
			for i, pair := range []Vector{d, high} {
				m.Load(errors.Index(units[2*i], 4), pair.First())
				m.Load(errors.Index(units[2*i+1], 4), spare.First())
				m.ZipLow(pair, pair, spare)
			}
			m.LowPairs(d, d, high)
			m.Load(weights, spare)
			m.MulAdd(spare, d, value)
			m.Store(weights, spare)
			m.Add(all, all, d)
			m.Compare(holds, d, Greater, zero)
			count(ups, holds)
			m.Keep(spare, holds, d)
			m.Add(positive, positive, spare)
			m.Compare(holds, d, NotGreaterOrEqual, zero)
			count(downs, holds)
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

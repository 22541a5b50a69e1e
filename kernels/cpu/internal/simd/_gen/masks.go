package main

import . "github.com/gpurun/gpurun/kernels/cpu/internal/simd/gen/machine"

func init() {
	families["masks"] = descriptions{"blend": blend, "writeGated": writeGated, "propagateGated": propagateGated, "owe": owe, "settle": settle}
}

func blend(m *Machine) {
	const turnBytes = 128
	dst, src, mask := m.Pointer("dst"), m.Pointer("src"), m.Float("low")
	m.ZipLow(mask, mask, m.Float("high"))
	m.Repeat(m.Length("dst").ShiftRight(4), func() {
		kept, taken := m.Loaded(dst, turnBytes/m.Bytes), m.Loaded(src, turnBytes/m.Bytes)
		for i, v := range taken {
			m.Xor(v, v, kept[i])
			m.And(v, v, mask)
			m.Xor(v, v, kept[i])
		}
		m.Store(dst, taken...)
		dst.Advance(turnBytes)
		src.Advance(turnBytes)
	})
}

// gateOf addresses the gate of the row whose offset is at term. A row takes 256 bytes, and a gate 8.
func gateOf(m *Machine, gates, term Mem) Mem {
	return gates.Index(m.LoadInt(Uint32, term).ShiftRight(5), 1)
}

func writeGated(m *Machine) {
	// Most inputs are the background, so their rows follow each other.
	const aheadRows = 16
	// The loop needs the registers, so each part leaves its sums and counts here.
	written, counted, width := m.Local(RowBytes), m.Local(RowBytes), m.PerPart()
	m.InParts(width, func(offset int) {
		lanes, sums, counts, count := m.Loaded(m.Pointer("lanes").Offset(offset), width), m.Zeros(width), m.Zeros(width), m.Counter()
		tile, terms, first := m.Pointer("tile").Offset(offset), m.Pointer("terms"), m.Pointer("gates")
		gates := m.Gates(first, offset)
		m.Repeat(m.Length("terms"), func() {
			value, write, row := m.Factor(terms.Offset(4)), m.Vector(), m.RowOf(tile, terms)
			gate := gates.At(gateOf(m, first, terms), offset)
			for line := 0; line < width*m.Bytes; line += LineBytes {
				m.Prefetch(L1, row.Offset(aheadRows*RowBytes+line))
			}
			for i := range width {
				m.Scoped(func() {
					open := gate.Held(i)
					m.MulWhere(write, open, value, lanes[i])
					count(counts[i], open)
					m.Add(sums[i], sums[i], write)
					m.AddTo(m.At(row, i), write)
				})
			}
			terms.Advance(termBytes)
		})
		m.Store(written.Offset(offset), sums...)
		m.Store(counted.Offset(offset), counts...)
	})
	a, totals, counts := newAccount(m), m.Pointer("sums"), m.Pointer("counts")
	m.InParts(1, func(offset int) {
		sum, count := m.Loaded(written.Offset(offset), 1)[0], m.Loaded(counted.Offset(offset), 1)[0]
		a.noteMany(sum, sum, count)
		m.AddTo(totals.Offset(offset), sum)
		m.AddInts(count, count, counts.Offset(offset))
		m.Store(counts.Offset(offset), count)
	})
	a.report()
}

// noteMany is note for the sum of several values that have the sign of sign, and their number.
func (a account) noteMany(sign, sum, number Vector) {
	a.m.Scoped(func() {
		counted := a.m.Vector()
		side := func(relation Relation, count Vector) {
			a.m.Compare(a.holds, sign, relation, a.zero)
			a.m.Keep(counted, a.holds, number)
			a.m.AddInts(count, count, counted)
		}
		side(Greater, a.ups)
		a.m.AddWhere(a.up, a.holds, sum)
		side(NotGreaterOrEqual, a.downs)
		a.m.SubWhere(a.down, a.holds, sum)
	})
}

func propagateGated(m *Machine) {
	delta, weights, activity, first := m.Pointer("delta"), m.Pointer("weights"), m.Pointer("activity"), m.Pointer("gates")
	a, gates, width := newAccount(m), m.Gates(first, 0), m.PerPart()
	m.Repeat(m.Length("delta"), func() {
		m.InParts(width, func(offset int) {
			sums, row, gate := m.Zeros(width), m.Cursor(weights.Offset(offset)), gates.At(m.Cursor(first), offset)
			errors, steps := m.Pointer("errors"), m.Pointer("steps")
			m.Repeat(m.Length("errors"), func() {
				e, step := m.Factor(errors), m.Factor(steps)
				for i, sum := range sums {
					m.Scoped(func() {
						w, write := m.Loaded(m.At(row, i), 1)[0], m.Vector()
						m.MulAdd(sum, e, w)
						m.MulWhere(write, gate.Open(i), step, m.At(activity.Offset(offset), i))
						m.Add(w, w, write)
						m.Store(m.At(row, i), w)
						a.note(write)
					})
				}
				row.Advance(RowBytes)
				gate.Advance(8)
				errors.Advance(4)
				steps.Advance(4)
			})
			for i, sum := range sums {
				m.Mul(sum, sum, m.At(delta.Offset(offset), i))
			}
			m.Store(delta.Offset(offset), sums...)
		})
		weights.Advance(m.Length("errors").InBytes())
		first.Advance(m.Length("errors").ShiftLeft(3))
		delta.Advance(RowBytes)
		activity.Advance(RowBytes)
	})
	a.report()
}

func owe(m *Machine) {
	before, total, lanes, sums := m.Pointer("before"), m.Pointer("total"), m.Pointer("lanes"), m.Pointer("sums")
	a, synapses, listed, background := newAccount(m), m.Pointer("synapses"), m.Pointer("listed"), m.Float("background")
	m.InParts(1, func(offset int) {
		write, sum, count := m.Vector(), m.Loaded(total.Offset(offset), 1)[0], m.Loaded(synapses.Offset(offset), 1)[0]
		m.Store(before.Offset(offset), sum)
		m.Mul(write, background, lanes.Offset(offset))
		m.Add(sum, sum, write)
		m.Store(total.Offset(offset), sum)
		m.SubInts(count, count, listed.Offset(offset))
		m.ToFloats(sum, count)
		m.Mul(sum, sum, write)
		a.noteMany(write, sum, count)
		m.AddTo(sums.Offset(offset), sum)
	})
	a.report()
}

func settle(m *Machine) {
	const debtBytes = 8
	tile, before, debts, first := m.Pointer("tile"), m.Pointer("before"), m.Pointer("debts"), m.Pointer("gates")
	gates, total := m.Gates(first, 0), m.Loaded(m.Pointer("total"), m.PerRow())
	m.Repeat(m.Length("debts"), func() {
		row, old, gate := m.RowOf(tile, debts), m.RowOf(before, debts.Offset(4)), gates.At(m.Cursor(gateOf(m, first, debts)), 0)
		for i := range total {
			m.Scoped(func() {
				owed := m.Vector()
				m.Sub(owed, total[i], m.At(old, i))
				m.Keep(owed, gate.Open(i), owed)
				m.AddTo(m.At(row, i), owed)
			})
		}
		debts.Advance(debtBytes)
	})
}

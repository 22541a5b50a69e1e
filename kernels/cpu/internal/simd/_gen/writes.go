package main

import . "github.com/gpurun/gpurun/kernels/cpu/internal/simd/gen/machine"

func init() {
	families["writes"] = descriptions{"tally": tally, "writeOuter": writeOuter, "writeDense": writeDense, "writeWhole": writeWhole}
}

func tally(m *Machine) {
	rows, account, value := m.Pointer("rows"), newAccount(m), m.Vector()
	m.Repeat(m.Length("rows"), func() {
		for i := range m.PerRow() {
			m.Load(m.At(rows, i), value)
			account.note(value)
		}
		rows.Advance(RowBytes)
	})
	account.report()
}

// operands gives, for the current row of a masked write, where it goes and its two factors.
type operands func() (row, source Mem, factor Vector)

// maskedWrite writes as many rows as there are gates. For each part of a row, start sets up
// the cursors that next and step use.
func maskedWrite(m *Machine, start func(offset int) (next operands, step func())) {
	account, totals := newAccount(m), m.Pointer("sums")
	m.InParts(m.PerPart(), func(offset int) {
		sums, change := m.Zeros(m.PerPart()), m.Vector()
		gates := m.Gates(m.Pointer("gates"), offset)
		next, step := start(offset)
		m.Repeat(m.Length("gates"), func() {
			row, source, factor := next()
			for i, sum := range sums {
				m.Scoped(func() { m.MulWhere(change, gates.Open(i), factor, m.At(source, i)) })
				account.note(change)
				m.Add(sum, sum, change)
				m.AddTo(m.At(row, i), change)
			}
			gates.Advance(8)
			step()
		})
		m.AddTo(totals.Offset(offset), sums...)
	})
	account.report()
}

func writeOuter(m *Machine) {
	maskedWrite(m, func(offset int) (operands, func()) {
		tile, lanes, terms := m.Pointer("tile").Offset(offset), m.Pointer("lanes").Offset(offset), m.Pointer("terms")
		return func() (Mem, Mem, Vector) {
			value := m.Factor(terms.Offset(4))
			return m.RowOf(tile, terms), lanes, value
		}, func() { terms.Advance(termBytes) }
	})
}

// denseRows are the cursors of a write that goes down one part of consecutive rows.
type denseRows struct{ tile, source, next, factors Mem }

func newDenseRows(m *Machine, offset int) denseRows {
	return denseRows{m.Pointer("tile").Offset(offset), m.Pointer("source").Offset(offset), m.Pointer("next").Offset(offset), m.Pointer("factors")}
}

// advance moves to the next row, and fetches the part that lies simd.AheadRows further on.
func (d denseRows) advance(m *Machine) {
	const ahead = 32 * RowBytes
	for line := 0; line < m.PerPart()*m.Bytes; line += LineBytes {
		m.Prefetch(L2, d.tile.Offset(ahead+line))
		m.Prefetch(L2, d.next.Offset(ahead+line))
	}
	for _, cursor := range []Mem{d.tile, d.source, d.next} {
		cursor.Advance(RowBytes)
	}
}

func writeDense(m *Machine) {
	maskedWrite(m, func(offset int) (operands, func()) {
		d := newDenseRows(m, offset)
		return func() (Mem, Mem, Vector) { return d.tile, d.source, nextFactor(m, d.factors) }, func() { d.advance(m) }
	})
}

func writeWhole(m *Machine) {
	// Two sums of the positive writes, as each addition waits for the last.
	ups, counts, total, zero, count := m.Zeros(2), m.Zeros(2), m.Zeros(1)[0], m.Zeros(1)[0], m.Counter()
	m.InParts(m.PerPart(), func(offset int) {
		d, sums := newDenseRows(m, offset), m.Zeros(m.PerPart())
		m.Repeat(m.Length("tile"), func() {
			factor, change, holds := nextFactor(m, d.factors), m.Vector(), m.Cond()
			for i, sum := range sums {
				m.Mul(change, factor, m.At(d.source, i))
				m.Compare(holds, change, Greater, zero)
				count(counts[0], holds)
				m.AddWhere(ups[i%2], holds, change)
				m.Compare(holds, change, Equal, zero)
				count(counts[1], holds)
				m.Add(sum, sum, change)
				m.AddTo(m.At(d.tile, i), change)
			}
			d.advance(m)
		})
		for _, sum := range sums {
			m.Add(total, total, sum)
		}
		m.AddTo(m.Pointer("sums").Offset(offset), sums...)
	})
	m.Store(m.Result(0), m.Total(ups))
	m.Store(m.Result(1), m.Total([]Vector{total}))
	for i, v := range counts {
		m.SumIntLanes(v)
		m.Store(m.Result(2+i), v.First())
	}
}

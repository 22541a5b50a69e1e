package main

import . "github.com/gpurun/gpurun/kernels/cpu/internal/simd/gen/machine"

func init() {
	families["writes"] = descriptions{"tally": tally, "writeOuter": writeOuter, "writeDense": writeDense}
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

func writeDense(m *Machine) {
	maskedWrite(m, func(offset int) (operands, func()) {
		const aheadRows = 16
		tile, source, next := m.Pointer("tile").Offset(offset), m.Pointer("source").Offset(offset), m.Pointer("next").Offset(offset)
		factors := m.Pointer("factors")
		return func() (Mem, Mem, Vector) { return tile, source, nextFactor(m, factors) }, func() {
			for line := 0; line < m.PerPart()*m.Bytes; line += LineBytes {
				m.Prefetch(L1, tile.Offset(aheadRows*RowBytes+line))
				m.Prefetch(L1, next.Offset(aheadRows*RowBytes+line))
			}
			for _, cursor := range []Mem{tile, source, next} {
				cursor.Advance(RowBytes)
			}
		}
	})
}

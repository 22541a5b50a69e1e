package main

import . "github.com/gpurun/gpurun/kernels/cpu/internal/simd/gen/machine"

func init() { families["stairs"] = descriptions{"writeStrip": writeStrip} }

// writeStrip takes the 16 lanes of one cache line.
func writeStrip(m *Machine) {
	lane := m.Integer("lane")
	strip := func(name string) Mem { return m.Cursor(m.Pointer(name).Index(lane, 4)) }
	tile, terms, lanes, depths := strip("tile"), m.Pointer("terms"), strip("lanes"), m.Loaded(strip("depths"), LineBytes/m.Bytes)
	rank, one, change, open := m.Zeros(1)[0], m.Bits(1), m.Vector(), m.Cond()
	m.Repeat(m.Length("terms"), func() {
		value, row := m.Factor(terms.Offset(4)), m.RowOf(tile, terms)
		for i, depth := range depths {
			m.CompareInts(open, depth, Greater, rank)
			m.MulWhere(change, open, value, m.At(lanes, i))
			m.AddTo(m.At(row, i), change)
		}
		m.AddInts(rank, rank, one)
		terms.Advance(termBytes)
	})
}

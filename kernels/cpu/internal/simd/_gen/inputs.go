package main

import . "github.com/gpurun/gpurun/kernels/cpu/internal/simd/gen/machine"

func init() { families["inputs"] = descriptions{"toTerms": toTerms} }

// toTerms takes four values at a time, at every level.
func toTerms(m *Machine) {
	terms, values, positions := m.Pointer("terms"), m.Pointer("values"), m.Pointer("positions")
	scale, mean, background := m.Double(m.Param("scale")), m.Double(m.Param("mean")), m.Float("background")
	v, offsets, pairs := m.Vector().Quad(), m.Vector().Quad(), m.Vector().Quad()
	m.Repeat(m.Length("values").ShiftRight(2), func() {
		m.Rescale(v, values, scale, mean)
		m.Store(values, v)
		m.Sub(v, v, background)
		m.Load(positions, offsets)
		m.ShiftLeft(offsets, offsets, 8)
		m.ZipLow(pairs, offsets, v)
		m.Store(terms, pairs)
		m.ZipHigh(pairs, offsets, v)
		m.Store(terms.Offset(16), pairs)
		values.Advance(16)
		positions.Advance(16)
		terms.Advance(4 * termBytes)
	})
}

package main

import . "github.com/gpurun/gpurun/kernels/cpu/internal/simd/gen/machine"

func init() {
	families["inputs"] = descriptions{"findOnes": findOnes, "widen": widen, "toTerms": toTerms, "collect": collect}
}

// findOnes writes eight positions for every byte, and lets the next byte overwrite the spare
// ones: a loop over the ones themselves would mispredict its end in every word.
func findOnes(m *Machine) {
	const sizesOffset = 256 * 8
	m.AtMost32Bytes()
	next, bitmap, table := m.Pointer("positions"), m.Pointer("bitmap"), m.Pointer("table")
	first, byteBits, wordBits, found := m.Zeros(1)[0], m.Bits(8), m.Bits(64), m.Vectors(8/m.Lanes())
	m.Repeat(m.Length("bitmap").ShiftRight(3), func() {
		m.IfElse(m.LoadInt(Int64, bitmap).Is(Equal, 0), func() { m.AddInts(first, first, wordBits) }, func() {
			for i := range 8 {
				value := m.LoadInt(Uint8, bitmap.Offset(i))
				for j, positions := range found {
					m.LoadBytes(positions, table.Index(value, 8).Offset(j*m.Lanes()))
					m.AddInts(positions, positions, first)
				}
				m.Store(next, found...)
				next.Advance(m.LoadInt(Uint8, table.Index(value, 1).Offset(sizesOffset)))
				m.AddInts(first, first, byteBits)
			}
		})
		bitmap.Advance(8)
	})
	m.StoreInt(Int64, m.Result(0), next.Base.Sub(m.Pointer("positions").Base).ShiftRight(2))
}

// widen ends with a vector that overlaps the one before, so as to read nothing beyond bytes.
func widen(m *Machine) {
	values, bytes, v := m.Pointer("values"), m.Pointer("bytes"), m.Vector()
	convert := func(at Int) {
		m.LoadBytes(v, bytes.Index(at, 1))
		m.ToFloats(v, v)
		m.Store(values.Index(at, 4), v)
	}
	at, last := m.Int(0), m.Length("bytes").Sub(m.Lanes())
	m.While(at.Is(Less, last), func() {
		convert(at)
		at.Add(m.Lanes())
	})
	convert(last)
}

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

func collect(m *Machine) {
	twins, counts, tile, listing := m.Pointer("twins"), m.Pointer("counts"), m.Pointer("tile"), m.Pointer("listing")
	chosen, total, zeros := m.Integer("chosen"), m.Int(0), m.Zeros(m.PerPart())
	m.Repeat(m.Length("counts"), func() {
		gate := m.LoadInt(Int64, listing)
		open := m.Int(gate).And(chosen)
		count := open.OnesCount()
		m.StoreInt(Uint32, counts, count)
		total.Add(count)
		m.If(gate.Is(NotEqual, 0), func() {
			m.EachBit(open, func(lane Int) {
				upper, lower := m.LoadInt(Uint32, tile.Index(lane, 4)), m.LoadInt(Uint32, tile.Index(lane, 4).Offset(RowBytes))
				m.StoreInt(Uint32, twins, lane.InBytes())
				m.StoreInt(Uint32, twins.Offset(4), upper)
				m.StoreInt(Uint32, twins.Offset(8), lower)
				twins.Advance(twinBytes)
			})
			for offset := 0; offset < 2*RowBytes; offset += len(zeros) * m.Bytes {
				m.Store(tile.Offset(offset), zeros...)
			}
		})
		tile.Advance(2 * RowBytes)
		listing.Advance(8)
		counts.Advance(4)
	})
	m.StoreInt(Int64, m.Result(0), total)
}

package main

import . "github.com/gpurun/gpurun/kernels/cpu/internal/simd/gen/machine"

func init() { families["cache"] = descriptions{"hold": hold} }

func hold(m *Machine) {
	const prefetchRows = 16
	threshold, keep, abs, held := m.Float("threshold"), m.Float("keep"), m.Magnitudes(), m.Zeros(4)
	m.FlushingDenormals(func() {
		m.InParts(m.PerPart(), func(offset int) {
			transient, lanes, values := m.Pointer("transient").Offset(offset), m.Pointer("lanes").Offset(offset), m.Pointer("values")
			gates := m.Gates(m.Pointer("gates"), offset)
			due := gates.At(m.Pointer("due"), offset)
			sums, t, size := m.Zeros(m.PerPart()), m.Vector(), m.Vector()
			isDue := make([]Cond, m.PerGateByte())
			for i := range isDue {
				isDue[i] = m.Cond()
			}
			m.Repeat(m.Length("transient"), func() {
				value := m.Factor(values)
				for i, sum := range sums {
					if i*m.Bytes%LineBytes == 0 {
						m.Prefetch(L1, m.At(transient, i).Offset(prefetchRows*RowBytes))
					}
					reached := isDue[i%len(isDue)]
					m.Load(m.At(transient, i), t)
					m.MulAdd(t, value, m.At(lanes, i))
					abs(size, t)
					m.Scoped(func() { m.CompareWhere(reached, gates.Open(i), size, GreaterOrEqual, threshold) })
					if (i+1)%len(isDue) == 0 {
						due.Put(i+1-len(isDue), isDue...)
					}
					m.AddUnless(held[i%len(held)], reached, size)
					m.MulUnless(t, reached, keep)
					m.Add(sum, sum, t)
					m.Store(m.At(transient, i), t)
				}
				transient.Advance(RowBytes)
				values.Advance(4)
				gates.Advance(8)
				due.Advance(8)
			})
			m.AddTo(m.Pointer("sums").Offset(offset), sums...)
		})
	})
	m.Store(m.Result(0), m.Total(held))
}

package main

import . "github.com/gpurun/gpurun/kernels/cpu/internal/simd/gen/machine"

func init() {
	families["scores"] = descriptions{"exceeding": exceeding, "countExceeding": countExceeding}
}

func exceeding(m *Machine) {
	gates, scores, bounds := m.Pointer("gates"), m.Pointer("scores"), m.Loaded(m.Pointer("bounds"), m.PerRow())
	m.Repeat(m.Length("scores"), func() {
		gate := m.Int(0)
		for i := 0; i < len(bounds); i += 2 {
			m.Scoped(func() {
				first, second := m.Cond(), m.Cond()
				m.Compare(first, bounds[i], Less, m.At(scores, i))
				m.Compare(second, bounds[i+1], Less, m.At(scores, i+1))
				gate.Or(m.LaneBits(first, second).ShiftLeft(i * m.Lanes()))
			})
		}
		m.StoreInt(Int64, gates, gate)
		gates.Advance(8)
		scores.Advance(RowBytes)
	})
}

func countExceeding(m *Machine) {
	count := m.Counter()
	m.InParts(m.PerPart(), func(offset int) {
		counts, bounds := m.Zeros(m.PerPart()), m.Loaded(m.Pointer("bounds").Offset(offset), m.PerPart())
		scores := m.Pointer("scores").Offset(offset)
		m.Repeat(m.Length("scores"), func() {
			for i, bound := range bounds {
				m.Scoped(func() {
					exceeds := m.Cond()
					m.Compare(exceeds, bound, Less, m.At(scores, i))
					count(counts[i], exceeds)
				})
			}
			scores.Advance(RowBytes)
		})
		m.Store(m.Pointer("counts").Offset(offset), counts...)
	})
}

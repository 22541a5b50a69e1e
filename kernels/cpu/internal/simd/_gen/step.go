package main

import . "github.com/gpurun/gpurun/kernels/cpu/internal/simd/gen/machine"

func init() {
	families["step"] = descriptions{"rectify": rectify, "readout": readout, "propagate": propagate, "outer": outer}
}

func rectify(m *Machine) {
	activity, drive := m.Pointer("activity"), m.Pointer("drive")
	knee, leak, rate, one := m.Float("knee"), m.Float("leak"), m.Float("rate"), m.Constant(1)
	a, slope, above := m.Vector(), m.Vector(), m.Cond()
	m.Repeat(m.Length("activity"), func() {
		for i := range m.PerRow() {
			m.Load(m.At(drive, i), a)
			m.Compare(above, a, GreaterOrEqual, knee)
			m.Choose(slope, above, one, leak)
			m.Mul(a, a, slope)
			m.Mul(slope, slope, rate)
			m.Store(m.At(activity, i), a)
			m.Store(m.At(drive, i), slope)
		}
		activity.Advance(RowBytes)
		drive.Advance(RowBytes)
	})
}

// readout is limited by loads, so it takes two classes for each load of the activity.
func readout(m *Machine) {
	outputs, weights, tileBytes := m.Pointer("outputs"), m.Pointer("weights"), m.Length("outputs").InBytes()
	read := func(classes int) {
		sums, h := m.Zeros(classes*m.PerPart()), m.Vector()
		row, activity := m.Cursor(weights), m.Pointer("activity")
		m.Repeat(m.Length("activity"), func() {
			for i := range m.PerRow() {
				m.Load(m.At(activity, i), h)
				for class := range classes {
					m.MulAdd(sums[class*m.PerPart()+i%m.PerPart()], h, m.At(row, i).Offset(class*RowBytes))
				}
			}
			row.Advance(tileBytes)
			activity.Advance(RowBytes)
		})
		for class := range classes {
			m.Store(outputs.Offset(4*class), m.Total(sums[class*m.PerPart():][:m.PerPart()]))
		}
		outputs.Advance(4 * classes)
		weights.Advance(classes * RowBytes)
	}
	m.Repeat(m.Length("outputs").ShiftRight(1), func() { read(2) })
	m.If(m.Length("outputs").And(1).Is(NotEqual, 0), func() { read(1) })
}

func propagate(m *Machine) {
	delta, weights, activity, tileBytes := m.Pointer("delta"), m.Pointer("weights"), m.Pointer("activity"), m.Length("errors").InBytes()
	width := m.PerPart()
	m.Repeat(m.Length("delta"), func() {
		m.InParts(width, func(offset int) {
			sums, h := m.Zeros(width), m.Loaded(activity.Offset(offset), width)
			row, errors, steps := m.Cursor(weights.Offset(offset)), m.Pointer("errors"), m.Pointer("steps")
			m.Repeat(m.Length("errors"), func() {
				w, e, step := m.Loaded(row, width), m.Factor(errors), m.Factor(steps)
				for i := range w {
					m.MulAdd(sums[i], e, w[i])
					m.MulAdd(w[i], step, h[i])
				}
				m.Store(row, w...)
				row.Advance(RowBytes)
				errors.Advance(4)
				steps.Advance(4)
			})
			for i, sum := range sums {
				m.Mul(sum, sum, m.At(delta.Offset(offset), i))
			}
			m.Store(delta.Offset(offset), sums...)
		})
		weights.Advance(tileBytes)
		delta.Advance(RowBytes)
		activity.Advance(RowBytes)
	})
}

// eachProduct runs body for each vector of the outer product of lanes and values, as many
// rows as dst has, moving the given matrices along.
func eachProduct(m *Machine, matrices []Mem, body func(i int, product Vector)) {
	lanes, values, product := m.Pointer("lanes"), m.Pointer("values"), m.Vector()
	m.Repeat(m.Length("dst"), func() {
		value := m.Factor(values)
		for i := range m.PerRow() {
			m.Mul(product, value, m.At(lanes, i))
			body(i, product)
		}
		values.Advance(4)
		for _, matrix := range matrices {
			matrix.Advance(RowBytes)
		}
	})
}

func outer(m *Machine) {
	dst := m.Pointer("dst")
	eachProduct(m, []Mem{dst}, func(i int, product Vector) { m.Store(m.At(dst, i), product) })
}

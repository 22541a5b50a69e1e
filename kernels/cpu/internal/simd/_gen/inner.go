package main

import . "github.com/gpurun/gpurun/kernels/cpu/internal/simd/gen/machine"

func init() {
	families["inner"] = descriptions{
		"feed": feed, "feedBatch": feedBatch, "passDown": passDown, "passAndWrite": passAndWrite, "timesShares": timesShares,
	}
}

const (
	// shareBytes is the size of a Share.
	shareBytes = 64
	// batchGroup is BatchGroup.
	batchGroup = 4
)

func feed(m *Machine) {
	forWidth(m, func(vectors int) {
		tile, values, sums := m.Pointer("tile"), m.Pointer("values"), m.Loaded(m.Pointer("start"), vectors)
		m.Repeat(m.Length("tile"), func() {
			m.AddMultiple(sums, m.Factor(values), tile)
			tile.Advance(RowBytes)
			values.Advance(4)
		})
		m.Store(m.Pointer("dst"), sums...)
	})
}

// feedBatch keeps a group's sums for a part of a row in registers. Over a full batch, it fetches as
// many rows as the tile can have.
func feedBatch(m *Machine) {
	forWidth(m, func(vectors int) {
		dst, stride, valueStride := m.Pointer("dst"), m.Integer("stride").InBytes(), m.Integer("valueStride").InBytes()
		values, ahead := m.Pointer("values"), Mem{Base: m.Integer("ahead").Add(m.Pointer("tile").Base)}
		eachSample := func(offset int, body func(sample int, at Mem)) {
			at := m.Cursor(dst.Offset(offset))
			for sample := range batchGroup {
				body(sample, at)
				at.Advance(stride)
			}
		}
		// A vector of a part takes a register for each sample and one for the weights. One more holds a value.
		parts := (vectors-1)/((m.Registers-1)/(batchGroup+1)) + 1
		m.Repeat(m.Integer("groups"), func() {
			for part := range parts {
				first, end := part*vectors/parts, (part+1)*vectors/parts
				for line := part; line < batchGroup*RowBytes/LineBytes; line += parts {
					m.Prefetch(L2, ahead.Offset(line*LineBytes))
				}
				m.Scoped(func() {
					var sums [batchGroup][]Vector
					eachSample(first*m.Bytes, func(sample int, at Mem) { sums[sample] = m.Loaded(at, end-first) })
					feedGroup(m, sums, m.Pointer("tile").Offset(first*m.Bytes), values, valueStride)
					eachSample(first*m.Bytes, func(sample int, at Mem) { m.Store(at, sums[sample]...) })
				})
			}
			ahead.Advance(batchGroup * RowBytes)
			for range batchGroup {
				dst.Advance(stride)
				values.Advance(valueStride)
			}
		})
	})
}

// feedGroup adds all rows of the tile to the sums of a group.
func feedGroup(m *Machine, sums [batchGroup][]Vector, row, values Mem, stride Int) {
	pairs := [2]Mem{m.Cursor(values), m.Cursor(values.Index(stride, 2))}
	m.Repeat(m.Length("tile"), func() {
		weights := m.Loaded(row, len(sums[0]))
		for sample, group := range sums {
			m.Scoped(func() {
				value := pairs[sample/2]
				if sample%2 == 1 {
					value = value.Index(stride, 1)
				}
				factor := m.Factor(value)
				for i, sum := range group {
					m.MulAdd(sum, factor, weights[i])
				}
			})
		}
		row.Advance(RowBytes)
		pairs[0].Advance(4)
		pairs[1].Advance(4)
	})
}

// eachShare adds each row's dot product with the errors to its share. For each row it calls begin, and
// has what that returns change each vector of weights before the product and after it.
func eachShare(m *Machine, tile Mem, errors []Vector, begin func() (before, after func(i int, weights Vector))) {
	shares := m.Pointer("shares")
	m.Repeat(m.Length("tile"), func() {
		// Two sums halve the chain of additions.
		sums, weights := append(m.Loaded(shares, 1), m.Vector()), m.Vector()
		before, after := begin()
		for i, e := range errors {
			m.Load(m.At(tile, i), weights)
			if before(i, weights); i == 1 {
				m.Mul(sums[1], e, weights)
			} else {
				m.MulAdd(sums[i%2], e, weights)
			}
			after(i, weights)
		}
		if len(errors) > 1 {
			m.Add(sums[0], sums[0], sums[1])
		}
		m.Store(shares, sums[0])
		tile.Advance(RowBytes)
		shares.Advance(shareBytes)
	})
}

func passDown(m *Machine) {
	forWidth(m, func(vectors int) {
		eachShare(m, m.Pointer("tile"), m.Loaded(m.Pointer("errors"), vectors), func() (before, after func(int, Vector)) {
			return func(int, Vector) {}, func(int, Vector) {}
		})
	})
}

func passAndWrite(m *Machine) {
	forWidth(m, func(vectors int) {
		tile, errors := m.Pointer("tile"), m.Loaded(m.Pointer("errors"), vectors)
		// writer holds as many steps in registers as the loop leaves free. That takes five, and NEON a
		// sixth for a step that is not held.
		writer := func(name string) func() func(int, Vector) {
			values, steps := m.Pointer(name), m.Pointer(name+"Steps")
			held := m.Loaded(steps, min(vectors, m.Free()-6))
			return func() func(int, Vector) {
				value := m.Factor(values)
				values.Advance(4)
				return func(i int, weights Vector) {
					if i < len(held) {
						m.MulAdd(weights, value, held[i])
					} else {
						m.MulAdd(weights, value, m.At(steps, i))
					}
				}
			}
		}
		early, late := writer("early"), writer("late")
		eachShare(m, tile, errors, func() (before, after func(int, Vector)) {
			before, writeLate := early(), late()
			return before, func(i int, weights Vector) {
				writeLate(i, weights)
				m.Store(m.At(tile, i), weights)
			}
		})
	})
}

func timesShares(m *Machine) {
	dst, shares, zero := m.Pointer("dst"), m.Pointer("shares"), m.Zeros(1)
	m.Repeat(m.Length("dst"), func() {
		total := m.Total(m.Loaded(shares, 1))
		m.Mul(total, total, dst)
		m.Store(dst, total)
		m.Store(shares, zero...)
		dst.Advance(4)
		shares.Advance(shareBytes)
	})
}

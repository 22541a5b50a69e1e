package main

import . "github.com/gpurun/gpurun/kernels/cpu/internal/simd/gen/machine"

func init() {
	families["products"] = descriptions{"project": project, "projectOne": projectOne, "update": update, "mix": mix, "mix4": mix4}
}

// addTerms adds the terms of one list to a row of sums, and runs eachPair in its loop.
// It keeps at least eight sums in flight, which covers the latency of two FMA units.
func addTerms(m *Machine, sums []Vector, rows, terms, list Mem, eachPair func()) {
	odd, split := sums, len(sums) < 8
	if split {
		odd = m.Zeros(len(sums))
	}
	next := m.Cursor(terms.Index(m.LoadInt(Uint32, list), termBytes))
	end := m.Cursor(terms.Index(m.LoadInt(Uint32, list.Offset(4)), termBytes))
	more := next.Base.Is(NotEqual, end.Base)
	m.If(more, func() {
		m.DoWhile(more, func() {
			for i, group := range [][]Vector{sums, odd} {
				term := next.Offset(i * termBytes)
				m.AddMultiple(group, m.Factor(term.Offset(4)), m.RowOf(rows, term))
			}
			eachPair()
			next.Advance(2 * termBytes)
		})
		if split {
			for i, sum := range sums {
				m.Add(sum, sum, odd[i])
			}
		}
	})
}

// prefetcher returns code that fetches one line from ahead bytes past tile, and moves on by
// the parameter pace. Spread over the arithmetic, memory traffic is nearly free.
func prefetcher(m *Machine, tile Mem, ahead Int) func() {
	pace, line := m.Integer("pace"), Mem{Base: ahead.Add(tile.Base)}
	return func() {
		m.Prefetch(L2, line)
		line.Advance(pace)
	}
}

func project(m *Machine) {
	dst, start, tile, terms, lists := m.Pointer("dst"), m.Pointer("start"), m.Pointer("tile"), m.Pointer("terms"), m.Pointer("lists")
	stride, startStride := m.Integer("stride").InBytes(), m.Integer("startStride").InBytes()
	prefetch := prefetcher(m, tile, m.Integer("ahead"))
	m.Repeat(m.Length("lists"), func() {
		sums := m.Loaded(start, m.PerRow())
		addTerms(m, sums, tile, terms, lists, prefetch)
		m.Store(dst, sums...)
		dst.Advance(stride)
		start.Advance(startStride)
		lists.Advance(8)
	})
}

func update(m *Machine) {
	const twinBytes = 12
	tile, shift, sums, rows, twins, counts := m.Pointer("tile"), m.Pointer("shift"), m.Pointer("sums"), m.Pointer("rows"), m.Pointer("twins"), m.Pointer("counts")
	prefetch, width := prefetcher(m, tile, m.Length("tile").InBytes()), m.PerPart()
	m.Scoped(func() { m.Store(sums, m.Zeros(m.PerRow())...) })
	m.Repeat(m.Length("counts"), func() {
		var twin Mem
		m.InParts(width, func(offset int) {
			upper, lower := m.Loaded(shift.Offset(offset), width), m.Vectors(width)
			for i := range lower {
				m.Move(lower[i], upper[i])
			}
			count := m.LoadInt(Uint32, counts)
			twin = m.Cursor(twins)
			m.Repeat(count, func() {
				values, factors := m.Loaded(m.RowOf(rows.Offset(offset), twin), width), m.Factors(twin.Offset(4), 2)
				for i, value := range values {
					m.MulAdd(upper[i], factors[0], value)
					m.MulAdd(lower[i], factors[1], value)
				}
				if offset == 0 {
					prefetch()
				}
				twin.Advance(twinBytes)
			})
			m.AddTo(tile.Offset(offset), upper...)
			m.AddTo(tile.Offset(RowBytes+offset), lower...)
			for i := range upper {
				m.Add(upper[i], upper[i], lower[i])
			}
			m.AddTo(sums.Offset(offset), upper...)
		})
		twins.Base.Set(twin.Base)
		tile.Advance(2 * RowBytes)
		counts.Advance(4)
	})
}

// projectOne waits on memory, not arithmetic, so it fetches the same rows of the next tile.
func projectOne(m *Machine) {
	tile, terms, ahead := m.Pointer("tile"), m.Pointer("terms"), m.Integer("ahead")
	sums, factor, start := m.Vectors(m.PerRow()), m.Float("factor"), m.Pointer("start")
	for i, sum := range sums {
		m.Mul(sum, factor, m.At(start, i))
	}
	m.Repeat(m.Length("terms"), func() {
		row := m.RowOf(tile, terms)
		m.AddMultiple(sums, m.Factor(terms.Offset(4)), row)
		for line := 0; line < RowBytes; line += LineBytes {
			m.Prefetch(L2, row.Offset(line).Index(ahead, 1))
		}
		terms.Advance(termBytes)
	})
	m.Store(m.Pointer("dst"), sums...)
}

func mix(m *Machine) {
	dst, rows, stride := m.Pointer("dst"), m.Pointer("rows"), m.Integer("stride").InBytes()
	m.Repeat(m.Length("dst"), func() {
		sums, row, factors := m.Loaded(dst, m.PerRow()), m.Cursor(rows), m.Pointer("factors")
		m.Repeat(m.Length("factors"), func() {
			m.AddMultiple(sums, m.Factor(factors), row)
			row.Advance(stride)
			factors.Advance(4)
		})
		m.Store(dst, sums...)
		dst.Advance(RowBytes)
		rows.Advance(RowBytes)
	})
}

func mix4(m *Machine) {
	dst, rows, stride := m.Pointer("dst"), m.Pointer("rows"), m.Integer("stride").InBytes()
	// Half of the registers hold sums.
	width := m.Registers / 8
	eachDestination := func(offset int, body func(i int, at Mem)) {
		at := m.Cursor(dst.Offset(offset))
		for i := range 4 {
			body(i, at)
			at.Advance(stride)
		}
	}
	m.Repeat(m.Integer("width"), func() {
		m.InParts(width, func(offset int) {
			var sums [4][]Vector
			eachDestination(offset, func(i int, at Mem) { sums[i] = m.Loaded(at, width) })
			row, factors := m.Cursor(rows.Offset(offset)), m.Pointer("factors")
			m.Repeat(m.Integer("depth"), func() {
				values := m.Loaded(row, width)
				for i, group := range sums {
					factor := m.Factor(factors.Offset(i * RowBytes))
					for j, sum := range group {
						m.MulAdd(sum, factor, values[j])
					}
				}
				row.Advance(stride)
				factors.Advance(4)
			})
			eachDestination(offset, func(i int, at Mem) { m.Store(at, sums[i]...) })
		})
		dst.Advance(RowBytes)
		rows.Advance(RowBytes)
	})
}

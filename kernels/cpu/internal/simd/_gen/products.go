package main

import . "github.com/gpurun/gpurun/kernels/cpu/internal/simd/gen/machine"

func init() {
	families["products"] = descriptions{"project": project, "projectOne": projectOne, "update": update, "mix": mix, "mix4": mix4}
}

// twinBytes is the size of a Twin.
const twinBytes = 12

// widthStep is the lanes by which the forms of a kernel differ, unless a vector has more.
const widthStep = 8

// forWidth writes a form of body for each number of vectors in a row, and runs the narrowest
// that covers the parameter width.
func forWidth(m *Machine, body func(vectors int)) {
	step, done := max(widthStep, m.Lanes()), m.NewLabel("done")
	for lanes := RowBytes / 4; lanes > step; lanes -= step {
		m.If(m.Integer("width").Is(Greater, lanes-step), func() {
			body(lanes / m.Lanes())
			m.Jump(done)
		})
	}
	m.Scoped(func() { body(step / m.Lanes()) })
	m.Mark(done)
}

// addTerms adds the terms of one list to a row of sums, and runs eachPair in its loop.
// It doubles fewer than eight sums, which would not cover the latency of two FMA units.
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
// the parameter pace. Spread over the arithmetic, memory traffic is nearly free. A tile of
// fewer vectors than a row has is the last, so nothing follows it.
func prefetcher(m *Machine, vectors int, tile Mem, ahead Int) func() {
	if vectors < m.PerRow() {
		return func() {}
	}
	pace, line := m.Integer("pace"), Mem{Base: ahead.Add(tile.Base)}
	return func() {
		m.Prefetch(L2, line)
		line.Advance(pace)
	}
}

func project(m *Machine) {
	forWidth(m, func(vectors int) {
		dst, start, tile, terms, lists := m.Pointer("dst"), m.Pointer("start"), m.Pointer("tile"), m.Pointer("terms"), m.Pointer("lists")
		stride, startStride := m.Integer("stride").InBytes(), m.Integer("startStride").InBytes()
		prefetch := prefetcher(m, vectors, tile, m.Integer("ahead"))
		m.Repeat(m.Length("lists"), func() {
			sums := m.Loaded(start, vectors)
			addTerms(m, sums, tile, terms, lists, prefetch)
			m.Store(dst, sums...)
			dst.Advance(stride)
			start.Advance(startStride)
			lists.Advance(8)
		})
	})
}

func update(m *Machine) {
	m.Scoped(func() { m.Store(m.Pointer("sums"), m.Zeros(m.PerRow())...) })
	forWidth(m, func(vectors int) {
		tile, twins, counts := m.Pointer("tile"), m.Pointer("twins"), m.Pointer("counts")
		u := updater{m, tile, m.Pointer("shift"), m.Pointer("sums"), m.Pointer("rows"), twins, counts, prefetcher(m, vectors, tile, m.Length("tile").InBytes())}
		// A part's sums leave four registers for the factors and the errors.
		parts := (vectors-1)/(m.Registers/2-2) + 1
		m.Repeat(m.Length("counts"), func() {
			var next Mem
			for part := range parts {
				first, end := part*vectors/parts, (part+1)*vectors/parts
				m.Scoped(func() { next = u.part(first*m.Bytes, end-first) })
			}
			twins.Base.Set(next.Base)
			tile.Advance(2 * RowBytes)
			counts.Advance(4)
		})
	})
}

// updater holds the cursors of update.
type updater struct {
	m                                      *Machine
	tile, shift, sums, rows, twins, counts Mem
	prefetch                               func()
}

// part updates some vectors of a pair of rows, and returns where the pair's twins end.
func (u updater) part(offset, width int) Mem {
	m := u.m
	upper, lower := m.Loaded(u.shift.Offset(offset), width), m.Vectors(width)
	for i := range lower {
		m.Move(lower[i], upper[i])
	}
	count, twin := m.LoadInt(Uint32, u.counts), m.Cursor(u.twins)
	m.Repeat(count, func() {
		row, factors := m.RowOf(u.rows.Offset(offset), twin), m.Factors(twin.Offset(4), 2)
		values := m.Vectors(min(width, m.Free()&^1))
		for first := 0; first < width; first += len(values) {
			for i, value := range m.Load(m.At(row, first), values[:min(len(values), width-first)]...) {
				m.MulAdd(upper[first+i], factors[0], value)
				m.MulAdd(lower[first+i], factors[1], value)
			}
		}
		if offset == 0 {
			u.prefetch()
		}
		twin.Advance(twinBytes)
	})
	m.AddTo(u.tile.Offset(offset), upper...)
	m.AddTo(u.tile.Offset(RowBytes+offset), lower...)
	for i := range upper {
		m.Add(upper[i], upper[i], lower[i])
	}
	m.AddTo(u.sums.Offset(offset), upper...)
	return twin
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

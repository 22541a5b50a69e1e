package main

import . "github.com/gpurun/gpurun/kernels/cpu/internal/simd/gen/machine"

func init() {
	families["cache"] = descriptions{"survey": survey, "drain": drain, "recentre": recentre, "weigh": weigh}
}

const crossingBytes = 16

// survey takes 64 rows at a time. It first sets a bit for each row whose largest distance reaches
// the limit, and then finds the lanes of those rows. A branch in the first loop would be too
// irregular to predict, and appending to a list there made it a quarter slower on Zen 3.
func survey(m *Machine) {
	// On Zen 3, anything from 8 to 32 was as good.
	const rowsAhead = 32
	s := surveyor{m: m, limit: m.Float("limit"), abs: m.Magnitudes(), total: m.Zeros(1)[0], end: m.Pointer("crossings")}
	forWidth(m, func(vectors int) {
		s.centre = m.Loaded(m.Pointer("centre"), vectors)
		r, values, lanes := m.Integer("first"), m.Pointer("values"), m.Pointer("lanes")
		row := m.Cursor(m.Pointer("tile").Index(m.Int(r).InBytes(), 1))
		end := m.Length("tile")
		m.While(r.Is(Less, end), func() {
			first, last, reached := m.Int(r), m.Int(r).Add(64), m.Int(0)
			m.If(last.Is(Greater, end), func() { last.Set(end) })
			m.DoWhile(r.Is(Less, last), func() {
				for line := 0; line < vectors*m.Bytes; line += LineBytes {
					m.Prefetch(L2, row.Offset(rowsAhead*RowBytes+line))
				}
				m.If(m.LoadInt(Uint32, values.Index(r, 4)).Is(NotEqual, 0), func() { s.add(row, lanes, values.Index(r, 4)) })
				reached.Or(s.measure(row).ShiftLeft(r))
				row.Advance(RowBytes)
				r.Add(1)
			})
			m.EachBit(reached, func(position Int) { s.list(position.Add(first)) })
		})
	})
	m.Store(m.Result(0), m.Total([]Vector{s.total}))
	m.StoreInt(Uint32, m.Result(1), s.end.Base.Sub(m.Pointer("crossings").Base).ShiftRight(4))
}

// surveyor holds the registers of survey. end is that of the list.
type surveyor struct {
	m            *Machine
	abs          func(dst, v Vector)
	limit, total Vector
	centre       []Vector
	end          Mem
}

// inPairs runs body for each two of a row's vectors, and for an odd last one.
func (s surveyor) inPairs(body func(first, count int)) {
	for first := 0; first < len(s.centre); first += 2 {
		s.m.Scoped(func() { body(first, min(2, len(s.centre)-first)) })
	}
}

func (s surveyor) add(row, lanes, value Mem) {
	m, factor := s.m, s.m.Factor(value)
	s.inPairs(func(first, count int) {
		values := m.Loaded(m.At(row, first), count)
		m.AddMultiple(values, factor, m.At(lanes, first))
		m.Store(m.At(row, first), values...)
	})
}

// measure sums the distances in a row. It returns a new register that is 1 if any reaches the
// limit, and otherwise 0.
func (s surveyor) measure(row Mem) Int {
	m := s.m
	sum, largest := m.Vector(), m.Vector()
	s.inPairs(func(first, count int) {
		// The largest is taken as an integer, so that NaN is on top at every level.
		switch d := distances(m, s.abs, m.At(row, first), s.centre[first:][:count]); {
		case first == 0 && count == 1:
			m.Move(sum, d[0])
			m.Move(largest, d[0])
		case first == 0:
			m.Add(sum, d[0], d[1])
			m.MaxInts(largest, d[0], d[1])
		default:
			for _, distance := range d {
				m.MaxInts(largest, largest, distance)
			}
			if count == 2 {
				m.Add(d[0], d[0], d[1])
			}
			m.Add(sum, sum, d[0])
		}
	})
	m.Add(s.total, s.total, sum)
	reached := m.Cond()
	m.Compare(reached, largest, NotLess, s.limit)
	return m.LaneBits(reached).Add(1<<m.Lanes() - 1).ShiftRight(m.Lanes())
}

// list appends row number r, with the lanes that reach the limit.
func (s surveyor) list(r Int) {
	m, step := s.m, s.m.PerGateByte()
	m.StoreInt(Int64, s.end, r)
	row, lanes := m.Cursor(m.Pointer("tile").Index(r.InBytes(), 1)), m.Int(0)
	for i := 0; i < len(s.centre); i += step {
		m.Scoped(func() {
			reached := make([]Cond, step)
			for j, distance := range distances(m, s.abs, m.At(row, i), s.centre[i:][:step]) {
				reached[j] = m.Cond()
				m.Compare(reached[j], distance, GreaterOrEqual, s.limit)
			}
			lanes.Or(m.LaneBits(reached...).ShiftLeft(i * m.Lanes()))
		})
	}
	m.StoreInt(Int64, s.end.Offset(8), lanes)
	s.end.Advance(crossingBytes)
}

// distances returns those between vectors in registers and as many in memory.
func distances(m *Machine, abs func(dst, v Vector), at Mem, from []Vector) []Vector {
	group := m.Vectors(len(from))
	// NEON loads in pairs, and x86 as part of the subtraction.
	inPairs := m.PerGateByte() > 1
	if inPairs {
		m.Load(at, group...)
	}
	for i, distance := range group {
		var other Operand = m.At(at, i)
		if inPairs {
			other = distance
		}
		m.Sub(distance, from[i], other)
		abs(distance, distance)
	}
	return group
}

func drain(m *Machine) {
	account, scale := newAccount(m), m.Float("scale")
	m.InParts(m.PerPart(), func(offset int) {
		tile, weights, centre := m.Pointer("tile").Offset(offset), m.Pointer("weights").Offset(offset), m.Pointer("centre").Offset(offset)
		sums, distance, crossing := m.Zeros(m.PerPart()), m.Vector(), m.Pointer("crossings")
		gates := m.Gates(crossing.Offset(8), offset)
		m.Repeat(m.Length("crossings"), func() {
			rowOffset := m.LoadInt(Int64, crossing).InBytes()
			from, to := m.Cursor(tile.Index(rowOffset, 1)), m.Cursor(weights.Index(rowOffset, 1))
			for i, sum := range sums {
				m.Scoped(func() {
					value, middle, open := m.Loaded(m.At(from, i), 1)[0], m.Loaded(m.At(centre, i), 1)[0], gates.Held(i)
					m.Sub(distance, value, middle)
					m.Keep(distance, open, distance)
					m.Choose(value, open, middle, value)
					m.Store(m.At(from, i), value)
				})
				m.Add(sum, sum, distance)
				m.Mul(distance, distance, scale)
				account.note(distance)
				m.AddTo(m.At(to, i), distance)
			}
			crossing.Advance(crossingBytes)
		})
		m.AddTo(m.Pointer("sums").Offset(offset), sums...)
	})
	account.report()
}

func recentre(m *Machine) {
	scale, width := m.Float("scale"), m.PerPart()
	m.FlushingDenormals(func() {
		m.InParts(width, func(offset int) {
			row, centre, sums := m.Pointer("tile").Offset(offset), m.Loaded(m.Pointer("centre").Offset(offset), width), m.Zeros(width)
			m.Repeat(m.Length("tile"), func() {
				values := m.Loaded(row, width)
				for i, v := range values {
					m.Sub(v, v, centre[i])
					m.Mul(v, v, scale)
					m.Add(sums[i], sums[i], v)
				}
				m.Store(row, values...)
				row.Advance(RowBytes)
			})
			m.AddTo(m.Pointer("sums").Offset(offset), sums...)
		})
	})
}

func weigh(m *Machine) {
	abs := m.Magnitudes()
	m.InParts(m.PerPart(), func(offset int) {
		row, gate := m.Pointer("tile").Offset(offset), m.Pointer("gates")
		centre, sums, gates := m.Loaded(m.Pointer("centre").Offset(offset), m.PerPart()), m.Zeros(m.PerPart()), m.Gates(gate, offset)
		m.Repeat(m.Length("tile"), func() {
			for i, sum := range sums {
				m.Scoped(func() {
					distance := m.Loaded(m.At(row, i), 1)[0]
					m.Sub(distance, distance, centre[i])
					abs(distance, distance)
					m.Keep(distance, gates.Held(i), distance)
					m.Add(sum, sum, distance)
				})
			}
			row.Advance(RowBytes)
			gate.Advance(8)
		})
		m.AddTo(m.Pointer("sums").Offset(offset), sums...)
	})
}

package main

import (
	"math"

	. "github.com/gpurun/gpurun/kernels/cpu/internal/simd/gen/machine"
)

func init() {
	families["bounded"] = descriptions{"upkeep": upkeep, "addBounded": addBounded, "scan": scan, "addWeighted": addWeighted}
}

// upkeep keeps a row in registers while the centres pass by. Each row has sums of its own, which
// keeps them short and lets the next row start before this one has ended.
func upkeep(m *Machine) {
	tile, terms, paid, ahead := m.Pointer("tile"), m.Pointer("terms"), m.Pointer("paid"), m.Integer("ahead")
	centres, scales, now := m.Pointer("centres"), m.Pointer("scales"), m.Length("centres")
	abs, held := m.Magnitudes(), m.Zeros(1)
	m.Repeat(m.Length("terms"), func() {
		row, paidAt := m.RowOf(tile, terms), paid.Index(m.LoadInt(Uint32, terms).ShiftRight(8), 1)
		first := m.LoadInt(Uint8, paidAt)
		m.StoreInt(Uint8, paidAt, now)
		for line := 0; line < RowBytes; line += 2 * LineBytes {
			m.Prefetch(L2, row.Offset(line).Index(ahead, 1))
		}
		values, sums := m.Loaded(row, m.PerRow()), m.Zeros(m.PerPart())
		centre := m.Cursor(centres.Index(m.Int(first).InBytes(), 1))
		m.While(first.Is(Less, now), func() {
			scale := m.Factor(scales.Index(first, 4))
			for i, step := 0, min(2, m.Free()); i < len(values); i += step {
				m.Scoped(func() {
					for j, distance := range distances(m, abs, m.At(centre, i), values[i:][:step]) {
						m.MulAdd(sums[(i+j)%len(sums)], distance, scale)
					}
				})
			}
			centre.Advance(RowBytes)
			first.Add(1)
		})
		for ; len(sums) > 1; sums = sums[:len(sums)/2] {
			for i, sum := range sums[:len(sums)/2] {
				m.Add(sum, sum, sums[len(sums)/2+i])
			}
		}
		m.Add(held[0], held[0], sums[0])
		terms.Advance(termBytes)
	})
	m.Store(m.Result(0), m.Total(held))
}

// addBounded fetches the odd lines of the rows ahead, and upkeep the even ones. A core can wait
// for only so many lines at once, so they arrive sooner when they are spread over both.
func addBounded(m *Machine) {
	const boundsAhead = 4 * 2 * RowBytes
	tile, bounds, lanes, centre, limit := m.Pointer("tile"), m.Pointer("bounds"), m.Pointer("lanes"), m.Pointer("centre"), m.Float("limit")
	terms, ends, alarms, width := m.Pointer("terms"), m.Pointer("ends"), m.Pointer("alarms"), m.PerPart()
	ahead := m.Integer("ahead")
	m.Repeat(m.Length("ends"), func() {
		end := m.Cursor(m.Pointer("terms").Index(m.LoadInt(Uint32, ends), termBytes))
		alarm := m.Int(0)
		m.InParts(width, func(offset int) {
			high, low := m.Loaded(bounds.Offset(offset), width), m.Loaded(bounds.Offset(RowBytes+offset), width)
			for line := offset; line < offset+width*m.Bytes; line += LineBytes {
				m.Prefetch(L2, bounds.Offset(boundsAhead+line))
				m.Prefetch(L2, bounds.Offset(boundsAhead+RowBytes+line))
			}
			term := m.Cursor(terms)
			more := term.Base.Is(NotEqual, end.Base)
			m.If(more, func() {
				m.DoWhile(more, func() {
					row, factor := m.RowOf(tile.Offset(offset), term), m.Factor(term.Offset(4))
					values := m.Loaded(row, width)
					for line := LineBytes; line < width*m.Bytes; line += 2 * LineBytes {
						m.Prefetch(L2, row.Offset(line).Index(ahead, 1))
					}
					m.AddMultiple(values, factor, lanes.Offset(offset))
					m.Store(row, values...)
					enclose(m, high, low, values)
					term.Advance(termBytes)
				})
				m.Store(bounds.Offset(offset), high...)
				m.Store(bounds.Offset(RowBytes+offset), low...)
			})
			m.Scoped(func() {
				for i, c := range m.Loaded(centre.Offset(offset), width) {
					m.Sub(high[i], high[i], c)
					m.Sub(low[i], c, low[i])
					m.Max(high[i], high[i], low[i])
				}
			})
			reached := make([]Cond, width)
			for i := range reached {
				reached[i] = m.Cond()
				m.Compare(reached[i], high[i], GreaterOrEqual, limit)
			}
			alarm.Or(m.LaneBits(reached...).ShiftLeft(offset / 4))
		})
		m.StoreInt(Int64, alarms, alarm)
		terms.Base.Set(end.Base)
		bounds.Advance(2 * RowBytes)
		ends.Advance(4)
		alarms.Advance(8)
	})
}

func enclose(m *Machine, high, low, values []Vector) {
	for i, v := range values {
		m.Max(high[i], high[i], v)
		m.Min(low[i], low[i], v)
	}
}

// scan takes each vector that has an alarm through the rows, from the last to the first, and
// doubles its reached at each.
func scan(m *Machine) {
	alarm, abs, count, limit := m.Integer("alarm"), m.Magnitudes(), m.Counter(), m.Float("limit")
	m.While(alarm.Is(NotEqual, 0), func() {
		lane := alarm.TrailingZeros().And(-m.Lanes())
		alarm.And(m.Int(1<<m.Lanes() - 1).ShiftLeft(lane).Xor(-1))
		at := func(name string) Mem { return m.Cursor(m.Pointer(name).Index(lane, 4)) }
		centre, reached := m.Loaded(at("centre"), 1)[0], m.Zeros(1)[0]
		high, low := []Vector{m.Constant(-math.MaxFloat32)}, []Vector{m.Constant(math.MaxFloat32)}
		row := at("group")
		row.Advance(m.Length("group").InBytes())
		m.Repeat(m.Length("group"), func() {
			row.Advance(-RowBytes)
			values, distance, crossed := m.Loaded(row, 1), m.Vector(), m.Cond()
			m.Sub(distance, values[0], centre)
			abs(distance, distance)
			m.Compare(crossed, distance, GreaterOrEqual, limit)
			m.AddInts(reached, reached, reached)
			count(reached, crossed)
			m.Choose(values[0], crossed, centre, values[0])
			enclose(m, high, low, values)
		})
		bounds := at("bounds")
		m.Store(bounds, high...)
		m.Store(bounds.Offset(RowBytes), low...)
		m.Store(at("reached"), reached)
	})
}

func addWeighted(m *Machine) {
	lane := m.Integer("lane")
	dst, rows, stairs := m.Pointer("dst"), m.Cursor(m.Pointer("rows").Index(lane, 4)), m.Pointer("stairs")
	weights := m.Loaded(m.Cursor(m.Pointer("weights").Index(lane, 4)), LineBytes/m.Bytes)
	m.Repeat(m.Length("stairs"), func() {
		strip := Mem{Base: m.LoadInt(Uint32, stairs).Mul(LineBytes).Add(dst.Base)}
		values := m.Loaded(Mem{Base: m.LoadInt(Uint32, stairs.Offset(4)).InBytes().Add(rows.Base)}, len(weights))
		sums, factor := m.Loaded(strip, len(weights)), m.Factor(stairs.Offset(8))
		for i, v := range values {
			m.Mul(v, v, weights[i])
			m.MulAdd(sums[i], v, factor)
		}
		m.Store(strip, sums...)
		stairs.Advance(stairBytes)
	})
}

package main

import (
	"slices"

	. "github.com/gpurun/gpurun/kernels/cpu/internal/simd/gen/machine"
)

func init() {
	families["bounded"] = descriptions{"loosen": loosen, "replay": replay, "transpose": transpose, "addWeighted": addWeighted}
}

const (
	signBit = 1 << 31
	// backlogBytes is the size of a Backlog.
	backlogBytes = 65 * RowBytes
)

func loosen(m *Machine) {
	bounds, errors, due, step := m.Pointer("bounds"), m.Pointer("errors"), m.Int(0), m.PerGateByte()
	top, bottom, limit, abs := m.Float("top"), m.Float("bottom"), m.Float("limit"), m.Magnitudes()
	m.InParts(step, func(offset int) {
		var above, below []Cond
		for i, first := range m.Loaded(errors.Offset(offset), step) {
			second, high, low := m.Vector(), m.Vector(), m.Vector()
			m.Mul(second, first, bottom)
			m.Mul(first, first, top)
			m.Max(high, first, second)
			m.Min(low, first, second)
			m.AddTo(m.At(bounds.Offset(offset), i), high)
			m.AddTo(m.At(bounds.Offset(RowBytes+offset), i), low)
			abs(low, low)
			above, below = append(above, m.Cond()), append(below, m.Cond())
			m.Compare(above[i], high, NotLess, limit)
			m.Compare(below[i], low, NotLess, limit)
		}
		due.Or(m.LaneBits(above...).Or(m.LaneBits(below...)).ShiftLeft(offset / 4))
	})
	m.StoreInt(Int64, m.Result(0), due)
}

// replayer holds the registers of replay. first numbers the input that column points to, and end is
// that of the list of crossings.
type replayer struct {
	m                   *Machine
	abs                 func(dst, v Vector)
	held, high, low     Vector
	column, inputs, end Mem
	first               Int
}

// replay keeps a row's worth of the column in registers while all the steps pass by. What is left
// over goes strip by strip.
func replay(m *Machine) {
	r := replayer{
		m: m, abs: m.Magnitudes(), held: m.Zeros(1)[0], high: m.Zeros(1)[0], low: m.Bits(signBit),
		column: m.Pointer("column"), inputs: m.Pointer("inputs"), end: m.Pointer("crossings"), first: m.Int(0),
	}
	m.Repeat(m.Length("column").ShiftRight(2), func() {
		r.part(RowBytes)
		r.inputs.Advance(backlogBytes)
	})
	m.Repeat(m.Length("column").And(3), func() {
		r.part(LineBytes)
		r.inputs.Advance(LineBytes)
	})
	m.MaxIntLanes(r.high)
	m.MaxUintLanes(r.low)
	for i, result := range []Vector{m.Total([]Vector{r.held}), r.high.First(), r.low.First()} {
		m.Store(m.Result(i), result)
	}
	m.StoreInt(Uint32, m.Result(3), r.end.Base.Sub(m.Pointer("crossings").Base).ShiftRight(4))
}

func (r replayer) part(bytes int) {
	m := r.m
	ahead := m.Integer("ahead")
	for line := 0; line < bytes; line += LineBytes {
		m.Prefetch(L2, r.column.Offset(line).Index(ahead, 1))
	}
	values := m.Loaded(r.column, bytes/m.Bytes)
	m.Scoped(func() { r.takeSteps(values) })
	m.Store(r.column, values...)
	r.enclose(values)
	r.column.Advance(bytes)
	r.first.Add(bytes / 4)
}

// takeSteps adds up the magnitudes in fours before it weights them. Weighting each would crowd the
// FMA units, and a longer sum would keep the others waiting.
func (r replayer) takeSteps(values []Vector) {
	m := r.m
	held, step, inputs, errors := m.Zeros(2), m.Pointer("steps"), m.Cursor(r.inputs), m.Pointer("errors")
	m.Repeat(m.Length("steps"), func() {
		for i, four := range slices.Collect(slices.Chunk(values, 4)) {
			m.Scoped(func() {
				sum := m.Vector()
				r.abs(sum, four[0])
				for _, v := range four[1:] {
					m.Scoped(func() {
						magnitude := m.Vector()
						r.abs(magnitude, v)
						m.Add(sum, sum, magnitude)
					})
				}
				m.MulAdd(held[i%2], sum, m.Factor(step.Offset(4)))
			})
		}
		m.AddMultiple(values, m.Factor(m.RowOf(errors, step)), inputs)
		inputs.Advance(RowBytes)
		step.Advance(termBytes)
	})
	m.Add(held[0], held[0], held[1])
	m.Add(r.held, r.held, held[0])
}

// enclose widens the bounds by the values that are within the limit, and lists the others.
func (r replayer) enclose(values []Vector) {
	m := r.m
	high, low := m.Vector(), m.Vector()
	// As integers, the highest value is the largest signed and the lowest the largest unsigned.
	// More of a core's units can compare integers than floats.
	extremes := func() {
		fromHigh, fromLow := r.high, r.low
		for _, v := range values {
			m.MaxInts(high, fromHigh, v)
			m.MaxUints(low, fromLow, v)
			fromHigh, fromLow = high, low
		}
	}
	extremes()
	var reached Int
	m.Scoped(func() {
		// The values are in memory by now, so a register of theirs is free.
		largest, crossed := values[0], m.Cond()
		r.abs(largest, low)
		m.MaxInts(largest, largest, high)
		m.Compare(crossed, largest, GreaterOrEqual, m.Float("limit"))
		reached = m.LaneBits(crossed)
	})
	m.Rarely(reached.Is(NotEqual, 0), func() {
		m.Load(r.column, values[0])
		r.list(values, high)
		extremes()
	})
	m.Move(r.high, high)
	m.Move(r.low, low)
}

// list appends the values that reach the limit as a Crossing, and clears them in their registers.
func (r replayer) list(values []Vector, spare Vector) {
	m := r.m
	limit, lanes, step := m.Float("limit"), m.Int(0), m.PerGateByte()
	for i := 0; i < len(values); i += step {
		m.Scoped(func() {
			var crossed []Cond
			for j, v := range values[i:][:step] {
				crossed = append(crossed, m.Cond())
				r.abs(spare, v)
				m.Compare(crossed[j], spare, GreaterOrEqual, limit)
				m.Drop(v, crossed[j], v)
			}
			lanes.Or(m.LaneBits(crossed...).ShiftLeft(i * m.Lanes()))
		})
	}
	m.StoreInt(Int64, r.end, r.first)
	m.StoreInt(Int64, r.end.Offset(8), lanes)
	r.end.Advance(crossingBytes)
}

// transpose reads 16 rows at a time, so that it writes whole cache lines.
func transpose(m *Machine) {
	src, dst := m.Pointer("src"), m.Pointer("dst")
	srcStride, dstStride := m.Integer("columns").ShiftLeft(2), m.Integer("rows").ShiftLeft(2)
	m.Repeat(m.Integer("rows").ShiftRight(4), func() {
		left, to := m.Cursor(src), m.Cursor(dst)
		m.Repeat(m.Integer("columns").ShiftRight(2), func() {
			from, lines := m.Cursor(left), make([]Mem, 4)
			for i := range lines {
				lines[i] = m.Cursor(to)
				to.Advance(dstStride)
			}
			for offset := 0; offset < LineBytes; offset += 16 {
				m.Scoped(func() {
					quads := make([]Vector, 4)
					for i := range quads {
						quads[i] = m.Load(from, m.Vector().Quad())[0]
						from.Advance(srcStride)
					}
					m.Transpose(quads)
					for i, quad := range quads {
						m.Store(lines[i].Offset(offset), quad)
					}
				})
			}
			left.Advance(16)
		})
		src.Advance(m.Int(srcStride).ShiftLeft(4))
		dst.Advance(LineBytes)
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

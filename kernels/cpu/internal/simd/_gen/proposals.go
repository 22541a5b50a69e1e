package main

import . "github.com/gpurun/gpurun/kernels/cpu/internal/simd/gen/machine"

func init() {
	families["proposals"] = descriptions{"adam": adam, "writeDecay": writeDecay, "writeAdam": writeAdam}
}

// localRows returns memory on the stack that starts on a cache line.
func localRows(m *Machine, count int) Mem {
	return Mem{Base: m.Cursor(m.Local(count*RowBytes + LineBytes).Offset(LineBytes)).Base.And(-LineBytes)}
}

// adamSteps returns code that moves a vector of each moment towards a gradient, and replaces the
// gradient with the step. That code takes two registers, and the constants leave spare ones free:
// those that do not fit go on the stack.
func adamSteps(m *Machine, spare int) func(gradient Vector, mean, square Mem) {
	const beta1, beta2 = 0.9, 0.999
	stack := localRows(m, 2)
	place := func(load func() Vector) Operand {
		if m.Free() > spare+2 {
			return load()
		}
		at := stack
		m.Scoped(func() { m.Store(at, load()) })
		stack = m.At(stack, 1)
		return at
	}
	constant := func(value float32) Operand { return place(func() Vector { return m.Constant(value) }) }
	parameter := func(name string) Operand { return place(func() Vector { return m.Float(name) }) }
	keep1, keep2, gain1, gain2 := m.Constant(beta1), m.Constant(beta2), constant(1-beta1), constant(1-beta2)
	rate, floor := parameter("rate"), parameter("floor")
	return func(gradient Vector, mean, square Mem) {
		m.Scoped(func() {
			first, second := m.Vector(), m.Vector()
			m.Mul(first, gradient, gain1)
			m.MulAdd(first, keep1, mean)
			m.Mul(second, gradient, gain2)
			m.Mul(second, second, gradient)
			m.MulAdd(second, keep2, square)
			// Stored last, as the moments often share the low bits of their addresses, which delays a load.
			m.Store(mean, first)
			m.Store(square, second)
			m.Sqrt(second, second)
			m.Add(second, second, floor)
			m.Mul(first, first, rate)
			m.Div(gradient, first, second)
		})
	}
}

func adam(m *Machine) {
	dst, mean, square, step := m.Pointer("dst"), m.Pointer("mean"), m.Pointer("square"), adamSteps(m, 4)
	m.FlushingDenormals(func() {
		eachProduct(m, []Mem{dst, mean, square}, func(i int, gradient Vector) {
			step(gradient, m.At(mean, i), m.At(square, i))
			m.Store(m.At(dst, i), gradient)
		})
	})
}

// aheadRows is how far ahead of its reads a pass over a tile prefetches.
const aheadRows = 8

// proposalWriter goes through a tile in the order of memory, so its sums of the writes are a row
// on the stack.
type proposalWriter struct {
	m                                  *Machine
	account                            account
	decay                              Vector
	tile, kept, lanes, values, written Mem
	gates                              Gates
	width                              Int
	keeps                              Test
}

func newProposalWriter(m *Machine) proposalWriter {
	w := proposalWriter{
		m: m, account: newAccount(m), decay: m.Float("decay"), gates: m.Gates(m.Pointer("gates"), 0),
		tile: m.Pointer("tile"), kept: m.Pointer("kept"), lanes: m.Pointer("lanes"), values: m.Pointer("values"),
		written: localRows(m, 2), width: m.Integer("width"), keeps: m.Length("kept").Is(NotEqual, 0),
	}
	m.InParts(1, func(offset int) { m.Store(w.written.Offset(offset), m.Zeros(1)...) })
	return w
}

// eachVector runs body for the vectors of a row that cover the width, with a register to work in.
func (w proposalWriter) eachVector(prefetched []Mem, body func(i int, v Vector)) {
	m, done := w.m, w.m.NewLabel("done")
	for i := range m.PerRow() {
		if lane := i * m.Lanes(); lane > 0 && lane%widthStep == 0 {
			m.JumpIf(w.width.Is(LessOrEqual, lane), done)
		}
		for _, matrix := range prefetched {
			if i*m.Bytes%LineBytes == 0 {
				m.Prefetch(L1, m.At(matrix, i).Offset(aheadRows*RowBytes))
			}
		}
		m.Scoped(func() { body(i, m.Vector()) })
	}
	m.Mark(done)
}

// write adds the decay to the i-th vector of a row's step, and writes it.
func (w proposalWriter) write(i int, change Vector) {
	m := w.m
	m.Scoped(func() {
		weight := m.Loaded(m.At(w.tile, i), 1)[0]
		m.MulAdd(change, w.decay, weight)
		m.Scoped(func() { m.Keep(change, w.gates.Open(i), change) })
		m.Add(weight, weight, change)
		m.Store(m.At(w.tile, i), weight)
	})
	m.Rarely(w.keeps, func() { m.Store(m.At(w.kept, i), change) })
	w.account.note(change)
	m.AddTo(m.At(w.written, i), change)
}

func (w proposalWriter) nextRow() {
	w.tile.Advance(RowBytes)
	w.kept.Advance(RowBytes)
	w.gates.Advance(8)
}

func (w proposalWriter) finish() {
	m, sums := w.m, w.m.Pointer("sums")
	m.InParts(1, func(offset int) { m.AddTo(sums.Offset(offset), m.Loaded(w.written.Offset(offset), 1)...) })
	w.account.report()
}

func writeDecay(m *Machine) {
	w := newProposalWriter(m)
	m.Repeat(m.Length("tile"), func() {
		value := m.Factor(w.values)
		w.eachVector([]Mem{w.tile}, func(i int, gradient Vector) {
			m.Mul(gradient, value, m.At(w.lanes, i))
			w.write(i, gradient)
		})
		w.values.Advance(4)
		w.nextRow()
	})
	w.finish()
}

// writeAdam writes each row while it finds the steps of the next, so it needs at least one row.
// A write that waited for its own root and division would fill the processor's queues, which on
// Zen 3 was measured to be slower than two separate passes.
func writeAdam(m *Machine) {
	w, mean, square := newProposalWriter(m), m.Pointer("mean"), m.Pointer("square")
	step, pending := adamSteps(m, 3), w.written.Offset(RowBytes)
	writePending := func(i int, v Vector) { w.write(i, m.Load(m.At(pending, i), v)[0]) }
	findSteps := func(alongside func(i int, v Vector)) {
		value := m.Factor(w.values)
		w.eachVector([]Mem{w.tile, mean, square}, func(i int, v Vector) {
			alongside(i, v)
			m.Mul(v, value, m.At(w.lanes, i))
			step(v, m.At(mean, i), m.At(square, i))
			m.Store(m.At(pending, i), v)
		})
		w.values.Advance(4)
		mean.Advance(RowBytes)
		square.Advance(RowBytes)
	}
	m.FlushingDenormals(func() {
		m.Scoped(func() { findSteps(func(int, Vector) {}) })
		m.Repeat(m.Length("tile").Sub(1), func() {
			findSteps(writePending)
			w.nextRow()
		})
		w.eachVector(nil, writePending)
	})
	w.finish()
}

// Package machine is the small processor for which the kernels are described. A description is
// a Go function that calls the methods of a [Machine]. It runs once for each SIMD level, and a
// back end turns each call into that level's instructions.
//
// An operation names its destination first, which may also be one of its sources. Vector
// registers are handed out like a stack, and return at the end of [Machine.Scoped] and of the
// body of any loop or branch. Some operations borrow one or two that are free. Integer
// registers are allocated by their lifetimes, and AVX2's limit of 14 at once holds for all.
package machine

import "fmt"

// RowBytes is the size of a row of 64 values.
const RowBytes = 256

// LineBytes is the step of prefetching.
const LineBytes = 64

// Machine writes one kernel for one level.
type Machine struct {
	backEnd
	Level
	signature      Signature
	used           int
	labels, scalar int
}

// backEnd is an instruction set.
type backEnd interface {
	vectorOperations
	conditionOperations
	integerOperations
}

// Level is what a description may know of an instruction set.
type Level struct {
	// Bytes is the size of a vector: 16, 32 or 64.
	Bytes int
	// Registers is the number of vector registers: 16 or 32.
	Registers int
}

// Lanes is the number of values in a vector.
func (l Level) Lanes() int { return l.Bytes / 4 }

// PerRow is the number of vectors in a row.
func (l Level) PerRow() int { return RowBytes / l.Bytes }

// PerPart is the most vectors of a row that fit in a quarter of the registers.
func (l Level) PerPart() int { return min(l.PerRow(), l.Registers/4) }

// AtMost32Bytes makes AVX-512 use the AVX2 form of a kernel. It must come first.
func (m *Machine) AtMost32Bytes() {
	if m.Bytes > avx2.Bytes {
		m.Level = avx2
	}
}

// Free is the number of vector registers that are not taken.
func (m *Machine) Free() int { return m.Registers - m.used }

// Scoped frees the vector registers that body takes.
func (m *Machine) Scoped(body func()) {
	defer m.release(m.used)
	body()
}

func (m *Machine) release(used int) { m.used = used }

// InParts runs body for each part of a row that is the given number of vectors wide. The
// offset is in bytes.
func (m *Machine) InParts(width int, body func(offset int)) {
	for offset := 0; offset < RowBytes; offset += width * m.Bytes {
		m.Scoped(func() { body(offset) })
	}
}

// Label is a place in a kernel.
type Label string

// NewLabel returns a label for [Machine.Mark].
func (m *Machine) NewLabel(name string) Label {
	m.labels++
	return Label(fmt.Sprint(name, m.labels))
}

// Test is a question that is asked anew wherever it is used. It jumps if the answer is want.
type Test func(want bool, to Label)

// Not is the opposite of test.
func Not(test Test) Test { return func(want bool, to Label) { test(!want, to) } }

// JumpIf goes to the label if test holds.
func (m *Machine) JumpIf(test Test, to Label) { test(true, to) }

// If runs body if test holds.
func (m *Machine) If(test Test, body func()) {
	done := m.NewLabel("done")
	test(false, done)
	m.Scoped(body)
	m.Mark(done)
}

// IfElse runs yes if test holds, and otherwise no.
func (m *Machine) IfElse(test Test, yes, no func()) {
	done := m.NewLabel("done")
	m.If(test, func() {
		yes()
		m.Jump(done)
	})
	m.Scoped(no)
	m.Mark(done)
}

// Rarely is If with the body moved out of the way, so that the usual case takes no jump.
func (m *Machine) Rarely(test Test, body func()) {
	rare, back := m.NewLabel("rare"), m.NewLabel("back")
	test(true, rare)
	m.outOfLine(func() {
		m.Mark(rare)
		m.Scoped(body)
		m.Jump(back)
	})
	m.Mark(back)
}

// DoWhile runs body once, and again as long as test holds.
func (m *Machine) DoWhile(test Test, body func()) {
	loop := m.NewLabel("loop")
	m.Mark(loop)
	m.Scoped(body)
	test(true, loop)
}

// While runs body as long as test holds.
func (m *Machine) While(test Test, body func()) { m.If(test, func() { m.DoWhile(test, body) }) }

// Repeat runs body count times, which may be none. It counts count down to zero.
func (m *Machine) Repeat(count Int, body func()) {
	m.If(count.Is(NotEqual, 0), func() {
		loop := m.NewLabel("loop")
		m.Mark(loop)
		m.Scoped(body)
		m.countDown(count, loop)
	})
}

// EachBit runs body with the position of each bit that is set, the lowest first. It uses up
// bits, and body may change the position.
func (m *Machine) EachBit(bits Int, body func(position Int)) {
	m.While(bits.Is(NotEqual, 0), func() {
		position := bits.TrailingZeros()
		bits.ClearLowestBit()
		body(position)
	})
}

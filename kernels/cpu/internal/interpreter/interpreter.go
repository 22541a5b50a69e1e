// Package interpreter computes a formula over the tiles of a layer, with a SIMD kernel for each operation.
//
// A tile is rows of 64 lanes. A value is computed only as often as it can differ:
//
//	shape           in a hidden layer      computed
//	Uniform, ByRow  numbers, t and pre     once a step, for all tiles: [Program.BeginStep]
//	ByLane          post and err           once a tile: [Frame.BeginTile]
//	Each            dw, w, w0 and s        for a chunk of rows at a time: [Frame.Run]
//
// The intermediate values of a chunk stay in the L1 cache, and a kernel's call is shared by two thousand
// synapses. A product with a value by row is folded into the sum that takes it, so 0.9·s + err·pre is one pass.
package interpreter

import (
	"github.com/gpurun/gpurun/internal/model/formula"
	"github.com/gpurun/gpurun/kernels/cpu/internal/simd"
)

// ChunkRows is the most rows in one [Frame.Run]. On Zen 3 momentum is 13% slower with 16, and with
// 64 a longer formula's values no longer fit in 32 KB.
const ChunkRows = simd.AheadRows

// Shape says along which sides of a tile a value varies.
type Shape uint8

// The shapes. That of an operation is the union of its operands'.
const (
	Uniform Shape = 0
	ByRow   Shape = 1
	ByLane  Shape = 2
	Each          = ByRow | ByLane
)

// Shapes has that of each variable.
type Shapes [formula.Variables]Shape

// Variables has the values of each variable. A Uniform or ByRow one has a number for each row of a
// tile, side by side. A ByLane one is one row, and any other has a row for each row of the chunk.
type Variables [formula.Variables][]simd.Row

// Program is a formula for one layer. Its workers share it, and each has a [Frame].
type Program struct {
	kernels                  *simd.Kernels
	byRow, byLane, byElement []instruction
	// places says where each value is. The first ones are the variables.
	places []place
	// shared holds the Uniform and ByRow values, by their numbers.
	shared    [][]simd.Row
	registers int
}

// instruction sets one value from others. Neg is a·factors[0], and Add is a·factors[0] + b·factors[1].
type instruction struct {
	op      formula.Op
	dst     int
	args    [3]int
	factors [2]int
}

// place describes a value that is no variable. A frame keeps one of the shape Each in a register.
type place struct {
	shape    Shape
	register int
}

// result is the number of the value that Run stores. No variable has it.
const result = int(formula.Constant)

// BeginStep computes what all tiles share. It reads the Uniform and ByRow variables that [Compile] was given.
func (p *Program) BeginStep() { p.run(p.byRow, p.shared, 0, len(p.shared[one])) }

// Frame is one worker's values.
type Frame struct {
	program *Program
	values  [][]simd.Row
	// reads lists the variables that change with the tile or the chunk.
	reads []formula.Op
}

// NewFrame allocates a frame.
func (p *Program) NewFrame() *Frame {
	f := &Frame{program: p, values: append([][]simd.Row(nil), p.shared...)}
	// A spare row keeps the same places of different registers from having the same low address bits.
	const stride = ChunkRows + 1
	memory := simd.Rows(p.registers*stride + len(p.byLane))
	for i, in := range p.byLane {
		f.values[in.dst] = memory[p.registers*stride+i:][:1]
	}
	for value, place := range p.places {
		switch {
		case value == result:
		case value < formula.Variables && place.shape&ByLane != 0:
			f.reads = append(f.reads, formula.Op(value))
		case place.shape == Each:
			f.values[value] = memory[place.register*stride:][:ChunkRows]
		}
	}
	return f
}

func (f *Frame) take(variables *Variables) {
	for _, variable := range f.reads {
		f.values[variable] = variables[variable]
	}
}

// BeginTile computes what all rows of a tile share, from its ByLane variables.
func (f *Frame) BeginTile(variables *Variables) {
	f.take(variables)
	f.program.run(f.program.byLane, f.values, 0, 1)
}

// Run sets dst to the formula's value in a chunk of the tile, which starts at the row first. dst may be one of the variables.
func (f *Frame) Run(dst []simd.Row, first int, variables *Variables) {
	f.take(variables)
	f.values[result] = dst
	f.program.run(f.program.byElement, f.values, first, len(dst))
}

// RunUpToFactors is Run for a caller that can multiply each row by a factor, as the formula's last
// operation often does. The value is rows times factors, and rows may or may not be dst.
func (f *Frame) RunUpToFactors(dst []simd.Row, first int, variables *Variables) (rows []simd.Row, factors []float32) {
	p := f.program
	last := &p.byElement[len(p.byElement)-1]
	if last.op != formula.Neg || p.places[last.args[0]].shape != Each {
		f.Run(dst, first, variables)
		return dst, simd.Flat(p.shared[one])
	}
	f.take(variables)
	p.run(p.byElement[:len(p.byElement)-1], f.values, first, len(dst))
	return f.values[last.args[0]][:len(dst)], simd.Flat(p.shared[last.factors[0]])[first:]
}

func (p *Program) run(code []instruction, values [][]simd.Row, first, count int) {
	k := p.kernels
	for i := range code {
		in := &code[i]
		dst, a, b := values[in.dst][:count], values[in.args[0]], values[in.args[1]]
		switch in.op {
		case formula.Neg:
			k.EachScale(dst, a, simd.Flat(values[in.factors[0]])[first:])
		case formula.Add:
			k.EachCombine(dst, a, b, simd.Flat(values[in.factors[0]])[first:], simd.Flat(values[in.factors[1]])[first:])
		case formula.Abs:
			k.EachAbs(dst, a)
		case formula.Sign:
			k.EachSign(dst, a)
		case formula.Sqrt:
			k.EachSqrt(dst, a)
		case formula.Exp:
			k.EachExp(dst, a)
		case formula.Log:
			k.EachLog(dst, a)
		case formula.Tanh:
			k.EachTanh(dst, a)
		case formula.Mul:
			k.EachMul(dst, a, b)
		case formula.Div:
			k.EachDiv(dst, a, b)
		case formula.Pow:
			k.EachPow(dst, a, b)
		case formula.Min:
			k.EachMin(dst, a, b)
		case formula.Max:
			k.EachMax(dst, a, b)
		case formula.Less:
			k.EachLess(dst, a, b)
		case formula.LessOrEqual:
			k.EachLessOrEqual(dst, a, b)
		case formula.Equal:
			k.EachEqual(dst, a, b)
		case formula.NotEqual:
			k.EachNotEqual(dst, a, b)
		case formula.Where:
			k.EachWhere(dst, a, b, values[in.args[2]])
		default:
			panic("a formula has an unknown operation")
		}
	}
}

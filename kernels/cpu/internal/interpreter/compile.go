package interpreter

import (
	"github.com/gpurun/gpurun/internal/model/formula"
	"github.com/gpurun/gpurun/kernels/cpu/internal/simd"
)

// Every program has these constants, after its variables.
const (
	one = formula.Variables + iota
	minusOne
)

// Compile lowers an expression for tiles of so many rows. The program keeps the Uniform and ByRow
// variables, and reads them at each step.
func Compile(e *formula.Expression, shapes *Shapes, variables *Variables, rows int, kernels *simd.Kernels) *Program {
	c := &compiler{Program: &Program{kernels: kernels}, nodes: e.Nodes, width: simd.RowsFor(rows), values: map[int]int{}, spread: map[int]int{}}
	for variable, shape := range shapes {
		if !e.Reads(formula.Op(variable)) {
			shape = Uniform
		}
		c.places, c.shared = append(c.places, place{shape: shape}), append(c.shared, variables[variable])
	}
	c.constant(1)
	c.constant(-1)
	for _, n := range e.Nodes {
		shape := Uniform
		if n.Op.Arity() == 0 && n.Op != formula.Constant {
			shape = shapes[n.Op]
		}
		for _, operand := range n.Operands() {
			shape |= c.shapes[operand]
		}
		c.shapes = append(c.shapes, shape)
	}
	value, factor := c.scaled(len(e.Nodes) - 1)
	if isComputed := value >= formula.Variables && c.places[value].shape == Each; factor != one || !isComputed {
		c.scale(Each, value, factor)
	}
	// The last value needs no register.
	last := &c.byElement[len(c.byElement)-1]
	c.places[last.dst].shape, last.dst = Uniform, result
	c.assignRegisters()
	return c.Program
}

// Bytes bounds the memory of an expression's program with so many frames.
func Bytes(e *formula.Expression, rows, frames int) float64 {
	return float64(len(e.Nodes)+2) * (8*(float64(rows)+2*simd.Lanes) + float64(frames)*(ChunkRows+1)*simd.RowBytes)
}

type compiler struct {
	*Program
	nodes  []formula.Node
	shapes []Shape
	// width is the rows that a number for each row of a tile fills.
	width int
	// values has that of each node which has been computed. spread has the form of a shared value that a
	// kernel can take as rows of a tile.
	values, spread map[int]int
}

// newValue gives a shared value its memory at once.
func (c *compiler) newValue(shape Shape) int {
	var rows []simd.Row
	if shape&ByLane == 0 {
		rows = simd.Rows(c.width)
	}
	c.places, c.shared = append(c.places, place{shape: shape}), append(c.shared, rows)
	return len(c.places) - 1
}

func (c *compiler) constant(number float32) int {
	value := c.newValue(Uniform)
	for i := range simd.Flat(c.shared[value]) {
		simd.Flat(c.shared[value])[i] = number
	}
	return value
}

// emit adds an instruction to the stage of its shape, and returns its value.
func (c *compiler) emit(shape Shape, in instruction) int {
	in.dst = c.newValue(shape)
	switch shape {
	case Each:
		c.byElement = append(c.byElement, in)
	case ByLane:
		c.byLane = append(c.byLane, in)
	case Uniform, ByRow:
		c.byRow = append(c.byRow, in)
	}
	return in.dst
}

func (c *compiler) scale(shape Shape, value, factor int) int {
	return c.emit(shape, instruction{op: formula.Neg, args: [3]int{value}, factors: [2]int{factor}})
}

// value computes a node, unless that has been done.
func (c *compiler) value(node int) int {
	value, done := c.values[node]
	if !done {
		value = c.compute(node)
		c.values[node] = value
	}
	return value
}

func (c *compiler) compute(node int) int {
	n, shape := c.nodes[node], c.shapes[node]
	switch {
	case n.Op == formula.Constant:
		return c.constant(n.Value)
	case n.Op.Arity() == 0:
		return int(n.Op)
	case n.Op == formula.Add || n.Op == formula.Sub:
		return c.sum(node)
	case n.Op == formula.Neg:
		return c.scale(shape, c.value(n.Args[0]), minusOne)
	case c.factorOf(node) >= 0:
		value, factor := c.scaled(node)
		return c.scale(shape, value, factor)
	}
	in := instruction{op: n.Op}
	for i, operand := range n.Operands() {
		if in.args[i] = c.value(operand); shape == Each {
			in.args[i] = c.asRows(in.args[i])
		}
	}
	return c.emit(shape, in)
}

func (c *compiler) sum(node int) int {
	n, shape := c.nodes[node], c.shapes[node]
	in := instruction{op: formula.Add, factors: [2]int{one, one}}
	for i, operand := range n.Operands() {
		if shape == Each {
			in.args[i], in.factors[i] = c.scaled(operand)
		} else {
			in.args[i] = c.value(operand)
		}
	}
	if n.Op == formula.Sub && in.factors[1] == one {
		in.factors[1] = minusOne
	} else if n.Op == formula.Sub {
		in.factors[1] = c.scale(ByRow, in.factors[1], minusOne)
	}
	return c.emit(shape, in)
}

// factorOf returns which operand of a product of the shape Each is the same along a row, or -1.
func (c *compiler) factorOf(node int) int {
	if n := c.nodes[node]; n.Op == formula.Mul && c.shapes[node] == Each {
		for i, operand := range n.Operands() {
			if c.shapes[operand]&ByLane == 0 {
				return i
			}
		}
	}
	return -1
}

// scaled returns a node as rows of a tile times a factor for each row, and leaves that product to the caller.
func (c *compiler) scaled(node int) (value, factor int) {
	_, done := c.values[node]
	switch n, side := c.nodes[node], c.factorOf(node); {
	case c.shapes[node] == ByRow:
		return c.asRows(one), c.value(node)
	case side >= 0 && !done:
		return c.value(n.Args[1-side]), c.value(n.Args[side])
	}
	return c.asRows(c.value(node)), one
}

// asRows returns a value as an operand for a chunk: one row that stands for all, or a row for each.
func (c *compiler) asRows(value int) int {
	rows, done := c.spread[value]
	switch shape := c.places[value].shape; {
	case done:
		return rows
	case shape == ByRow:
		rows = c.scale(Each, c.asRows(one), value)
	case shape == Uniform:
		rows = c.newValue(ByLane)
		c.shared[rows] = c.shared[value][:1]
	default:
		return value
	}
	c.spread[value] = rows
	return rows
}

// assignRegisters lets a value take the register of one that nothing reads any more, also of its own operand.
func (c *compiler) assignRegisters() {
	lastRead := map[int]int{}
	for i, in := range c.byElement {
		for _, value := range in.args {
			lastRead[value] = i
		}
	}
	var free []int
	for i, in := range c.byElement[:len(c.byElement)-1] {
		for _, value := range in.args {
			if last, live := lastRead[value]; live && last == i && value >= formula.Variables && c.places[value].shape == Each {
				free = append(free, c.places[value].register)
				delete(lastRead, value)
			}
		}
		if len(free) == 0 {
			free, c.registers = append(free, c.registers), c.registers+1
		}
		c.places[in.dst].register, free = free[len(free)-1], free[:len(free)-1]
	}
}

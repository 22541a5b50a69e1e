package formula

import (
	"math"
	"slices"
)

// Expression is a formula as devices compute it: in float32, with each operation rounded on its own.
// It never changes.
type Expression struct {
	// Nodes holds each distinct part once, after its operands. The last is the result, and needs all the others.
	Nodes []Node
}

// Node is a constant, a variable, or an operation on earlier nodes.
type Node struct {
	Op Op
	// Args has the index of each operand, and then zeros.
	Args [3]int
	// Value is that of a constant.
	Value float32
}

// Operands returns the indices of the node's operands.
func (n Node) Operands() []int { return n.Args[:n.Op.Arity()] }

// Of returns the expression of a constant text that has no parameter.
func Of(text string) *Expression {
	f, err := Parse(text)
	if err != nil {
		panic(err)
	}
	e, err := f.Bind(nil)
	if err != nil {
		panic(err)
	}
	return e
}

// Number returns the expression of a constant.
func Number(value float32) *Expression { return &Expression{[]Node{{Value: value}}} }

// Reads reports whether the expression, which may be nil, has any of the variables.
func (e *Expression) Reads(variables ...Op) bool {
	return e != nil && slices.ContainsFunc(e.Nodes, func(n Node) bool { return slices.Contains(variables, n.Op) })
}

// With returns the expression with others in the place of some variables, or nil for nil. What becomes
// constant is worked out in float32, as a device would have.
func (e *Expression) With(replacements map[Op]*Expression) *Expression {
	if e == nil {
		return nil
	}
	b := builder{round: func(v float64) float64 { return float64(float32(v)) }}
	return b.finish(b.copy(e, replacements))
}

// builder makes an expression. It adds no node that it has already, and none for an operation whose
// result is a constant or one of its operands.
type builder struct {
	nodes []Node
	// values has those of the constants, after round.
	values []float64
	round  func(float64) float64
	known  map[nodeKey]int
}

type nodeKey struct {
	op   Op
	args [3]int
	bits uint64
}

func (b *builder) intern(op Op, args [3]int, value float64) int {
	key := nodeKey{op, args, math.Float64bits(value)}
	if i, ok := b.known[key]; ok {
		return i
	}
	if b.known == nil {
		b.known = map[nodeKey]int{}
	}
	b.known[key] = len(b.nodes)
	b.nodes, b.values = append(b.nodes, Node{op, args, float32(value)}), append(b.values, value)
	return len(b.nodes) - 1
}

func (b *builder) constant(value float64) int { return b.intern(Constant, [3]int{}, b.round(value)) }

func (b *builder) isConstant(i int) bool { return b.nodes[i].Op == Constant }

func (b *builder) is(i int, value float32) bool { return b.isConstant(i) && b.nodes[i].Value == value }

func (b *builder) add(op Op, operands ...int) int {
	var args [3]int
	copy(args[:], operands)
	x, y, z := args[0], args[1], args[2]
	switch {
	case len(operands) == 0:
	case !slices.ContainsFunc(operands, func(i int) bool { return !b.isConstant(i) }):
		return b.constant(op.Apply(b.values[x], b.values[y], b.values[z]))
	case (op == Add || op == Sub) && b.is(y, 0), (op == Mul || op == Div || op == Pow) && b.is(y, 1):
		return x
	case op == Add && b.is(x, 0), op == Mul && b.is(x, 1):
		return y
	case op == Pow && b.is(y, 2):
		return b.add(Mul, x, x)
	case op == Pow && b.is(y, 0.5):
		return b.add(Sqrt, x)
	case op == Where && b.is(x, 0):
		return z
	case op == Where && (b.isConstant(x) || y == z):
		return y
	}
	return b.intern(op, args, 0)
}

// copy adds the nodes of an expression, and returns its result.
func (b *builder) copy(e *Expression, replacements map[Op]*Expression) int {
	places := make([]int, len(e.Nodes))
	for i, n := range e.Nodes {
		switch {
		case replacements[n.Op] != nil:
			places[i] = b.copy(replacements[n.Op], nil)
		case n.Op == Constant:
			places[i] = b.constant(float64(n.Value))
		default:
			places[i] = b.add(n.Op, n.moved(places).Operands()...)
		}
	}
	return places[len(places)-1]
}

func (n Node) moved(places []int) Node {
	for i := range n.Op.Arity() {
		n.Args[i] = places[n.Args[i]]
	}
	return n
}

// finish keeps the nodes that a result needs, in the order in which it needs them.
func (b *builder) finish(result int) *Expression {
	e, places := &Expression{}, slices.Repeat([]int{-1}, len(b.nodes))
	var keep func(i int)
	keep = func(i int) {
		if places[i] >= 0 {
			return
		}
		for _, operand := range b.nodes[i].Operands() {
			keep(operand)
		}
		places[i], e.Nodes = len(e.Nodes), append(e.Nodes, b.nodes[i].moved(places))
	}
	keep(result)
	return e
}

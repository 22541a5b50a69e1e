package reference

import (
	"fmt"
	"hash"
	"hash/crc32"
	"slices"

	"github.com/chewxy/hm"
	G "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/gpurun/gpurun/internal/model/formula"
)

// evaluatorWidth is the most synapses in one run of a formula's graph. It bounds the memory of a long formula.
const evaluatorWidth = 1 << 15

// evaluator computes a formula with a graph, in which each node is a vector with a value for each synapse.
//
// The graph is in float64, and rounds each result to float32. For + − × ÷ and √ that gives float32's very
// bits. Gorgonia's own float32 exp, log and pow are off by up to 1e-5, and wrong at the ends of the range.
type evaluator struct {
	expression *formula.Expression
	machine    G.VM
	// leaves has the vector of each constant and variable, by its node.
	leaves [][]float64
	result *G.Node
	width  int
}

// newEvaluator returns nil for no formula.
func newEvaluator(e *formula.Expression, synapses int) (_ *evaluator, err error) {
	if e == nil {
		return nil, nil
	}
	v := &evaluator{expression: e, leaves: make([][]float64, len(e.Nodes)), width: min(synapses, evaluatorWidth)}
	v.machine, err = compile(nil, func(b builder) {
		input := func(name string, values []float64) *G.Node {
			return G.NodeFromAny(b.graph, tensor.New(tensor.WithBacking(values)), G.WithName(name))
		}
		nodes, zero := make(G.Nodes, len(e.Nodes)), input("zero", make([]float64, v.width))
		for i, n := range e.Nodes {
			if n.Op.Arity() == 0 {
				v.leaves[i] = make([]float64, v.width)
				nodes[i] = input(fmt.Sprint("leaf", i), v.leaves[i])
				continue
			}
			exact := G.Must(operation(n.Op, nodes[n.Args[0]], nodes[n.Args[1]], nodes[n.Args[2]], zero))
			nodes[i] = G.Must(G.ApplyOp(rounding, exact))
		}
		v.result = nodes[len(nodes)-1]
	})
	return v, err
}

// run sets the formula's value at each synapse. The variables may read results, as it was before.
func (v *evaluator) run(results []float32, variable func(op formula.Op, synapse int) float32) error {
	for first := 0; first < len(results); first += v.width {
		part := results[first:min(first+v.width, len(results))]
		for i, n := range v.expression.Nodes {
			for j := 0; v.leaves[i] != nil && j < len(part); j++ {
				if v.leaves[i][j] = float64(n.Value); n.Op != formula.Constant {
					v.leaves[i][j] = float64(variable(n.Op, first+j))
				}
			}
		}
		v.machine.Reset()
		if err := v.machine.RunAll(); err != nil {
			return err
		}
		for j, value := range doubles(v.result.Value())[:len(part)] {
			part[j] = float32(value)
		}
	}
	return nil
}

func (v *evaluator) close() error {
	if v == nil {
		return nil
	}
	return v.machine.Close()
}

var (
	stockUnary = map[formula.Op]func(*G.Node) (*G.Node, error){
		formula.Neg: G.Neg, formula.Abs: G.Abs, formula.Sqrt: G.Sqrt, formula.Exp: G.Exp, formula.Log: G.Log, formula.Tanh: G.Tanh,
	}
	stockBinary = map[formula.Op]func(a, b *G.Node) (*G.Node, error){
		formula.Add: G.Add, formula.Sub: G.Sub, formula.Mul: G.HadamardProd, formula.Pow: G.Pow,
	}
	stockComparisons = map[formula.Op]func(a, b *G.Node, retSame bool) (*G.Node, error){
		formula.Less: G.Lt, formula.LessOrEqual: G.Lte, formula.Equal: G.Eq, formula.NotEqual: G.Ne,
	}
	stockExtremes = map[formula.Op]func(a, b *G.Node) (*G.Node, error){formula.Min: G.MinBetween, formula.Max: G.MaxBetween}
)

// operation uses the stock op, and mends the cases in which that is not the formula's.
func operation(op formula.Op, a, b, c, zero *G.Node) (*G.Node, error) {
	where := func(operands ...*G.Node) (*G.Node, error) { return G.ApplyOp(choosing, operands...) }
	isNaN := func(x *G.Node) *G.Node { return G.Must(G.Ne(x, x, true)) }
	switch {
	case stockUnary[op] != nil:
		return stockUnary[op](a)
	case stockBinary[op] != nil:
		return stockBinary[op](a, b)
	case stockComparisons[op] != nil:
		return stockComparisons[op](a, b, true)
	case stockExtremes[op] != nil:
		// They pass on only a NaN that comes first.
		return where(isNaN(b), b, G.Must(stockExtremes[op](a, b)))
	case op == formula.Sign:
		// It gives 0 and NaN a sign.
		return where(G.Must(G.Gt(G.Must(G.Abs(a)), zero, true)), G.Must(G.Sign(a)), a)
	case op == formula.Div:
		// It makes anything over 0 into +Inf.
		return where(b, G.Must(G.HadamardDiv(a, b)), G.Must(G.HadamardProd(a, G.Must(G.Inverse(b)))))
	case op == formula.Where:
		return where(a, b, c)
	}
	return nil, fmt.Errorf("no operation has the number %d", op)
}

// The two ops that Gorgonia lacks.
var (
	// A sum of products would let a NaN through from the side that is not chosen.
	choosing = &elementwise{"where", 3, formula.Where.Apply}
	// ConvType fails on vectors.
	rounding = &elementwise{"round", 1, func(a, _, _ float64) float64 { return float64(float32(a)) }}
)

// elementwise is an op on up to three vectors of float64.
type elementwise struct {
	name  string
	arity int
	apply func(a, b, c float64) float64
}

func (o *elementwise) Do(operands ...G.Value) (G.Value, error) {
	operand := func(i int) []float64 { return doubles(operands[min(i, o.arity-1)]) }
	a, b, c := operand(0), operand(1), operand(2)
	results := make([]float64, len(a))
	for i := range results {
		results[i] = o.apply(a[i], b[i], c[i])
	}
	return tensor.New(tensor.WithBacking(results)), nil
}

func (o *elementwise) Type() hm.Type {
	return hm.NewFnType(slices.Repeat([]hm.Type{hm.TypeVariable('a')}, o.arity+1)...)
}

func (*elementwise) InferShape(operands ...G.DimSizer) (tensor.Shape, error) {
	return operands[0].(tensor.Shape).Clone(), nil
}

func (o *elementwise) Arity() int            { return o.arity }
func (*elementwise) ReturnsPtr() bool        { return false }
func (*elementwise) CallsExtern() bool       { return false }
func (*elementwise) OverwritesInput() int    { return -1 }
func (o *elementwise) String() string        { return o.name }
func (o *elementwise) WriteHash(h hash.Hash) { _, _ = h.Write([]byte(o.name)) }
func (o *elementwise) Hashcode() uint32      { return crc32.ChecksumIEEE([]byte(o.name)) }

func doubles(value G.Value) []float64 { return value.(*tensor.Dense).Float64s() }

package formula

import "math"

// Op is what a node of an [Expression] is: a constant, a variable or an operation.
type Op uint8

// The leaves. docs/model.md defines the variables.
const (
	Constant Op = iota
	Change      // dw
	Weight      // w
	Start       // w0
	State       // s
	Pre
	Post
	Err
	Rate // lr
	Time // t
	Layer
	Output
)

// The operations, by their number of operands. They treat NaN as NumPy does: a comparison with it is
// false, except NotEqual; as a condition it is true; and Sign, Min and Max pass it on.
const (
	Neg Op = iota + Output + 1
	Abs
	Sign
	Sqrt
	Exp
	Log
	Tanh

	Add
	Sub
	Mul
	Div
	Pow
	Min
	Max
	Less
	LessOrEqual
	Equal
	NotEqual

	// Where is its second operand where the first is not 0, and otherwise its third.
	Where
)

// Variables counts the leaves, so that a table can have an entry for each.
const Variables = int(Output) + 1

var (
	variables = map[string]Op{
		"dw": Change, "w": Weight, "w0": Start, "s": State, "pre": Pre, "post": Post, "err": Err,
		"lr": Rate, "t": Time, "layer": Layer, "output": Output,
	}
	functions = map[string]Op{
		"abs": Abs, "sign": Sign, "sqrt": Sqrt, "exp": Exp, "log": Log, "tanh": Tanh, "min": Min, "max": Max, "where": Where,
	}
)

// Arity returns the number of operands.
func (op Op) Arity() int {
	switch {
	case op < Neg:
		return 0
	case op < Add:
		return 1
	case op < Where:
		return 2
	}
	return 3
}

// Apply defines an operation. Operands that it does not have are ignored.
func (op Op) Apply(a, b, c float64) float64 {
	switch op {
	case Neg:
		return -a
	case Abs:
		return math.Abs(a)
	case Sign:
		if a == 0 || math.IsNaN(a) {
			return a
		}
		return math.Copysign(1, a)
	case Sqrt:
		return math.Sqrt(a)
	case Exp:
		return math.Exp(a)
	case Log:
		return math.Log(a)
	case Tanh:
		return math.Tanh(a)
	case Add:
		return a + b
	case Sub:
		return a - b
	case Mul:
		return a * b
	case Div:
		return a / b
	case Pow:
		return math.Pow(a, b)
	case Min:
		return min(a, b)
	case Max:
		return max(a, b)
	case Less:
		return truth(a < b)
	case LessOrEqual:
		return truth(a <= b)
	case Equal:
		return truth(a == b)
	case NotEqual:
		return truth(a != b)
	case Where:
		if a != 0 {
			return b
		}
		return c
	}
	return math.NaN()
}

func truth(holds bool) float64 {
	if holds {
		return 1
	}
	return 0
}

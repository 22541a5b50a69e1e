package formula

import (
	"fmt"
	"maps"
	"regexp"
	"slices"
)

// Bind puts in the parameters, and works out in float64 all that is made of numbers and parameters alone.
// A name that is neither a variable nor a parameter is an [*Error].
func (f *Formula) Bind(parameters map[string]float64) (*Expression, error) {
	for _, t := range f.tokens {
		if _, isParameter := parameters[t.text]; t.kind == name && !isParameter && !isBuiltIn(t.text) {
			known := append(slices.Sorted(maps.Keys(parameters)), slices.Sorted(maps.Keys(variables))...)
			return nil, errorAt(f.text, t, "has the unknown name %q; the nearest is %s, and a constant needs a value, as in --param %[1]s=0.5", t.text, nearest(t.text, known))
		}
	}
	b := builder{round: func(v float64) float64 { return v }}
	return b.finish(b.lower(f.root, parameters)), nil
}

func isBuiltIn(text string) bool {
	_, isVariable := variables[text]
	_, isFunction := functions[text]
	return isVariable || isFunction
}

var wholeName = regexp.MustCompile(`^` + namePattern + `$`)

// CheckParameter returns an error unless a parameter can have the name.
func CheckParameter(text string) error {
	if !wholeName.MatchString(text) {
		return fmt.Errorf("%q is no name: use letters, digits and _, and no digit first", text)
	} else if isBuiltIn(text) {
		return fmt.Errorf("%s has a meaning of its own in formulas: choose another name", text)
	}
	return nil
}

var operators = map[string]Op{
	"+": Add, "-": Sub, "*": Mul, "/": Div, "**": Pow, "^": Pow,
	"<": Less, "<=": LessOrEqual, ">": Less, ">=": LessOrEqual, "==": Equal, "!=": NotEqual,
}

// lower adds a term's nodes, and returns the one with its value.
func (b *builder) lower(t *term, parameters map[string]float64) int {
	var operands []int
	for _, operand := range t.operands {
		operands = append(operands, b.lower(operand, parameters))
	}
	switch op, isVariable := variables[t.text]; {
	case t.kind == number:
		return b.constant(t.value)
	case isVariable:
		return b.add(op)
	case t.kind == name && !t.isCall():
		return b.constant(parameters[t.text])
	case t.kind == comparison:
		all := b.constant(1)
		for i, operator := range t.chain {
			left, right := operands[i], operands[i+1]
			if operator.text[0] == '>' {
				left, right = right, left
			}
			all = b.add(Mul, all, b.add(operators[operator.text], left, right))
		}
		return all
	case t.kind == symbol && len(operands) == 1:
		return b.add(Neg, operands...)
	case t.kind == symbol:
		return b.add(operators[t.text], operands...)
	}
	// min and max may have more arguments, which they take in turn.
	op := functions[t.text]
	result := b.add(op, operands[:op.Arity()]...)
	for _, operand := range operands[op.Arity():] {
		result = b.add(op, result, operand)
	}
	return result
}

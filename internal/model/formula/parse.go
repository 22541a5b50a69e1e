package formula

import (
	"errors"
	"maps"
	"slices"
	"strings"

	"github.com/expr-lang/expr/ast"
	"github.com/expr-lang/expr/file"
	"github.com/expr-lang/expr/parser"
)

// Formula is a text whose syntax and functions are right. Its other names are checked by [Formula.Bind].
type Formula struct {
	text   string
	tokens []token
	root   *term
}

// term is a number, a name, a call, or an operator with its operands.
type term struct {
	token
	operands []*term
	// chain has the operators between the operands of a comparison: a < b < c is one term.
	chain []token
}

func (t *term) isCall() bool { return t.kind == name && t.operands != nil }

// Parse reads a formula. A mistake is an [*Error].
func Parse(text string) (*Formula, error) {
	tokens, err := tokenize(text)
	if err != nil {
		return nil, err
	}
	if len(tokens) == 0 {
		return nil, &Error{Problem: "is empty"}
	}
	f := &Formula{text: text, tokens: tokens}
	tree, err := parser.Parse(outline(tokens))
	if err != nil {
		return nil, f.explain(err)
	}
	if f.root, err = f.read(tree.Node); err != nil {
		return nil, err
	}
	return f, nil
}

// outline writes each token as one character and a space, so that the parser sees structure alone. Its
// keywords and built-in functions are then names like any other, and == chains as < does, as in Python.
func outline(tokens []token) string {
	var text strings.Builder
	for _, t := range tokens {
		switch {
		case t.text == "**":
			text.WriteString("^ ")
		case t.kind == symbol:
			text.WriteString(t.text + " ")
		default:
			text.WriteString([]string{number: "0 ", name: "x ", comparison: "< "}[t.kind])
		}
	}
	return text.String()
}

// explain words a syntax error, whose place is in the outline.
func (f *Formula) explain(err error) error {
	last := f.tokens[len(f.tokens)-1]
	failure, _ := errors.AsType[*file.Error](err)
	if failure == nil || strings.Contains(failure.Message, "EOF") || failure.From/2 >= len(f.tokens) {
		return errorAt(f.text, token{at: last.at + len(last.text)}, "ends where a number, a name or a bracket should follow")
	}
	i := failure.From / 2
	t := f.tokens[i]
	switch {
	case t.text == ",":
		return errorAt(f.text, t, "has a comma that separates no arguments; a decimal is written 0.5")
	case t.kind == name && slices.Contains([]string{"and", "or", "if", "else"}, t.text):
		return errorAt(f.text, t, "has %q, which formulas lack; use a product of conditions, their max, or where(condition, a, b)", t.text)
	case t.kind == number || t.kind == name || t.text == "(":
		return errorAt(f.text, t, "needs an operator before %q, such as *", t.text)
	}
	return errorAt(f.text, t, "has %q where a number, a name or a bracket should be", t.text)
}

// read turns the parser's tree into terms.
func (f *Formula) read(node ast.Node) (t *term, err error) {
	var operands []ast.Node
	t = &term{token: f.tokens[node.Location().From/2]}
	switch n := node.(type) {
	case *ast.UnaryNode:
		if n.Operator == "+" {
			return f.read(n.Node)
		}
		operands = []ast.Node{n.Node}
	case *ast.BinaryNode:
		operands = []ast.Node{n.Left, n.Right}
		if n.Operator == "&&" {
			// The parser makes a < b < c into a < b && b < c.
			if t, err = f.read(n.Left); err != nil {
				return nil, err
			}
			operands = []ast.Node{n.Right.(*ast.BinaryNode).Right}
		}
		if t.kind == comparison {
			t.chain = append(t.chain, f.tokens[node.Location().From/2])
		}
	case *ast.CallNode:
		if err := f.checkCall(t.token, len(n.Arguments)); err != nil {
			return nil, err
		}
		operands = n.Arguments
	case *ast.IdentifierNode:
		if _, isFunction := functions[t.text]; isFunction {
			return nil, errorAt(f.text, t.token, "has the function %s without its argument; write %[1]s(...)", t.text)
		}
	}
	for _, operand := range operands {
		next, err := f.read(operand)
		if err != nil {
			return nil, err
		}
		t.operands = append(t.operands, next)
	}
	return t, nil
}

func (f *Formula) checkCall(callee token, arguments int) error {
	op, known := functions[callee.text]
	_, isVariable := variables[callee.text]
	switch {
	case isVariable:
		return errorAt(f.text, callee, "calls %s, which is no function; to multiply, write %[1]s*(...)", callee.text)
	case !known:
		names := slices.Sorted(maps.Keys(functions))
		return errorAt(f.text, callee, "has the unknown function %q; the nearest is %s, of %s", callee.text, nearest(callee.text, names), strings.Join(names, ", "))
	case arguments == op.Arity() || op.Arity() == 2 && arguments > 2:
		return nil
	}
	wanted := []string{1: "one argument", 2: "two arguments or more", 3: "three arguments, as in where(condition, a, b)"}[op.Arity()]
	return errorAt(f.text, callee, "must give %s %s, and gives it %d", callee.text, wanted, arguments)
}

// Uses reports whether the text has a name.
func (f *Formula) Uses(text string) bool { return f.find(text) >= 0 }

func (f *Formula) find(text string) int {
	return slices.IndexFunc(f.tokens, func(t token) bool { return t.text == text })
}

// Mistake returns an error that marks a name which the formula [Formula.Uses].
func (f *Formula) Mistake(name, problem string) error {
	return errorAt(f.text, f.tokens[f.find(name)], "%s", problem)
}

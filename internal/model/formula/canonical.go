package formula

import (
	"strconv"
	"strings"
)

// String returns the canonical spelling: without spaces and needless brackets, with ** for a power, and
// with each number in its shortest form. Run identities are made from it, so it can never change.
func (f *Formula) String() string {
	var text strings.Builder
	f.root.write(&text, comparing)
	return text.String()
}

// Canonical is [Formula.String] for a text, which it returns as it is if that is no formula.
func Canonical(text string) string {
	if f, err := Parse(text); err == nil {
		return f.String()
	}
	return text
}

// How tightly a term binds, as in Python.
const (
	comparing = iota
	adding
	multiplying
	negating
	raising
	whole
)

func (t *term) binding() int {
	switch {
	case t.kind == comparison:
		return comparing
	case t.kind != symbol:
		return whole
	case len(t.operands) == 1:
		return negating
	case t.text == "+" || t.text == "-":
		return adding
	case t.text == "*" || t.text == "/":
		return multiplying
	}
	return raising
}

// write puts the term in brackets if it binds less tightly than least.
func (t *term) write(text *strings.Builder, least int) {
	binding := t.binding()
	if binding < least {
		text.WriteString("(")
		defer text.WriteString(")")
	}
	switch {
	case t.kind == number:
		text.WriteString(strconv.FormatFloat(t.value, 'g', -1, 64))
	case t.isCall():
		separator := t.text + "("
		for _, argument := range t.operands {
			text.WriteString(separator)
			argument.write(text, comparing)
			separator = ","
		}
		text.WriteString(")")
	case t.kind == name:
		text.WriteString(t.text)
	case binding == comparing:
		t.operands[0].write(text, adding)
		for i, operator := range t.chain {
			text.WriteString(operator.text)
			t.operands[i+1].write(text, adding)
		}
	case binding == negating:
		text.WriteString("-")
		t.operands[0].write(text, negating)
	case binding == raising:
		t.operands[0].write(text, whole)
		text.WriteString("**")
		t.operands[1].write(text, negating)
	default:
		// a + (b + c) keeps its brackets, as it rounds differently from a + b + c.
		t.operands[0].write(text, binding)
		text.WriteString(t.text)
		t.operands[1].write(text, binding+1)
	}
}

package machine

import (
	"fmt"
	"go/ast"
	"go/types"
	"strings"
)

// Signature is the layout of a kernel's parameters and results in its caller's frame.
type Signature struct {
	// Text is the signature in Go, without the word func.
	Text            string
	params, results []slot
	bytes           int
}

type slot struct {
	name, kind string
	offset     int
}

var scalarBytes = map[string]int{"int": 8, "int64": 8, "uint64": 8, "float64": 8, "int32": 4, "uint32": 4, "float32": 4}

// NewSignature lays out a function whose operands are slices, pointers and numbers.
func NewSignature(function *ast.FuncType) Signature {
	s := Signature{Text: strings.TrimPrefix(types.ExprString(function), "func")}
	s.params = s.place(function.Params)
	if function.Results != nil {
		s.bytes = roundUp(s.bytes, 8)
		s.results = s.place(function.Results)
	}
	return s
}

func roundUp(n, multiple int) int { return (n + multiple - 1) / multiple * multiple }

func (s *Signature) place(list *ast.FieldList) (slots []slot) {
	for _, field := range list.List {
		kind := types.ExprString(field.Type)
		bytes := scalarBytes[kind]
		switch {
		case strings.HasPrefix(kind, "[]"):
			kind, bytes = "[]byte", 24
		case strings.HasPrefix(kind, "*"):
			kind, bytes = "*byte", 8
		case bytes == 0:
			panic(fmt.Sprintf("a kernel cannot take a %s by value", kind))
		}
		names := field.Names
		if names == nil {
			if list.NumFields() > 1 {
				panic("name the operands of " + s.Text)
			}
			names = []*ast.Ident{{Name: "ret"}}
		}
		for _, name := range names {
			s.bytes = roundUp(s.bytes, min(bytes, 8))
			slots = append(slots, slot{name.Name, kind, s.bytes})
			s.bytes += bytes
		}
	}
	return slots
}

func (m *Machine) parameter(name string) slot {
	for _, p := range m.signature.params {
		if p.name == name {
			return p
		}
	}
	panic("no parameter is called " + name)
}

// Param addresses a parameter that is a number.
func (m *Machine) Param(name string) Mem { return Mem{slot: name, offset: m.parameter(name).offset} }

// Result addresses the i-th result.
func (m *Machine) Result(i int) Mem {
	return Mem{slot: m.signature.results[i].name, offset: m.signature.results[i].offset}
}

// Integer loads an integer parameter into a new register.
func (m *Machine) Integer(name string) Int {
	switch m.parameter(name).kind {
	case "int32":
		return m.LoadInt(Int32, m.Param(name))
	case "uint32":
		return m.LoadInt(Uint32, m.Param(name))
	}
	return m.LoadInt(Int64, m.Param(name))
}

// Pointer returns a new cursor at the start of a slice parameter, or at a pointer's target.
func (m *Machine) Pointer(name string) Mem {
	at := m.Param(name)
	if m.parameter(name).kind == "[]byte" {
		at.slot += "_base"
	}
	return Mem{Base: m.LoadInt(Int64, at)}
}

// Length loads the length of a slice parameter into a new register.
func (m *Machine) Length(slice string) Int {
	return m.LoadInt(Int64, Mem{slot: slice + "_len", offset: m.parameter(slice).offset + 8})
}

package api_test

import (
	"go/types"
	"strings"
)

// named is a defined type or an alias.
type named interface {
	types.Type
	Obj() *types.TypeName
	TypeArgs() *types.TypeList
	TypeParams() *types.TypeParamList
}

// mentions calls visit for each named type that is spelled out in t, leaving out unexported fields.
func mentions(t types.Type, visit func(named)) {
	switch t := t.(type) {
	case named:
		visit(t)
		for argument := range t.TypeArgs().Types() {
			mentions(argument, visit)
		}
	case *types.Map:
		mentions(t.Key(), visit)
		mentions(t.Elem(), visit)
	case interface{ Elem() types.Type }:
		mentions(t.Elem(), visit)
	case *types.Signature:
		for parameter := range t.TypeParams().TypeParams() {
			mentions(parameter.Constraint(), visit)
		}
		mentions(t.Params(), visit)
		mentions(t.Results(), visit)
	case *types.Tuple:
		for variable := range t.Variables() {
			mentions(variable.Type(), visit)
		}
	case *types.Struct:
		for field := range t.Fields() {
			if isVisible(field) {
				mentions(field.Type(), visit)
			}
		}
	case *types.Interface:
		for method := range t.ExplicitMethods() {
			mentions(method.Type(), visit)
		}
		for embedded := range t.EmbeddedTypes() {
			mentions(embedded, visit)
		}
	case *types.Union:
		for term := range t.Terms() {
			mentions(term.Type(), visit)
		}
	}
}

// isVisible includes embedded fields, which may bring exported fields and methods with them.
func isVisible(field *types.Var) bool { return field.Exported() || field.Embedded() }

// mentionsInternal is the rule for what no outside program can use. A public type that is defined
// in terms of an internal one counts as internal too. A struct does not: a program can use its
// other fields, so each field is judged alone.
func mentionsInternal(t types.Type) (found bool) {
	seen := map[named]bool{}
	var visit func(named)
	visit = func(n named) {
		home := n.Obj().Pkg()
		if seen[n] || home == nil || !strings.HasPrefix(home.Path(), module+"/") {
			return
		}
		seen[n] = true
		if isInternal(home.Path()) {
			found = true
		} else if _, isStruct := definition(n).(*types.Struct); !isStruct {
			mentions(definition(n), visit)
		}
	}
	mentions(t, visit)
	return found
}

func definition(n named) types.Type {
	if alias, ok := n.(*types.Alias); ok {
		return alias.Rhs()
	}
	return n.Underlying()
}

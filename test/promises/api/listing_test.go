package api_test

import (
	"bytes"
	"fmt"
	"go/constant"
	"go/format"
	"go/types"
	"maps"
	"slices"
	"strings"
)

// listing is a package's API as Go declarations without bodies. Unlike export data, any later
// toolchain can read that, and so can a person.
type listing struct {
	pkg     *types.Package
	text    bytes.Buffer
	imports map[string]bool
	// queue holds the exported names, and then the unexported types that they lead to.
	queue []types.Object
	// omitted names what mentions an internal type.
	omitted []string
}

func list(pkg *types.Package) *listing {
	l := &listing{pkg: pkg, imports: map[string]bool{}}
	for _, name := range pkg.Scope().Names() {
		if object := pkg.Scope().Lookup(name); object.Exported() {
			l.queue = append(l.queue, object)
		}
	}
	for i := 0; i < len(l.queue); i++ { //nolint:intrange // The queue grows meanwhile.
		l.declare(l.queue[i])
	}
	return l
}

func (l *listing) source() ([]byte, error) {
	header := fmt.Appendf(nil, "package %s\n\n", l.pkg.Name())
	for _, path := range slices.Sorted(maps.Keys(l.imports)) {
		header = fmt.Appendf(header, "import %q\n", path)
	}
	for _, name := range l.omitted {
		header = fmt.Appendf(header, "\n// Left out, as it mentions an internal type: %s", name)
	}
	return format.Source(slices.Concat(header, []byte("\n\n"), l.text.Bytes()))
}

func (l *listing) omits(name string, t types.Type) bool {
	internal := mentionsInternal(t)
	if internal {
		l.omitted = append(l.omitted, name)
	}
	return internal
}

// spell writes a type, and notes what must be imported or declared for it.
func (l *listing) spell(t types.Type) string {
	mentions(t, func(n named) {
		if object := types.Object(n.Obj()); object.Pkg() == l.pkg && !slices.Contains(l.queue, object) {
			l.queue = append(l.queue, object)
		}
	})
	return types.TypeString(t, func(other *types.Package) string {
		if other == l.pkg {
			return ""
		}
		l.imports[other.Path()] = true
		return other.Name()
	})
}

func (l *listing) signature(f types.Object) string {
	return f.Name() + strings.TrimPrefix(l.spell(f.Type()), "func")
}

func (l *listing) declare(object types.Object) {
	if l.omits(object.Name(), object.Type()) {
		return
	}
	switch object := object.(type) {
	case *types.Const:
		kind, value := l.spell(object.Type()), object.Val().ExactString()
		if strings.HasPrefix(kind, "untyped") {
			kind = ""
		}
		if object.Val().Kind() == constant.Float {
			// The exact form is a fraction, which must not be read as a division of integers.
			value = "1.0 * " + value
		}
		fmt.Fprintf(&l.text, "const %s %s = %s\n", object.Name(), kind, value)
	case *types.Var:
		fmt.Fprintf(&l.text, "var %s %s\n", object.Name(), l.spell(object.Type()))
	case *types.Func:
		fmt.Fprintf(&l.text, "func %s\n", l.signature(object))
	case *types.TypeName:
		l.declareType(object.Type().(named))
	}
}

func (l *listing) declareType(t named) {
	name := t.Obj().Name()
	// A generic type is spelled with its type parameters.
	fmt.Fprintf(&l.text, "type %s ", l.spell(t))
	defined, isDefined := t.(*types.Named)
	if !isDefined {
		fmt.Fprintf(&l.text, "= %s\n", l.spell(definition(t)))
		return
	}
	if fields, isStruct := t.Underlying().(*types.Struct); isStruct {
		l.declareFields(name, fields)
	} else {
		fmt.Fprintln(&l.text, l.spell(t.Underlying()))
	}
	byName := func(a, b *types.Func) int { return strings.Compare(a.Name(), b.Name()) }
	for _, method := range slices.SortedFunc(defined.Methods(), byName) {
		if method.Exported() && !l.omits(name+"."+method.Name(), method.Type()) {
			fmt.Fprintf(&l.text, "func (%s) %s\n", l.spell(method.Signature().Recv().Type()), l.signature(method))
		}
	}
}

func (l *listing) declareFields(name string, fields *types.Struct) {
	fmt.Fprintln(&l.text, "struct {")
	canCompare := true
	for field := range fields.Fields() {
		switch {
		case !isVisible(field) || l.omits(name+"."+field.Name(), field.Type()):
			canCompare = canCompare && types.Comparable(field.Type())
		case field.Embedded():
			fmt.Fprintln(&l.text, l.spell(field.Type()))
		default:
			fmt.Fprintln(&l.text, field.Name(), l.spell(field.Type()))
		}
	}
	// Whether == works is all that a program can tell of the other fields.
	if !canCompare {
		fmt.Fprintln(&l.text, "_ []int // not comparable")
	}
	fmt.Fprintln(&l.text, "}")
}

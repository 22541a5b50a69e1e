package main

import (
	"cmp"
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// pythonType is how Python sees a Go type. The kind decides how a table's column is read.
// A count of samples may be a float, such as 1e6.
type pythonType struct{ kind, annotation, zero string }

var pythonTypes = map[string]pythonType{
	"string":    {"text", "str", ""},
	"bool":      {"bool", "bool", "false"},
	"int":       {"int", "int", "0"},
	"int64":     {"int", "int | float", "0"},
	"uint64":    {"int", "int", "0"},
	"*int64":    {"int", "int | float", ""},
	"float64":   {"float", "float", "0"},
	"*float64":  {"float", "float", ""},
	"Widths":    {"ints", "int | Iterable[int] | str", ""},
	"PerLayer":  {"floats", "float | Iterable[float] | str", ""},
	"Fractions": {"floats", "float | Iterable[float] | str", ""},
	"Exponents": {"floats", "float | Iterable[float] | str", ""},
	"Params":    {"text", "Mapping[str, float] | str", ""},
	"[]string":  {"text", "Sequence[str] | str", ""},
	"shardFlag": {"text", "str", ""},
	"sizeFlag":  {"text", "str", ""},
}

// beyondText lists the flags that take more in Python than the text that the command takes.
var beyondText = map[string]struct{ annotation, help string }{
	"data":         {"Data", "Or (x_train, y_train, x_test, y_test), or (x, y), or a DataFrame with a column of labels."},
	"validation":   {"Data", "Or (x, y), or a DataFrame."},
	"sequence":     {"Sequence[Data] | str", "A list may hold all that data takes."},
	"init":         {"Weights", "Or a result's weights, or the matrices in order."},
	"order":        {"FilePath | Array", "Or an array."},
	"label-column": {"str | int", ""},
	"drop-columns": {"Iterable[str | int] | str | int", ""},
	"header":       {`bool | Literal["yes", "no"]`, ""},
	"save":         {"FilePath", ""},
	"checkpoint":   {"FilePath", ""},
	"curve":        {"bool | FilePath", "True gives the result's curve, and no file."},
	"out":          {"FilePath", ""},
}

func (f flag) pythonType() (pythonType, error) {
	known, ok := pythonTypes[f.goType]
	if !ok {
		return known, fmt.Errorf("--%s is of the new type %s: add that to pythonTypes", f.Name, f.goType)
	}
	return known, nil
}

func (f flag) Keyword() string { return strings.ReplaceAll(f.Name, "-", "_") }

// Parameter is the keyword as it stands in a signature.
func (f flag) Parameter() (string, error) {
	known, err := f.pythonType()
	annotation := cmp.Or(beyondText[f.Name].annotation, known.annotation)
	if choices := f.tag.Get("choices"); choices != "" {
		annotation = `Literal["` + strings.ReplaceAll(choices, ",", `", "`) + `"]`
	}
	if _, required := f.tag.Lookup("required"); required {
		return f.Keyword() + ": " + annotation, err
	}
	return f.Keyword() + ": " + annotation + " | None = None", err
}

// Setting is the Python for the flag's kind and the text of its default.
func (f flag) Setting() (string, error) {
	known, err := f.pythonType()
	return fmt.Sprintf("Setting(%q, %q)", known.kind, cmp.Or(f.tag.Get("default"), known.zero)), err
}

var flagInHelp = regexp.MustCompile(`--sbatch='[^']*'|--[a-z0-9-]+`)

// Doc is the flag's entry under Args.
func (f flag) Doc() string {
	help := flagInHelp.ReplaceAllStringFunc(f.tag.Get("help"), func(name string) string {
		keyword, value, hasValue := strings.Cut(name[2:], "=")
		if hasValue {
			return keyword + "=" + value
		}
		return strings.ReplaceAll(keyword, "-", "_")
	})
	help += " " + beyondText[f.Name].help
	if value := f.tag.Get("default"); value != "" && f.goType == "string" {
		help += " Default: " + strconv.Quote(value) + "."
	} else if value != "" {
		help += " Default: " + value + "."
	}
	return wrap("        "+f.Keyword()+":", strings.ReplaceAll(help, `\`, `\\`))
}

func wrap(line, text string) (wrapped string) {
	const width, indent = 110, "           "
	for word := range strings.FieldsSeq(text) {
		if len(line)+1+len(word) > width {
			wrapped, line = wrapped+line+"\n", indent
		}
		line += " " + word
	}
	return wrapped + line
}

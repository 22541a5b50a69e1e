package settings

import (
	"regexp"
	"slices"
	"strings"
)

// Formulas names the settings whose value is a formula, in the order of a step.
var Formulas = []string{"state", "propose", "score", "cost"}

// IsFormula reports whether a setting is one of [Formulas].
func IsFormula(name string) bool { return slices.Contains(Formulas, name) }

const (
	// Param is the setting that holds all constants of the formulas.
	Param = "param"
	// ParamPrefix and a constant's name make its own key in a plan, and its own column in a table.
	ParamPrefix = Param + "."
)

// IsOneParam reports whether a key or column is that of one constant, such as param.k.
func IsOneParam(name string) bool { return strings.HasPrefix(name, ParamPrefix) }

var lineBreaks = regexp.MustCompile(` *[\t\r\n][ \t\r\n]*`)

// OneLine joins the lines of a formula, for tables and listings. Its meaning stays the same.
func OneLine(formula string) string {
	return strings.Trim(lineBreaks.ReplaceAllString(formula, " "), " ")
}

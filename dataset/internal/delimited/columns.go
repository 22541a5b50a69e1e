package delimited

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/gpurun/gpurun/dataset/internal/text"
)

// ErrNoColumn is wrapped by the error for a wanted column that the table lacks.
var ErrNoColumn = errors.New("no such column")

// use is what a column is read as.
type use uint8

const (
	asInput use = iota
	asLabel
	asNothing
)

func isLabelName(name string) bool {
	return slices.Contains([]string{"label", "labels", "class", "target"}, strings.ToLower(strings.TrimLeft(name, "# ")))
}

func namesLabels(row []string, wanted string) bool {
	return slices.ContainsFunc(row, func(cell string) bool {
		return isLabelName(cell) || (!text.IsValue(cell) && strings.EqualFold(cell, wanted))
	})
}

// assign decides what each column is. A table that validates another, like, follows its example.
func (t *Table) assign(wanted string, like *Table) (err error) {
	if t.label, err = t.findLabel(wanted, like); err != nil {
		return err
	}
	t.uses = make([]use, t.width)
	for column, name := range t.header {
		if column != t.label && (t.isRowName(column, name) || (t.label >= 0 && t.isRemark(column, name))) {
			t.uses[column] = asNothing
		}
	}
	if t.label < 0 {
		t.label, t.guessed = max(0, slices.Index(t.uses, asInput)), true
	}
	t.uses[t.label] = asLabel
	for column, use := range t.uses {
		if use == asInput {
			t.inputs = append(t.inputs, column)
		}
	}
	if len(t.inputs) == 0 {
		return errors.New("it has no column of inputs beside its labels")
	}
	return t.compare(like)
}

// isRowName recognises the index that pandas and R write, and a column of identifiers.
func (t *Table) isRowName(column int, name string) bool {
	unnamed := !slices.ContainsFunc(t.header[:column+1], func(name string) bool { return name != "" })
	name = strings.ToLower(name)
	return (unnamed || name == "unnamed: 0" || name == "id" || name == "index") && (t.label >= 0 || t.identifies(column))
}

// isRemark recognises text about a sample. Other text may be a category that was meant as an input, and is refused.
func (t *Table) isRemark(column int, name string) bool {
	remarks := []string{"remark", "note", "comment", "description", "name", "file", "filename", "path", "date"}
	return slices.Contains(remarks, strings.TrimSuffix(strings.ToLower(name), "s")) &&
		!slices.ContainsFunc(t.rows, func(row []string) bool { return column < len(row) && countNumbers(row[column:column+1]) > 0 })
}

// findLabel returns the labels' column, or -1 if nothing says which it is.
func (t *Table) findLabel(wanted string, like *Table) (int, error) {
	if like != nil && like.header != nil && !like.guessed && t.header == nil && t.width == like.width {
		return like.label, nil
	}
	if wanted != "" {
		return t.findWanted(wanted)
	}
	named := t.columnsWhere(isLabelName)
	switch {
	case len(named) > 1:
		return 0, fmt.Errorf("both %s and %s could hold the labels: choose with --label-column", t.describe(named[0]), t.describe(named[1]))
	case len(named) == 1:
		return named[0], nil
	}
	return -1, nil
}

func (t *Table) findWanted(wanted string) (int, error) {
	named := t.columnsWhere(func(name string) bool { return name == wanted })
	if len(named) == 0 {
		named = t.columnsWhere(func(name string) bool { return strings.EqualFold(name, wanted) })
	}
	number, err := strconv.Atoi(wanted)
	switch {
	case len(named) == 1:
		return named[0], nil
	case len(named) > 1:
		return 0, fmt.Errorf("both %s and %s have that name: give --label-column a number", t.describe(named[0]), t.describe(named[1]))
	case wanted == "last":
		return t.width - 1, nil
	case err == nil && number >= 1 && number <= t.width:
		return number - 1, nil
	case t.header == nil:
		return 0, fmt.Errorf("%w: it has no header, so give a number from 1 to %d, or last", ErrNoColumn, t.width)
	}
	names := t.header
	if len(names) > 12 {
		names = slices.Concat(names[:8], []string{"…"}, names[len(names)-3:])
	}
	return 0, fmt.Errorf("%w: give one of %q, or a number from 1 to %d", ErrNoColumn, names, t.width)
}

func (t *Table) columnsWhere(matches func(name string) bool) (columns []int) {
	for column, name := range t.header {
		if matches(name) {
			columns = append(columns, column)
		}
	}
	return columns
}

// compare makes sure that an input means the same in both tables.
func (t *Table) compare(like *Table) error {
	if like == nil {
		return nil
	}
	if t.guessed && len(t.inputs) == len(like.inputs)-1 {
		return errors.New("it has a column fewer than the training table, so it seems to have no labels: validate with --validation-fraction instead")
	}
	if t.header == nil || like.header == nil || len(t.inputs) != len(like.inputs) {
		return nil
	}
	elsewhere := map[string]bool{}
	for _, name := range like.header {
		elsewhere[name] = true
	}
	for i, column := range t.inputs {
		if name, want := t.header[column], like.header[like.inputs[i]]; name != want && elsewhere[name] {
			return fmt.Errorf("%s stands where the training table has %q: put the columns in the same order", t.describe(column), want)
		}
	}
	return nil
}

func (t *Table) describe(column int) string {
	if column < len(t.header) && t.header[column] != "" {
		return fmt.Sprintf("column %d (%.40q)", column+1, t.header[column])
	}
	return fmt.Sprintf("column %d", column+1)
}

// String says how the table was understood.
func (t *Table) String() string {
	facts := []string{"separated by " + t.separator.String(), "no header", "labels in " + t.describe(t.label)}
	if t.header != nil {
		facts[1] = "a header"
	}
	if t.marks.comma.row != 0 {
		facts = append(facts, "decimal commas")
	}
	for column, use := range t.uses {
		if use == asNothing {
			facts = append(facts, t.describe(column)+" left out")
		}
	}
	return strings.Join(facts, ", ")
}

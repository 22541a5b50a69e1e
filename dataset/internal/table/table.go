package table

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/gpurun/gpurun/dataset/internal/text"
)

// ErrChanged is the error for a file that differs from one reading to the next.
var ErrChanged = errors.New("it changed while it was read")

// Options are what is known of a table from outside it.
type Options struct {
	// Label and Drop are the values of --label-column and --drop-columns.
	Label, Drop string
	// LabelsApart is set if there is a file of labels, so that none are guessed at here.
	LabelsApart bool
	// OneOfSeveral is set if Drop is for other tables too, so that this one may lack its columns.
	OneOfSeveral bool
	// Like is the training table, if this one is to validate it.
	Like *Table
}

// Table reads one sample at a time.
type Table struct {
	plan
	rows   Rows
	layout Layout
	cells  []string
	// identifier is the column that is matched with a file of labels, or -1.
	identifier int
	reading    []Use
	row, read  int
}

// Open decides how to read a table. It calls open twice: to survey the rows, and to read them.
func Open(open func() (Rows, error), options Options) (*Table, error) {
	rows, err := open()
	if err != nil {
		return nil, err
	}
	t := &Table{layout: rows.Layout(), identifier: -1}
	if len(t.layout.Columns) == 0 {
		err = errors.New("it has no columns")
	} else if options.Like == nil {
		t.plan, err = decide(rows, options)
	} else {
		t.plan, err = follow(rows, options)
	}
	_ = rows.Close() // it was only read
	if err != nil {
		return nil, err
	}
	if t.Inputs() == 0 {
		return nil, errors.New("it has no column of inputs beside its labels")
	}
	t.reading, t.cells = slices.Clone(t.uses), make([]string, len(t.uses))
	if t.label < 0 && t.uses[0] == AsNothing && t.layout.Columns[0].Kind == Plain && !slices.Contains(t.drops.columns, 0) {
		t.identifier, t.reading[0] = 0, AsText
	}
	if t.rows, err = open(); err != nil {
		return nil, err
	}
	if !slices.Equal(t.rows.Layout().Columns, t.layout.Columns) {
		t.Close()
		return nil, ErrChanged
	}
	return t, nil
}

// Close ends the reading. The table can still be described and followed.
func (t *Table) Close() { _ = t.rows.Close() }

// Layout returns what the file says of its columns.
func (t *Table) Layout() Layout { return t.layout }

// Inputs returns the number of values in a sample.
func (t *Table) Inputs() (inputs int) {
	for _, column := range t.columns(AsInput) {
		if declared := t.layout.Columns[column]; declared.Kind == Block {
			inputs += declared.Values
		} else {
			inputs++
		}
	}
	return inputs
}

// InputNames returns those of the columns of inputs, in lower case, or nil if they have none.
func (t *Table) InputNames() []string { return t.layout.inputNames(t.plan) }

// HasLabels reports whether a column holds them.
func (t *Table) HasLabels() bool { return t.label >= 0 }

// Guessed reports whether nothing but the rows chose the labels' column.
func (t *Table) Guessed() bool { return t.guessed }

// Where names the cell of the last label.
func (t *Table) Where() string { return fmt.Sprintf("row %d, %s", t.row, t.layout.describe(t.label)) }

// Next reads a sample's inputs, all of them finite, or returns io.EOF after the last. It returns
// the label or, for a table without them, the row's identifier if there is one.
func (t *Table) Next(values []float32) (key string, err error) {
	t.read++
	if t.row, err = t.rows.Next(t.reading, values, t.cells); err != nil {
		return "", t.advise(err)
	}
	if column := max(t.label, t.identifier); column >= 0 {
		return t.cells[column], nil
	}
	return "", nil
}

// advise adds the flag that gets past a bad cell.
func (t *Table) advise(err error) error {
	cell, ok := errors.AsType[*CellError](err)
	switch {
	case !ok || cell.Column >= len(t.uses) || t.uses[cell.Column] != AsInput || len(t.columns(AsInput)) == 1:
		return t.layout.explain(err)
	case t.read == 1 && !t.layout.Named && !text.IsValue(cell.Text):
		return fmt.Errorf("%w; if that row names the columns, add --header yes", t.layout.explain(err))
	}
	label := -1
	if t.guessed {
		label = t.label
	}
	return fmt.Errorf("%w; to leave the column out, add %s", t.layout.explain(err), t.layout.flags(label, t.drops, cell.Column))
}

// Inferred returns a clause for each thing that was inferred or left out without the user's word.
func (t *Table) Inferred() []string { return slices.Concat(t.rows.Layout().Inferred, t.inferred) }

// String says how the table was understood.
func (t *Table) String() string {
	facts := slices.Clone(t.rows.Layout().Form)
	if t.label >= 0 {
		// What shows only in reading, such as the decimal mark, comes after.
		facts = slices.Insert(facts, min(len(facts), len(t.layout.Form)), "labels in "+t.layout.describe(t.label))
	}
	if left := t.columns(AsNothing); len(left) > 0 {
		facts = append(facts, t.layout.list(left)+" left out")
	}
	return strings.Join(facts, ", ")
}

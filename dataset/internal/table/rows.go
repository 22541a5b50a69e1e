// Package table turns the rows of a table, in any format, into labelled samples.
//
// A format says what its file declares ([Layout]) and hands over cells ([Rows]). This package
// decides which column holds the labels and which are left out. It surveys the rows first, and
// refuses what they leave open, naming the flags that settle it.
package table

import "fmt"

// MaxInputs is the most that a sample may have, and MaxColumns leaves room for a label and an identifier beside them.
const (
	MaxInputs  = 1 << 20
	MaxColumns = MaxInputs + 2
)

// Rows is a table that is read once, from the top.
type Rows interface {
	// Layout may be asked at any time. Only its Form and Inferred may change as rows are read.
	Layout() Layout
	// Next reads a row, and returns its number for messages, or io.EOF after the last. uses and cells
	// have a place for each column, and uses may change between calls.
	//
	// The numbers of the columns used AsInput go into values, one after another, and are all finite.
	// A cell that cannot give them is a [*CellError]. The cell of a column used AsText goes into
	// cells, as UTF-8, with a decimal point if it is a number, and empty if it has no value.
	Next(uses []Use, values []float32, cells []string) (row int, err error)
	Close() error
}

// Use is what a column is read as.
type Use uint8

// The uses. Only a column whose Kind is not Block or Unreadable is read AsText.
const (
	AsInput Use = iota
	AsText
	AsNothing
)

// Layout is what a file says of its columns.
type Layout struct {
	Columns []Column
	// Named is set if the columns have names.
	Named bool
	// Form says how the file was understood, in phrases such as "separated by tabs". Inferred has
	// those of them that a user should hear of without asking.
	Form, Inferred []string
}

// Column describes one column.
type Column struct {
	Name string
	Kind Kind
	// Values is the number of inputs in each cell of a Block.
	Values int
	// ClassNames lists, for people, what the numbers in a column of Classes stand for.
	ClassNames string
}

// Kind is what a file declares a column to hold.
type Kind uint8

// The kinds.
const (
	// Plain cells are numbers or words. Only the rows show which.
	Plain Kind = iota
	// Categories are declared to take one of a few values, which may be numbers.
	Categories
	// Classes are declared to be labels.
	Classes
	// RowNames are declared to identify the rows, as the index of a pandas DataFrame does.
	RowNames
	// Block cells hold several inputs each: an image or a list.
	Block
	// Unreadable cells are of a type that is neither numbers nor labels. They can only be left out.
	Unreadable
)

// CellError is a cell that gives no finite inputs.
type CellError struct {
	// Row is as Next would have returned it, and Column counts from 0.
	Row, Column int
	// Text is the cell, which is empty if it has no value. Problem, if set, is said in its place, and
	// completes a sentence that starts with the cell, such as "is not a PNG image".
	Text, Problem string
}

func (e *CellError) Error() string {
	return fmt.Sprintf("row %d, column %d %s", e.Row, e.Column+1, e.problem())
}

func (e *CellError) problem() string {
	if e.Problem != "" {
		return e.Problem
	}
	return fmt.Sprintf("is %.40q", e.Text)
}

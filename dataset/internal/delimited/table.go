// Package delimited reads labelled samples from CSV and its relatives, as people save them.
//
// The first rows decide the layout, and every later row must keep to it. Cells are split here
// and not by encoding/csv, which makes a string of every one of a data set's millions of cells.
package delimited

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/gpurun/gpurun/dataset/internal/text"
)

const (
	maxColumns = 1<<20 + 2
	// The layout is told from at most this many rows, and from fewer if they are this many bytes.
	sampledRows, sampledBytes = 200, 128 << 10
)

// Table reads one sample at a time.
type Table struct {
	layout
	lines *text.Lines
	ahead []line

	uses    []use
	inputs  []int
	label   int
	guessed bool

	marks     marks
	row, read int
	// These are the last rows whose labels went beyond ASCII, in UTF-8 and otherwise.
	unicodeRow, legacyRow int
}

// Open works out a table's layout. The labels are in the wanted column if that is not empty.
// like is the training table if this one is to validate it, and nil otherwise.
func Open(source io.Reader, wanted string, like *Table) (*Table, error) {
	t := &Table{lines: text.NewLines(source)}
	for size := 0; len(t.ahead) < sampledRows && (size < sampledBytes || (len(t.ahead) < 8 && size < text.MaxLine)); {
		row, err := nextLine(t.lines)
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		t.ahead, size = append(t.ahead, line{row.number, bytes.Clone(row.text)}), size+len(row.text)
	}
	var err error
	if t.layout, err = detect(t.ahead, wanted); err != nil {
		return nil, err
	}
	t.ahead = t.ahead[t.titles:]
	if err := t.assign(wanted, like); err != nil {
		return nil, err
	}
	return t, nil
}

// Inputs returns the number of values in a sample.
func (t *Table) Inputs() int { return len(t.inputs) }

// Guessed reports whether the labels' column was chosen only for being the first.
func (t *Table) Guessed() bool { return t.guessed }

// Where names the cell of the last label.
func (t *Table) Where() string { return t.at(t.label) }

func (t *Table) at(column int) string { return fmt.Sprintf("row %d, %s", t.row, t.describe(column)) }

// Next reads a sample's inputs, all of them finite, and returns its label, or io.EOF after the last.
func (t *Table) Next(values []float32) (label string, err error) {
	row, err := t.nextRow()
	if errors.Is(err, io.EOF) {
		if err := t.marks.check(t.separator, t.read); err != nil {
			return "", err
		}
	}
	if err != nil {
		return "", err
	}
	t.row, t.read = row.number, t.read+len(values)
	cell, err := t.parse(row.text, values)
	if err != nil {
		return "", err
	}
	return t.labelOf(cell)
}

func (t *Table) nextRow() (row line, err error) {
	for {
		if len(t.ahead) > 0 {
			row, t.ahead = t.ahead[0], t.ahead[1:]
		} else if row, err = nextLine(t.lines); err != nil {
			return row, err
		}
		if !isComment(row.text) {
			return row, nil
		}
	}
}

// parse reads a row's inputs and returns the cell of its label.
func (t *Table) parse(row []byte, values []float32) (label []byte, err error) {
	rest, more := row, true
	for column := 0; column < len(t.uses); column++ {
		if !more && t.uses[column] != asNothing {
			return nil, t.wrongWidth(row)
		}
		if t.uses[column] == asInput {
			// Runs of inputs end where another use begins; the last cell has no separator to end it.
			cells, used := smallWholes(rest, byte(t.separator), t.uses[column:len(t.uses)-1], values)
			column, rest, values = column+cells, rest[used:], values[cells:]
		}
		var cell []byte
		cell, rest, more = t.separator.cut(rest)
		switch t.uses[column] {
		case asInput:
			if values[0], err = t.number(cell, column); err != nil {
				return nil, t.blame(err, row, more, column)
			}
			values = values[1:]
		case asLabel:
			label = cell
		case asNothing:
		}
	}
	if more && len(t.separator.split(rest)) > 0 {
		return nil, t.wrongWidth(row)
	}
	return label, nil
}

// smallWholes is the fast path for images: it reads inputs for as long as they are a few bare digits.
func smallWholes(row []byte, separator byte, uses []use, values []float32) (cells, used int) {
	const exactDigits = 7
	value := int32(0)
	for i, b := range row {
		if digit := b - '0'; digit <= 9 {
			value = 10*value + int32(digit)
			continue
		}
		if b != separator || i == used || i-used > exactDigits || cells == len(uses) || uses[cells] != asInput {
			break
		}
		values[cells] = float32(value)
		cells, used, value = cells+1, i+1, 0
	}
	return cells, used
}

func (t *Table) number(cell []byte, column int) (float32, error) {
	value, ok := text.ShortDecimal(cell)
	if !ok {
		value, ok = text.Number(string(cell))
	}
	switch {
	case len(cell) == 0:
		return 0, fmt.Errorf("%s is empty: fill it in, or remove the row", t.at(column))
	case !ok && text.IsMissing(string(cell)):
		return 0, fmt.Errorf("%s has no value (%q): fill it in, or remove the row", t.at(column), text.Word(cell))
	case !ok && t.guessed && t.read == len(t.inputs):
		return 0, fmt.Errorf("%s is %.40q, not a number; if that column holds the labels, add --label-column %d", t.at(column), text.Word(cell), column+1)
	case !ok:
		return 0, fmt.Errorf("%s is %.40q, not a plain number: inputs take no words, units or separators of thousands", t.at(column), text.Word(cell))
	case !(math.Abs(float64(float32(value))) <= math.MaxFloat32):
		return 0, fmt.Errorf("%s is %.40q, and inputs must be finite as a float32", t.at(column), text.Word(cell))
	}
	return float32(value), t.marks.note(cell, t.row, column)
}

// blame prefers to say that a row ends early, when that is why a cell is bad.
func (t *Table) blame(err error, row []byte, more bool, column int) error {
	if !more && column < t.width-1 {
		return t.wrongWidth(row)
	}
	return err
}

func (t *Table) wrongWidth(row []byte) error {
	cells := len(t.separator.split(row))
	err := fmt.Errorf("row %d ends at column %d, but the table has %d columns", t.row, cells, t.width)
	if _, next := t.nextRow(); cells < t.width && errors.Is(next, io.EOF) {
		return fmt.Errorf("%w: the file is cut off, or ends with a note that must go", err)
	}
	return err
}

// labelOf gives a label that is a number a decimal point.
func (t *Table) labelOf(raw []byte) (string, error) {
	cell := text.Word(raw)
	if !utf8.Valid(raw) {
		t.legacyRow = t.row
	} else if utf8.RuneCount(raw) < len(raw) {
		t.unicodeRow = t.row
	}
	if t.legacyRow != 0 && t.unicodeRow != 0 {
		return "", fmt.Errorf("the label in row %d is in UTF-8 but that in row %d is not: save the whole table as UTF-8", t.unicodeRow, t.legacyRow)
	}
	if cell == "" {
		return "", fmt.Errorf("%s, the label, is empty: fill it in, or remove the row", t.Where())
	}
	if value, ok := text.Number(cell); ok && strings.ContainsAny(cell, ",−") {
		return strconv.FormatFloat(value, 'f', -1, 64), nil
	}
	return cell, nil
}

// IsTable reports whether text starts with rows of numbers, as notes, scripts and logs do not.
func IsTable(source io.Reader) bool {
	t, err := Open(source, "last", nil)
	if err != nil {
		return false
	}
	regular := 0
	for _, row := range t.rows {
		if len(row) == t.width && countNumbers(row) >= max(1, t.width-2, (t.width+1)/2) {
			regular++
		}
	}
	return regular > 1 && 2*regular > len(t.rows)+t.titles
}

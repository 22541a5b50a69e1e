// Package delimited reads CSV and its relatives, as people save them.
//
// The first rows decide the layout, and every later row must keep to it. Cells are split here
// and not by encoding/csv, which makes a string of every one of a data set's millions of cells.
package delimited

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/gpurun/gpurun/dataset/internal/table"
	"github.com/gpurun/gpurun/dataset/internal/text"
)

// The layout is told from at most this many rows, and from fewer if they are this many bytes.
const sampledRows, sampledBytes = 200, 128 << 10

// Hints help to tell a header from a sample.
type Hints struct {
	// Header is "yes" or "no" if the user said which it is.
	Header string
	// Label is the name that the user gave for the labels' column.
	Label string
	// Like is the layout of the training table, if this one is to validate it.
	Like *table.Layout
}

// rows implements [table.Rows].
type rows struct {
	layout
	lines *text.Lines
	ahead []line

	marks     marks
	encodings []encodings
	// row is the number of the last row. samples and inputs count what has been read.
	row, samples, inputs int
}

// Open works out a table's layout. Closing the rows does not close the source.
func Open(source io.Reader, hints Hints) (table.Rows, error) {
	r, err := open(source, hints)
	if err != nil {
		return nil, err
	}
	return r, nil
}

func (r *rows) Close() error { return nil }

func open(source io.Reader, hints Hints) (r *rows, err error) {
	r = &rows{lines: text.NewLines(source)}
	for size := 0; len(r.ahead) < sampledRows && (size < sampledBytes || (len(r.ahead) <= enoughRows && size < text.MaxLine)); {
		row, err := nextLine(r.lines)
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		r.ahead, size = append(r.ahead, line{row.number, bytes.Clone(row.text)}), size+len(row.text)
	}
	if r.layout, err = detect(r.ahead, hints); err != nil {
		return nil, err
	}
	r.ahead, r.encodings = r.ahead[r.titles:], make([]encodings, r.width)
	return r, nil
}

func (r *rows) Layout() table.Layout {
	layout := table.Layout{Columns: make([]table.Column, r.width), Named: r.header != nil, Inferred: r.inferred}
	for column, name := range r.header {
		layout.Columns[column].Name = name
	}
	layout.Form = []string{"separated by " + r.separator.String(), "no header"}
	if layout.Named {
		layout.Form[1] = "a header"
	}
	if r.marks.comma.row != 0 {
		layout.Form = append(layout.Form, "decimal commas")
	}
	return layout
}

func (r *rows) Next(uses []table.Use, values []float32, cells []string) (int, error) {
	row, err := r.nextRow()
	if errors.Is(err, io.EOF) {
		if err := errors.Join(r.marks.check(r.separator, r.inputs), r.counts.check(r.samples)); err != nil {
			return 0, err
		}
	}
	if err != nil {
		return 0, err
	}
	r.row, r.samples, r.inputs = row.number, r.samples+1, r.inputs+len(values)
	return r.row, r.parse(row.text, uses, values, cells)
}

func (r *rows) nextRow() (row line, err error) {
	for {
		if len(r.ahead) > 0 {
			row, r.ahead = r.ahead[0], r.ahead[1:]
		} else if row, err = nextLine(r.lines); err != nil {
			return row, err
		}
		if !isComment(row.text) {
			return row, nil
		}
	}
}

func (r *rows) parse(row []byte, uses []table.Use, values []float32, cells []string) (err error) {
	rest, more, last := row, true, len(uses)-1
	for column := 0; column <= last; column++ {
		// A row may end before its remarks, but not before a number: the other cells may have shifted.
		if !more && (uses[column] == table.AsInput || column <= r.lastNumber) {
			return r.wrongWidth(row)
		}
		// The fast paths leave out the last cell, which has no separator to end it.
		passed, used := 0, 0
		switch uses[column] {
		case table.AsInput:
			passed, used = smallWholes(rest, byte(r.separator), uses[column:last], values)
			values = values[passed:]
		case table.AsNothing:
			passed, used = r.separator.skip(rest, uses[column:last])
		}
		column += passed
		var cell []byte
		cell, rest, more = r.separator.cut(rest[used:])
		switch uses[column] {
		case table.AsInput:
			if values[0], err = r.number(cell, column); err != nil {
				if !more && column < last {
					return r.wrongWidth(row) // that is why the cell is bad
				}
				return err
			}
			values = values[1:]
		case table.AsText:
			if cells[column], err = r.word(cell, column); err != nil {
				return err
			}
		}
	}
	if more && len(r.separator.split(rest)) > 0 {
		return r.wrongWidth(row)
	}
	return nil
}

// smallWholes is the fast path for images: it reads inputs for as long as they are a few bare digits.
func smallWholes(row []byte, separator byte, uses []table.Use, values []float32) (cells, used int) {
	const exactDigits = 7
	value := int32(0)
	for i, b := range row {
		if digit := b - '0'; digit <= 9 {
			value = 10*value + int32(digit)
			continue
		}
		if b != separator || i == used || i-used > exactDigits || cells == len(uses) || uses[cells] != table.AsInput {
			break
		}
		values[cells] = float32(value)
		cells, used, value = cells+1, i+1, 0
	}
	return cells, used
}

func (r *rows) number(cell []byte, column int) (float32, error) {
	value, ok := text.ShortDecimal(cell)
	if !ok {
		value, ok = text.Number(string(cell))
	}
	if !ok || !text.FitsInput(value) {
		return 0, &table.CellError{Row: r.row, Column: column, Text: text.Word(cell)}
	}
	return float32(value), r.marks.note(cell, r.row, column)
}

// word gives a cell that is a number a decimal point.
func (r *rows) word(raw []byte, column int) (string, error) {
	cell := text.Word(raw)
	if strings.ContainsAny(cell, ",−") {
		if value, ok := text.Number(cell); ok {
			return strconv.FormatFloat(value, 'f', -1, 64), nil
		}
	}
	if r.inputs == 0 {
		return cell, nil // a survey also reads text that will be left out
	}
	return cell, r.encodings[column].note(raw, r.row, column)
}

func (r *rows) wrongWidth(row []byte) error {
	cells := len(r.separator.split(row))
	err := fmt.Errorf("row %d ends at column %d, but the table has %d columns", r.row, cells, r.width)
	if _, next := r.nextRow(); cells < r.width && errors.Is(next, io.EOF) {
		return fmt.Errorf("%w: the file is cut off, or ends with a note that must go", err)
	} else if r.samples == 1 {
		return fmt.Errorf("%w: complete it, or start it with \"# \" if it is no sample", err)
	}
	return err
}

// IsTable reports whether text starts with rows of numbers, as notes, scripts and logs do not.
func IsTable(source io.Reader) bool {
	r, err := open(source, Hints{Like: &table.Layout{}}) // a table to follow settles any doubt about the header
	if err != nil {
		return false
	}
	regular := slices.DeleteFunc(slices.Clone(r.first), func(row []string) bool {
		return len(row) != r.width || countNumbers(row) < max(1, r.width-2, (r.width+1)/2)
	})
	return len(regular) > 1 && 2*len(regular) > len(r.first)+r.titles
}

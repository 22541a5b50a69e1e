// Package arff reads Weka's Attribute-Relation File Format as a table.
//
// It follows "ARFF (stable version)" in the Weka wiki. A header declares each column's name and
// type. Below @data, a row gives either every value in order or, in braces, pairs of a column's
// index from 0 and its value.
package arff

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/gpurun/gpurun/dataset/internal/table"
	"github.com/gpurun/gpurun/dataset/internal/text"
)

type rows struct {
	lines      *text.Lines
	columns    []table.Column
	attributes []attribute
	// tokens and expanded are reused from row to row.
	tokens, expanded []token
	sparse           bool
}

// Open reads the header. Closing the rows does not close the source.
func Open(source io.Reader) (table.Rows, error) {
	r := &rows{lines: text.NewLines(source)}
	if err := r.readHeader(); err != nil {
		return nil, err
	}
	return r, nil
}

func (r *rows) Close() error { return nil }

func (r *rows) Layout() table.Layout {
	form := "ARFF"
	if r.sparse {
		form = "sparse ARFF"
	}
	return table.Layout{Columns: r.columns, Named: true, Form: []string{form}}
}

// nextTokens returns those of the next line that has any.
func (r *rows) nextTokens() ([]token, error) {
	for {
		line, err := r.lines.Next()
		if err != nil {
			return nil, err
		}
		if r.tokens, err = split(r.tokens[:0], line); err != nil {
			return nil, fmt.Errorf("row %d %w", r.lines.Number(), err)
		}
		if len(r.tokens) > 0 {
			return r.tokens, nil
		}
	}
}

func (r *rows) Next(uses []table.Use, values []float32, cells []string) (row int, err error) {
	tokens, err := r.nextTokens()
	if err != nil {
		return 0, err
	}
	row = r.lines.Number()
	if tokens, err = r.arrange(tokens); err != nil {
		return row, fmt.Errorf("row %d %w", row, err)
	}
	for column, use := range uses {
		if use == table.AsNothing {
			continue
		}
		cell, attribute := tokens[column], &r.attributes[column]
		var value float32
		var problem string
		switch {
		case cell.isMissing() && use == table.AsInput:
			return row, &table.CellError{Row: row, Column: column}
		case cell.isMissing():
			cell = token{}
		case attribute.declared != nil && !attribute.declared[string(cell.text)]:
			problem = "which is not among the values that its @attribute line declares"
		case use == table.AsInput:
			var finite bool
			if value, finite = number(cell.text); !finite {
				return row, &table.CellError{Row: row, Column: column, Text: text.Word(cell.text)}
			}
		case attribute.numeric && !isNumber(cell.text):
			problem = "but its @attribute line declares numbers"
		}
		switch {
		case problem != "":
			word := text.Word(cell.text)
			return row, &table.CellError{Row: row, Column: column, Text: word, Problem: fmt.Sprintf("is %.40q, %s", word, problem)}
		case use == table.AsInput:
			values[0], values = value, values[1:]
		default:
			cells[column] = text.Word(cell.text)
		}
	}
	return row, nil
}

// arrange returns a token for each column.
func (r *rows) arrange(tokens []token) ([]token, error) {
	count := len(tokens)
	if count > 3 && tokens[count-3].is("{") && tokens[count-1].is("}") {
		return nil, fmt.Errorf("gives its sample the weight {%.40s}, and weights are not used: remove them", text.Word(tokens[count-2].text))
	}
	switch {
	case count > 1 && tokens[0].is("{") && tokens[count-1].is("}") && !slices.ContainsFunc(tokens[1:count-1], token.isBrace):
		return r.expand(tokens[1 : count-1])
	case slices.ContainsFunc(tokens, token.isBrace):
		return nil, errBraces
	case count < len(r.columns):
		return nil, fmt.Errorf("ends at column %d, but the header declares %d: it is cut off, or lacks a ? for a missing value", count, len(r.columns))
	case count > len(r.columns):
		return nil, fmt.Errorf("has %d values, but the header declares %d: numbers take a decimal point, and a value with spaces needs quotes", count, len(r.columns))
	}
	return tokens, nil
}

var errBraces = errors.New("has braces that do not enclose it: it is cut off, or a value with a brace needs quotes")

// expand fills in what a sparse row omits.
func (r *rows) expand(pairs []token) ([]token, error) {
	r.sparse, r.expanded = true, r.expanded[:0]
	for i := range r.attributes {
		r.expanded = append(r.expanded, r.attributes[i].omitted)
	}
	last := -1
	for pair := range slices.Chunk(pairs, 2) {
		column, err := strconv.Atoi(string(pair[0].text))
		switch {
		case err != nil || len(pair) < 2:
			return nil, fmt.Errorf("has %.40q where a sparse row has an index and then a value", text.Word(pair[0].text))
		case column < 0 || column >= len(r.columns):
			return nil, fmt.Errorf("has the index %d, but the attributes have those from 0 to %d", column, len(r.columns)-1)
		case column <= last:
			return nil, fmt.Errorf("has the index %d after %d, and indices must increase", column, last)
		}
		r.expanded[column], last = pair[1], column
	}
	return r.expanded, nil
}

// ARFF has no decimal comma, so one in quotes may as well separate thousands.
func isNumber(cell []byte) bool {
	_, ok := text.PointNumber(cell)
	return ok
}

func number(cell []byte) (_ float32, finite bool) {
	value, ok := text.PointNumber(cell)
	return float32(value), ok && text.FitsInput(value)
}

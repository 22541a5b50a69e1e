// Package parquet reads Parquet files as the rows of a table.
//
// A file is a series of row groups, followed by a footer that describes them. A row group has a
// chunk for each leaf of the schema, and a chunk is a series of compressed pages. A page holds
// entries: a value or a gap, with a definition level that says how much of the path to the leaf is
// present, and a repetition level that says in which list the entry continues (0 starts a row).
//
// Each column has a [cursor], which takes entries in batches and moves only when the column is used.
// parquet-go decodes the schema and the pages, but sees a page only once guard.go has passed it.
package parquet

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/gpurun/gpurun/dataset/internal/table"
	"github.com/gpurun/gpurun/internal/hostmem"
)

const maxInputs = table.MaxInputs

// Piece is one file of a table.
type Piece struct {
	Name string
	io.ReaderAt
	Size int64
}

// Is reports whether a file that starts with these bytes is Parquet, encrypted or not.
func Is(start []byte) bool {
	if !bytes.HasPrefix(start, []byte(magic)) && !bytes.HasPrefix(start, []byte(encryptedMagic)) {
		return false
	}
	// A table of text may start with a name such as PAR1 or PARENT. A page's header has control characters.
	return len(start) == len(magic) || bytes.ContainsFunc(start, func(r rune) bool {
		return r < ' ' && r != '\t' && r != '\n' && r != '\r'
	})
}

// Open reads the shards of one table, in order. It reads their footers, and the first page of each
// column of lists or bytes. Closing the result does not close the pieces.
func Open(pieces []Piece) (table.Rows, error) {
	if len(pieces) == 0 {
		return nil, errors.New("there is no Parquet file to read")
	}
	// The samples may take the other three quarters of the memory.
	r := &rows{shards: len(pieces), memory: budget{limit: int(min(hostmem.Limit()/4, 1<<40))}}
	for _, piece := range pieces {
		if err := r.add(piece); err != nil {
			return nil, r.inShard(piece, err)
		}
	}
	if err := r.describe(); err != nil {
		return nil, err
	}
	return r, nil
}

type rows struct {
	shards  int
	columns []column
	groups  []*group // those that are not finished, without the empty ones
	count   int      // of the rows of all shards
	read    int
	layout  table.Layout
	memory  budget
}

// add appends a shard's row groups.
func (r *rows) add(piece Piece) error {
	footer, err := readFooter(piece)
	if err != nil {
		return err
	}
	columns, leaves, err := readSchema(footer.Schema)
	if err != nil {
		return err
	}
	if err := declare(columns, footer.KeyValueMetadata); err != nil {
		return err
	}
	if r.columns == nil {
		r.columns = columns
	} else if err := agree(r.columns, columns); err != nil {
		return err
	}
	groups, err := groupsOf(footer, piece, columns, leaves, r.count)
	r.groups, r.count = append(r.groups, groups...), r.count+int(footer.NumRows)
	return err
}

// agree checks a shard's columns against those of the first. Widths of numbers and whether a cell
// may be null can differ, as writers choose them from the values at hand.
func agree(first, other []column) error {
	const advice = "; the shards of a table must have the same columns"
	if len(first) != len(other) {
		return fmt.Errorf("it has %d columns, and the first shard has %d"+advice, len(other), len(first))
	}
	for i := range first {
		switch a, b := &first[i], &other[i]; {
		case a.Name != b.Name:
			return fmt.Errorf("column %d is %.40q, and in the first shard it is %.40q"+advice, i+1, b.Name, a.Name)
		case a.content != b.content || a.Kind != b.Kind || a.leaf.maxRepetition != b.leaf.maxRepetition ||
			a.leaf.meaning.isNumber() != b.leaf.meaning.isNumber():
			return fmt.Errorf("column %d (%.40q) has another type than in the first shard"+advice, i+1, a.Name)
		case a.ClassNames != b.ClassNames:
			return fmt.Errorf("column %d (%.40q) declares other classes than in the first shard"+advice, i+1, a.Name)
		}
	}
	return nil
}

// describe completes the layout with what only the first rows show.
func (r *rows) describe() error {
	r.layout = table.Layout{Named: true, Form: []string{"Parquet"}}
	for i := range r.columns {
		c := &r.columns[i]
		c.cursor = cursor{column: i, batchSize: batchSize(len(r.columns)), memory: share{budget: &r.memory}}
		if len(r.groups) > 0 {
			if err := c.measure(r.groups[0]); err != nil {
				return r.inColumn(i, err)
			}
		}
		r.layout.Columns = append(r.layout.Columns, c.Column)
		if phrase := c.picture.String() + " images"; c.picture != (picture{}) && !slices.Contains(r.layout.Form, phrase) {
			r.layout.Form = append(r.layout.Form, phrase)
		}
	}
	return nil
}

func (r *rows) Layout() table.Layout { return r.layout }

func (r *rows) Next(uses []table.Use, values []float32, cells []string) (int, error) {
	if r.read == r.count {
		return 0, io.EOF
	}
	if r.read == r.groups[0].end {
		r.groups = r.groups[1:]
	}
	group, row := r.groups[0], r.read
	r.read++
	for i, use := range uses {
		var err error
		switch c := &r.columns[i]; {
		case use == table.AsNothing:
		case use == table.AsText:
			cells[i], err = c.text(group, row)
		case c.Kind == table.Block:
			err = c.block(group, row, values[:c.Values])
			values = values[c.Values:]
		case c.Kind == table.Classes:
			values[0], err = c.classNumber(group, row)
			values = values[1:]
		default:
			values[0], err = c.number(group, row)
			values = values[1:]
		}
		if err != nil {
			return r.read, r.inColumn(i, err)
		}
	}
	return r.read, nil
}

func (r *rows) Close() error {
	for i := range r.columns {
		r.columns[i].cursor.release()
	}
	return nil
}

// inColumn says where in the current row an error arose.
func (r *rows) inColumn(column int, err error) error {
	if cell, ok := errors.AsType[*table.CellError](err); ok {
		cell.Row, cell.Column = r.read, column
		return cell
	}
	return r.inShard(r.groups[0].piece, fmt.Errorf("column %d (%.40q): %w", column+1, r.columns[column].Name, err))
}

func (r *rows) inShard(piece Piece, err error) error {
	if r.shards == 1 {
		return err
	}
	return fmt.Errorf("shard %s: %w", piece.Name, err)
}

// damaged is the error for a file that contradicts itself or the specification.
func damaged(format string, args ...any) error {
	return fmt.Errorf("it is damaged (%s); copy or download it again", fmt.Sprintf(format, args...))
}

// unsupported is the error for a part of the specification that today's writers do not use.
func unsupported(what string) error {
	return fmt.Errorf("it uses %s, which gpurun does not read; save it again with pandas or pyarrow", what)
}

// badCell is a [*table.CellError] that Next has yet to give its place.
func badCell(format string, args ...any) error {
	return &table.CellError{Problem: fmt.Sprintf(format, args...)}
}

package parquet

import (
	"bytes"
	"errors"
	"io"
	"os"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	parquetgo "github.com/parquet-go/parquet-go"

	"github.com/gpurun/gpurun/dataset/internal/table"
)

// written returns a file with a row for each struct.
func written[Row any](t testing.TB, rows []Row, options ...parquetgo.WriterOption) []byte {
	t.Helper()
	var file bytes.Buffer
	if err := parquetgo.Write(&file, rows, options...); err != nil {
		t.Fatal(err)
	}
	return file.Bytes()
}

type oneColumn[T any] struct {
	X T `parquet:"x"`
}

// writtenColumn returns a file of one column.
func writtenColumn[T any](t testing.TB, cells ...T) []byte {
	t.Helper()
	rows := make([]oneColumn[T], len(cells))
	for i, cell := range cells {
		rows[i].X = cell
	}
	return written(t, rows)
}

func testdata(t testing.TB, name string) []byte {
	t.Helper()
	file, err := os.ReadFile("testdata/" + name + ".parquet")
	if err != nil {
		t.Fatal(err)
	}
	return file
}

// piecesOf names the files a, b and so on.
func piecesOf(files ...[]byte) []Piece {
	var pieces []Piece
	for i, file := range files {
		pieces = append(pieces, Piece{Name: string(rune('a' + i)), ReaderAt: bytes.NewReader(file), Size: int64(len(file))})
	}
	return pieces
}

func opened(t testing.TB, files ...[]byte) table.Rows {
	t.Helper()
	rows, err := Open(piecesOf(files...))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { equal(t, "error of Close", rows.Close(), nil) })
	return rows
}

// reader has what Next needs. It reads no column until it is told to.
type reader struct {
	table.Rows
	uses   []table.Use
	values []float32
	cells  []string
}

func readerOf(rows table.Rows) *reader {
	r := &reader{Rows: rows}
	for _, column := range rows.Layout().Columns {
		r.uses, r.cells = append(r.uses, table.AsNothing), append(r.cells, "")
		r.values = append(r.values, make([]float32, max(1, column.Values))...)
	}
	return r
}

// useAll reads every column that can be read: blocks as inputs, and the others as told.
func (r *reader) useAll(use table.Use) *reader {
	for i, column := range r.Layout().Columns {
		if column.Kind == table.Block {
			r.uses[i] = table.AsInput
		} else if column.Kind != table.Unreadable {
			r.uses[i] = use
		}
	}
	return r
}

func (r *reader) next() (int, error) { return r.Next(r.uses, r.values, r.cells) }

// drain calls each after every row.
func (r *reader) drain(each func()) error {
	for {
		if _, err := r.next(); errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		each()
	}
}

// texts reads a column, up to its first error.
func texts(rows table.Rows, column int) (cells []string, err error) {
	r := readerOf(rows)
	r.uses[column] = table.AsText
	err = r.drain(func() { cells = append(cells, r.cells[column]) })
	return cells, err
}

// inputs reads a column, up to its first error.
func inputs(rows table.Rows, column int) (values []float32, err error) {
	r := readerOf(rows)
	r.uses[column] = table.AsInput
	err = r.drain(func() { values = append(values, r.values[:max(1, rows.Layout().Columns[column].Values)]...) })
	return values, err
}

func equal[T any](t testing.TB, what string, got, want T) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

// says checks that there is an error with this text in it, or none if the text is empty.
func says(t testing.TB, err error, want string) {
	t.Helper()
	if (err == nil) != (want == "") || err != nil && !strings.Contains(err.Error(), want) {
		t.Errorf("got error %v, want %q", err, want)
	}
}

func cellSays(t testing.TB, err error, want string) {
	t.Helper()
	if _, ok := errors.AsType[*table.CellError](err); !ok {
		t.Errorf("%v is not a CellError", err)
	}
	says(t, err, want)
}

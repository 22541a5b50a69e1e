package parquet

import (
	"errors"
	"slices"
	"testing"
	"unicode/utf8"

	parquetgo "github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/format"

	"github.com/gpurun/gpurun/dataset/internal/table"
)

// FuzzParquet checks that no file causes a panic, and that whatever is read keeps the promises of [table.Rows].
func FuzzParquet(f *testing.F) {
	for _, name := range []string{"pyarrow", "polars", "duckdb", "pandas", "datasets", "images"} {
		f.Add(testdata(f, name))
	}
	rows, _ := encodedRows(20)
	for i, codec := range slices.Concat(codecs[:1], codecs) {
		f.Add(withoutCRCs(f, written(f, rows, parquetgo.Compression(codec), parquetgo.DataPageVersion(1+i%2))))
	}
	f.Add(drafted(f, func(d *draft) { d.setList(1, 0b10) }))
	f.Fuzz(func(t *testing.T, file []byte) {
		rows, err := Open(piecesOf(file))
		if err != nil {
			return
		}
		defer func() { says(t, rows.Close(), "") }()
		r := readerOf(rows)
		// A bad cell ends its row, so each turn starts at another column.
		for turn := range 60 {
			r.useAll([]table.Use{table.AsText, table.AsInput}[turn%2])
			for i := range turn / 2 % len(r.uses) {
				r.uses[i] = table.AsNothing
			}
			clear(r.values)
			row, err := r.next()
			if _, isCell := errors.AsType[*table.CellError](err); isCell {
				continue
			} else if err != nil {
				return
			}
			if row != turn+1 || slices.ContainsFunc(r.values, func(x float32) bool { return !isFinite(x) }) ||
				slices.ContainsFunc(r.cells, func(cell string) bool { return !utf8.ValidString(cell) }) {
				t.Fatalf("row %d came as row %d, with %v and %q", turn+1, row, r.values, r.cells)
			}
		}
	})
}

// withoutCRCs lets the fuzzer's changes reach the decoders.
func withoutCRCs(t testing.TB, file []byte) []byte {
	t.Helper()
	parsed, err := parquetgo.OpenFile(piecesOf(file)[0], int64(len(file)))
	if err != nil {
		t.Fatal(err)
	}
	var pages []byte
	for i, stored := range parsed.Metadata().RowGroups[0].Columns {
		c, first := stored.MetaData, len(pages)
		for rest := file[start(&c):][:c.TotalCompressedSize]; len(rest) > 0; {
			var header format.PageHeader
			length, err := decodeThrift(rest, &header)
			if err != nil {
				t.Fatal(err)
			}
			header.CRC = 0
			end := length + int(header.CompressedPageSize)
			pages, rest = slices.Concat(pages, marshalled(t, &header), rest[length:end]), rest[end:]
		}
		parsed.Metadata().RowGroups[0].Columns[i] = format.ColumnChunk{MetaData: format.ColumnMetaData{
			Type: c.Type, Codec: c.Codec, NumValues: c.NumValues,
			DataPageOffset: int64(len(magic) + first), TotalCompressedSize: int64(len(pages) - first),
		}}
	}
	file = framed(pages, marshalled(t, parsed.Metadata()))
	_, err = readAll(file)
	says(t, err, "")
	return file
}

package parquet

import (
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"testing"

	parquetgo "github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/compress"

	"github.com/gpurun/gpurun/dataset/internal/table"
)

func TestIs(t *testing.T) {
	for start, want := range map[string]bool{
		string(testdata(t, "pandas")[:8]): true,
		"PARE\x20\x00\x00\x00":            true,
		"PAR1":                            true,
		"PAR":                             false,
		"PAR1,PAR2\r\n1,2\r\n":            false,
		"PARENT\tlabel\n":                 false,
	} {
		equal(t, strconv.Quote(start), Is([]byte(start)), want)
	}
}

// encoded has a column in each encoding.
type encoded struct {
	Plain      int64
	Dictionary int32    `parquet:",dict"`
	Delta32    int32    `parquet:",delta"`
	Delta64    int64    `parquet:",delta"`
	Split      float64  `parquet:",split"`
	Flag       bool     `parquet:",plain"`
	Words      string   `parquet:",plain"`
	Known      string   `parquet:",dict"`
	Lengths    string   // parquet-go's choice for strings
	Prefixes   string   `parquet:",delta"`
	Gaps       *int32   `parquet:",optional"`
	List       []uint32 `parquet:",list"`
}

// encodedRows returns rows, and the cells of all their columns but the list.
func encodedRows(count int) (rows []encoded, cells [][]string) {
	random := rand.New(rand.NewPCG(1, 2))
	for i := range count {
		wide, flag, gap := int64(random.Uint64())>>(i/40%64), random.IntN(2), ""
		word := strconv.Itoa(100_000 + i/3)
		row := encoded{
			wide, int32(i/20%37 - 9), int32(wide), wide, float64(i) / 8, flag == 1, word, word, word, word,
			nil, []uint32{uint32(i), 0, 7},
		}
		if i%700 < 300 && i%7 != 0 {
			row.Gaps, gap = new(int32(-i)), strconv.Itoa(-i)
		}
		var text []string
		for _, cell := range []any{wide, row.Dictionary, row.Delta32, wide, row.Split, flag, word, word, word, word, gap} {
			text = append(text, fmt.Sprint(cell))
		}
		rows, cells = append(rows, row), append(cells, text)
	}
	return rows, cells
}

var codecs = []compress.Codec{
	&parquetgo.Uncompressed, &parquetgo.Snappy, &parquetgo.Gzip, &parquetgo.Brotli, &parquetgo.Zstd, &parquetgo.Lz4Raw,
}

func TestEncodingsCodecsAndPages(t *testing.T) {
	rows, cells := encodedRows(3000)
	for _, codec := range codecs {
		for version, pageSize := range map[int]int{1: 500, 2: 1 << 20} {
			t.Run(fmt.Sprintf("%s/v%d", codec, version), func(t *testing.T) {
				file := written(t, rows, parquetgo.Compression(codec), parquetgo.DataPageVersion(version),
					parquetgo.PageBufferSize(pageSize), parquetgo.MaxRowsPerRowGroup(1300))
				r, row := readerOf(opened(t, file)).useAll(table.AsText), 0
				says(t, r.drain(func() {
					if !slices.Equal(r.cells[:11], cells[row]) || !slices.Equal(r.values[:3], []float32{float32(row), 0, 7}) {
						t.Fatalf("row %d is %q and %v, want %q", row, r.cells, r.values[:3], cells[row])
					}
					row++
				}), "")
				equal(t, "rows", row, len(rows))
			})
		}
	}
}

func TestUsesMayChangeBetweenRowsAndAcrossShards(t *testing.T) {
	rows, cells := encodedRows(4000)
	options := []parquetgo.WriterOption{parquetgo.PageBufferSize(2000), parquetgo.MaxRowsPerRowGroup(1500)}
	r := readerOf(opened(t, written(t, rows[:2100], options...), written(t, rows[:0]), written(t, rows[2100:], options...)))
	random := rand.New(rand.NewPCG(3, 4))
	for row := range rows {
		var want []float32
		for i := range r.uses {
			if random.IntN(1+i*i*i) == 0 { // later columns are left for many rows at a time
				r.uses[i] = table.Use(random.IntN(3))
			}
			switch {
			case i == 11 && r.uses[i] != table.AsNothing:
				r.uses[i], want = table.AsInput, append(want, float32(row), 0, 7)
			case r.uses[i] == table.AsInput && cells[row][i] == "":
				r.uses[i] = table.AsText
			case r.uses[i] == table.AsInput:
				number, _ := strconv.ParseFloat(cells[row][i], 64)
				want = append(want, float32(number))
			}
		}
		if number, err := r.next(); err != nil || number != row+1 || !slices.Equal(r.values[:len(want)], want) {
			t.Fatalf("row %d: got row %d, %v and error %v, want %v", row+1, number, r.values, err, want)
		}
		for i, use := range r.uses {
			if use == table.AsText && r.cells[i] != cells[row][i] {
				t.Fatalf("row %d, column %d is %q, want %q", row+1, i+1, r.cells[i], cells[row][i])
			}
		}
	}
	_, err := r.next()
	says(t, err, io.EOF.Error())
}

type countingReader struct {
	io.ReaderAt
	bytes int
}

func (c *countingReader) ReadAt(into []byte, offset int64) (int, error) {
	c.bytes += len(into)
	return c.ReaderAt.ReadAt(into, offset)
}

func TestUnusedColumnsAreNotRead(t *testing.T) {
	type row struct {
		Label bool
		Text  string
	}
	pieces := piecesOf(written(t, slices.Repeat([]row{{Text: string(make([]byte, 1000))}}, 1000), parquetgo.DataPageStatistics(false)))
	counter := &countingReader{ReaderAt: pieces[0].ReaderAt}
	pieces[0].ReaderAt = counter
	rows, err := Open(pieces)
	if err != nil {
		t.Fatal(err)
	}
	labels, err := texts(rows, 0)
	if err != nil || len(labels) != 1000 || int64(counter.bytes) > pieces[0].Size/50 {
		t.Errorf("%d labels took %d of %d bytes, with error %v", len(labels), counter.bytes, pieces[0].Size, err)
	}
}

func TestShards(t *testing.T) {
	first := writtenColumn[int32](t, 1)
	got, err := inputs(opened(t, first, writtenColumn(t, new(2.5), nil)), 0)
	equal(t, "numbers of two widths", got, []float32{1, 2.5})
	cellSays(t, err, `row 3, column 1 is ""`)

	classes := func(names string) []byte {
		note := `{"info": {"features": {"x": {"_type": "ClassLabel", "names": ` + names + `}}}}`
		return written(t, []oneColumn[int32]{{1}}, parquetgo.KeyValueMetadata("huggingface", note))
	}
	for want, files := range map[string][][]byte{
		"shard b: it has 2 columns, and the first shard has 1":       {first, written(t, []struct{ X, Y int32 }{{}})},
		`shard b: column 1 is "Y", and in the first shard it is "x"`: {first, written(t, []struct{ Y int32 }{{}})},
		`shard b: column 1 ("x") has another type`:                   {first, writtenColumn(t, "1")},
		`shard b: column 1 ("x") declares other classes`:             {classes(`["cat", "dog"]`), classes(`["dog", "cat"]`)},
		"shard c: it is cut off":                                     {first, first, first[:30]},
		"no Parquet file":                                            {},
	} {
		_, err := Open(piecesOf(files...))
		says(t, err, want)
	}
	_, err = texts(opened(t, classes(`["cat"]`)), 0)
	cellSays(t, err, "is 1, which is none of the 1 classes")
}

func TestCellsThatAreNotInputs(t *testing.T) {
	for want, file := range map[string][]byte{
		`row 2, column 1 is "1e+39"`:       writtenColumn(t, 1, 1e39),
		`row 2, column 1 is "NaN"`:         writtenColumn(t, 1, float32(math.NaN())),
		`row 2, column 1 is "-Inf"`:        writtenColumn(t, 1, math.Inf(-1)),
		`row 2, column 1 is ""`:            writtenColumn(t, new(int64(1)), nil),
		`row 2, column 1 is "cat"`:         writtenColumn(t, "1", "cat"),
		`row 2, column 1 is "inf"`:         writtenColumn(t, "true", "inf"),
		`is the text "1,234", whose comma`: writtenColumn(t, "1.0", "1,234"),
	} {
		got, err := inputs(opened(t, file), 0)
		equal(t, "inputs before "+want, got, []float32{1})
		cellSays(t, err, want)
	}
}

func TestBytesOfNoDeclaredType(t *testing.T) {
	got, err := texts(opened(t, writtenColumn(t, []byte("cat"), []byte("caf\xe9"))), 0)
	says(t, err, "")
	equal(t, "text", got, []string{"cat", "café"})

	for _, file := range [][]byte{
		writtenColumn(t, []byte{1, 2, 3}), writtenColumn(t, [2]byte{'1', '2'}),
		writtenColumn(t, []string{"1"}), writtenColumn(t, map[string]int32{"a": 1}),
	} {
		rows := opened(t, file)
		equal(t, "kind", rows.Layout().Columns[0].Kind, table.Unreadable)
		_, err := inputs(rows, 0)
		cellSays(t, err, "leave its column out")
	}
}

func TestLists(t *testing.T) {
	type nested struct {
		X [][]float64 `parquet:",list"`
	}
	type gaps struct {
		X []*int32 `parquet:",list"`
	}
	long := make([]float32, 5000) // longer than a batch
	for i := range long {
		long[i] = float32(i)
	}
	for _, test := range []struct {
		file    []byte
		want    []float32
		problem string
	}{
		{writtenColumn(t, long, long), slices.Concat(long, long), ""},
		{writtenColumn(t, []bool{true, false}), []float32{1, 0}, ""},
		{writtenColumn(t, long[:2], long), long[:2], "row 2, column 1 has a list of length 5000, and the first row's has length 2"},
		{writtenColumn(t, long[:2], long[:1]), long[:2], "row 2, column 1 has a list of length 1"},
		{writtenColumn(t, long[:1], nil), long[:1], "row 2, column 1 has an empty list"},
		{writtenColumn(t, nil, long[:1]), nil, "row 1, column 1 has an empty list"},
		{writtenColumn(t, []float64{1, 1e300}), nil, "has 1e+300 as number 2 of its list"},
		{written(t, []gaps{{[]*int32{new(int32(1)), nil}}}), nil, "a missing value where number 2 should be"},
		{written(t, []nested{{[][]float64{{0, 1}, {2}}}, {[][]float64{{0}, {1, 2}}}}), long[:3], "row 2, column 1 has lists of other lengths"},
	} {
		got, err := inputs(opened(t, test.file), 0)
		equal(t, "inputs before "+test.problem, got, test.want)
		if says(t, err, test.problem); test.problem != "" {
			cellSays(t, err, test.problem)
		}
	}
	_, err := inputs(opened(t, writtenColumn(t, make([]bool, maxInputs+1))), 0)
	says(t, err, "more than the limit of 1048576 inputs")
}

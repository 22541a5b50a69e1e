package parquet

import (
	"bytes"
	"encoding/binary"
	"errors"
	"math"
	"runtime"
	"slices"
	"testing"

	parquetgo "github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"

	"github.com/gpurun/gpurun/dataset/internal/table"
)

// draft is a file of one column and one page, whose parts a test can change before they are joined.
type draft struct {
	footer format.FileMetaData
	chunk  *format.ColumnMetaData
	header format.PageHeader
	page   *format.DataPageHeader
	body   []byte
}

// drafted returns a file of the 32-bit integers 5 and 6, after a change.
func drafted(t testing.TB, change func(*draft)) []byte {
	t.Helper()
	d := &draft{body: []byte{5, 0, 0, 0, 6, 0, 0, 0}}
	d.header = format.PageHeader{UncompressedPageSize: 8, DataPageHeader: thrift.New(format.DataPageHeader{
		NumValues: 2, DefinitionLevelEncoding: format.RLE, RepetitionLevelEncoding: format.RLE,
	})}
	d.footer = format.FileMetaData{
		NumRows: 2,
		Schema:  []format.SchemaElement{{NumChildren: thrift.New[int32](1)}, {Name: "x", Type: thrift.New(format.Int32)}},
		RowGroups: []format.RowGroup{{NumRows: 2, Columns: []format.ColumnChunk{
			{MetaData: format.ColumnMetaData{Type: format.Int32, NumValues: 2, DataPageOffset: 4}},
		}}},
	}
	d.chunk, d.page = &d.footer.RowGroups[0].Columns[0].MetaData, &d.header.DataPageHeader.V
	change(d)
	d.header.CompressedPageSize += int32(len(d.body))
	page := append(marshalled(t, &d.header), d.body...)
	d.chunk.TotalCompressedSize += int64(len(page))
	return framed(page, marshalled(t, &d.footer))
}

func (d *draft) setBody(encoding format.Encoding, body string) {
	d.page.Encoding, d.body, d.header.UncompressedPageSize = encoding, []byte(body), int32(len(body))
}

func (d *draft) setRows(rows int32) {
	d.footer.NumRows, d.footer.RowGroups[0].NumRows, d.chunk.NumValues, d.page.NumValues = int64(rows), int64(rows), int64(rows), rows
}

// setList makes the two values a repeated field of so many rows, with these two repetition levels as bits.
func (d *draft) setList(rows int64, repetitions byte) {
	d.footer.Schema[1].RepetitionType = thrift.New(format.Repeated)
	d.footer.NumRows, d.footer.RowGroups[0].NumRows = rows, rows
	d.setBody(format.Plain, "\x02\x00\x00\x00\x03"+string(rune(repetitions))+"\x02\x00\x00\x00\x04\x01"+string(d.body))
}

func marshalled(t testing.TB, value any) []byte {
	t.Helper()
	data, err := thrift.Marshal(new(thrift.CompactProtocol), value)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func framed(pages, footer []byte) []byte {
	return slices.Concat([]byte(magic), pages, footer, binary.LittleEndian.AppendUint32(nil, uint32(len(footer))), []byte(magic))
}

// readAll returns the first error of a file, and the bytes that were allocated until then.
func readAll(file []byte) (allocated uint64, err error) {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	rows, err := Open(piecesOf(file))
	if err == nil {
		err = errors.Join(readerOf(rows).useAll(table.AsText).drain(func() {}), rows.Close())
	}
	runtime.ReadMemStats(&after)
	return after.TotalAlloc - before.TotalAlloc, err
}

func refusedCheaply(t *testing.T, file []byte, want string) {
	t.Helper()
	allocated, err := readAll(file)
	if says(t, err, want); allocated > 24<<20 {
		t.Errorf("%d MiB were allocated before %q", allocated>>20, want)
	}
}

func TestDraftsThatAreSound(t *testing.T) {
	for name, change := range map[string]func(*draft){
		"unchanged": func(*draft) {},
		"a list":    func(d *draft) { d.setList(1, 0b10) },
		"long statistics": func(d *draft) {
			d.page.Statistics.Max = make([]byte, 100*usualPageHeader)
		},
		"LZ4 as a block": func(d *draft) { d.chunk.Codec, d.body = format.Lz4, append([]byte{0x80}, d.body...) },
		"padding of fastparquet": func(d *draft) {
			d.footer.CreatedBy, d.footer.Schema[1].Type, d.chunk.Type = "fastparquet-python", thrift.New(format.FixedLenByteArray), format.FixedLenByteArray
			d.footer.Schema[1].TypeLength = thrift.New[int32](3)
			d.footer.Schema[1].LogicalType.Value = &format.DecimalType{Precision: 1}
			d.setBody(format.Plain, "\x00\x00\x05\x00\x00\x06"+string(make([]byte, 8)))
		},
		"split streams": func(d *draft) { d.setBody(format.ByteStreamSplit, "\x05\x06\x00\x00\x00\x00\x00\x00") },
	} {
		got, err := inputs(opened(t, drafted(t, change)), 0)
		says(t, err, "")
		equal(t, name, got, []float32{5, 6})
	}
}

func TestFalseClaims(t *testing.T) {
	for _, test := range []struct {
		want   string
		change func(*draft)
	}{
		{"it has no columns", func(d *draft) { d.footer.Schema = d.footer.Schema[:1] }},
		{"the limit for Parquet is 65535", func(d *draft) {
			d.footer.Schema = append(d.footer.Schema[:1], slices.Repeat(d.footer.Schema[1:], 1<<16)...)
			d.footer.Schema[0].NumChildren.V = 1 << 16
		}},
		{"it cannot be decoded: DECIMAL must be", func(d *draft) { // parquet-go panics
			d.footer.Schema[1].Type, d.footer.Schema[1].LogicalType.Value = thrift.New(format.Float), &format.DecimalType{}
		}},
		{"its schema is not a tree", func(d *draft) { d.footer.Schema[1].NumChildren = thrift.New[int32](math.MaxInt32) }},
		{"its schema is not a tree", func(d *draft) { d.footer.Schema = append(slices.Repeat(d.footer.Schema[:1], 1000), d.footer.Schema[1]) }},
		{"it claims 3 rows", func(d *draft) { d.footer.NumRows = 3 }},
		{"a row group claims", func(d *draft) { d.footer.RowGroups[0].NumRows = math.MaxInt64 }},
		{"a row group has 0 columns", func(d *draft) { d.footer.RowGroups[0].Columns = nil }},
		{"in other files", func(d *draft) { d.footer.RowGroups[0].Columns[0].FilePath = "part-0.parquet" }},
		{"it is encrypted", func(d *draft) { d.footer.EncryptionAlgorithm.Value = &format.AesGcmV1{} }},
		{`its "pandas" metadata`, func(d *draft) { d.footer.KeyValueMetadata = []format.KeyValue{{Key: "pandas", Value: "{"}} }},
		{`its "ARROW:schema" metadata`, func(d *draft) { d.footer.KeyValueMetadata = []format.KeyValue{{Key: "ARROW:schema", Value: "AAAA"}} }},
		{"does not match the schema", func(d *draft) { d.chunk.Type = format.Float }},
		{"lies outside the file", func(d *draft) { d.chunk.TotalCompressedSize = 1 << 50 }},
		{"has 3 cells for 2 rows", func(d *draft) { d.chunk.NumValues = 3 }},
		{"LZO), which gpurun does not read", func(d *draft) { d.chunk.Codec = format.LZO }},
		{"longer than its column", func(d *draft) { d.header.CompressedPageSize = 1 << 29 }},
		{"larger than the limit of 1024 MiB", func(d *draft) { d.header.UncompressedPageSize = math.MaxInt32 }},
		{"fails its CRC", func(d *draft) { d.header.CRC = 1 }},
		{"more values than its column", func(d *draft) { d.page.NumValues = 3 }},
		{"header cannot be read", func(d *draft) { d.page.NumValues = 1 }},
		{"fewer values than it claims", func(d *draft) { d.setRows(3) }},
		{"fewer values than it claims", func(d *draft) {
			d.footer.Schema[1].Type, d.chunk.Type = thrift.New(format.ByteArray), format.ByteArray
			d.setBody(format.Plain, "")
		}},
		{"Hadoop's form of LZ4", func(d *draft) {
			d.chunk.Codec, d.body = format.Lz4, append([]byte("\x00\x00\x00\x08\x00\x00\x00\x09\x80"), d.body...)
		}},
		{"does not unpack", func(d *draft) { d.chunk.Codec = format.Lz4Raw }},
		{"deltas of more than 32 bits", func(d *draft) {
			d.setBody(format.DeltaBinaryPacked, "\x80\x01\x04\x02\x00\x00\x21\x00\x00\x00"+string(make([]byte, 4*33)))
		}},
		{"encoding 99", func(d *draft) { d.page.Encoding = 99 }},
		{"it cannot be decoded", func(d *draft) { d.setBody(format.RLEDictionary, "\x01\x04\x01") }}, // there is no dictionary
		{"fewer values than it claims", func(d *draft) { d.setBody(format.RLEDictionary, "\x01\xfe\xff\xff\xff\x0f\x01") }},
		{"fewer values than it claims", func(d *draft) {
			d.footer.Schema[1].RepetitionType = thrift.New(format.Optional)
			d.setBody(format.Plain, "\x06\x00\x00\x00\xfe\xff\xff\xff\x0f\x01")
		}},
		{"fewer values than it claims", func(d *draft) {
			d.footer.Schema[1].Type, d.chunk.Type = thrift.New(format.ByteArray), format.ByteArray
			d.setBody(format.DeltaByteArray, "\x80\x01\x04\x02\x00\x00\x00\x00\x00\x00"+"\x80\x01\x04\xff\xff\xff\xff\x07\x00")
		}},
		{"fewer values than it claims", func(d *draft) { d.setBody(format.DeltaBinaryPacked, "\x80\x01\x04\xff\xff\xff\xff\x07\x00") }},
		{"fewer values than it claims", func(d *draft) {
			d.header.Type, d.header.DictionaryPageHeader = format.DictionaryPage, thrift.New(format.DictionaryPageHeader{NumValues: math.MaxInt32})
		}},
		{"starts in the middle of a list", func(d *draft) { d.setList(1, 0b01) }},
		{"more rows than its row group", func(d *draft) { d.setList(1, 0b00) }},
		{"fewer rows than its row group", func(d *draft) { d.setList(2, 0b10) }},
	} {
		refusedCheaply(t, drafted(t, test.change), test.want)
	}
}

func TestFootersThatCannotBeRead(t *testing.T) {
	for _, footer := range [][]byte{
		[]byte("\x29\xfc\xff\xff\xff\xff\x07"), // a schema of 2³¹-1 elements
		bytes.Repeat([]byte{0xfc}, 1<<20),      // structs within structs
		bytes.Repeat([]byte{0x19}, 1<<20),      // lists within lists
	} {
		refusedCheaply(t, framed(nil, footer), "its footer cannot be read")
	}
	refusedCheaply(t, []byte("PAR1\xff\xff\xff\x0fPAR1"), "longer than the file")
	refusedCheaply(t, []byte("PARE\x00\x00\x00\x00PARE"), "it is encrypted")
}

func TestPagesOfAnotherSizeThanClaimed(t *testing.T) {
	const want = "does not unpack to the size that it claims"
	for _, codec := range codecs[1:] {
		for size, claim := range map[int]int32{1 << 20: 8, 8: 200 << 20} {
			packed, err := codec.Encode(nil, make([]byte, size))
			says(t, err, "")
			refusedCheaply(t, drafted(t, func(d *draft) {
				d.chunk.Codec, d.body, d.header.UncompressedPageSize = codec.CompressionCodec(), packed, claim
			}), want)
		}
	}
	refusedCheaply(t, drafted(t, func(d *draft) { // Snappy's own header agrees with the page's
		d.chunk.Codec, d.body, d.header.UncompressedPageSize = format.Snappy, binary.AppendUvarint(nil, 200<<20), 200<<20
	}), want)
}

func TestPagesShareALimitOnMemory(t *testing.T) {
	type row struct{ A, B float64 }
	file := written(t, make([]row, 4000), parquetgo.MaxRowsPerRowGroup(1000), parquetgo.Compression(&parquetgo.Zstd))
	for room, want := range map[int]string{20000: "", 19999: `column 2 ("B"): its pages need more than`} {
		r := opened(t, file)
		r.(*rows).memory.limit = room
		says(t, readerOf(r).useAll(table.AsInput).drain(func() {}), want)
	}
}

func TestEveryCutIsNoticed(t *testing.T) {
	file := testdata(t, "datasets")
	for length := range file {
		_, err := Open(piecesOf(file[:length]))
		says(t, err, "it is cut off; copy or download it again")
	}
}

func TestCRCsOfPyArrowAreChecked(t *testing.T) {
	file := testdata(t, "pyarrow")
	// The word is also in the statistics, which follow the dictionary.
	file[bytes.Index(file, []byte("größe"))] = 'G'
	refusedCheaply(t, file, `column 9 ("word"): it is damaged (a page fails its CRC)`)
}

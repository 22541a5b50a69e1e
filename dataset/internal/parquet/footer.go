package parquet

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"
)

const (
	magic          = "PAR1"
	encryptedMagic = "PARE"
	// maxFooter has room for the most columns, at about 200 bytes each.
	maxFooter = 256 << 20
	// maxRows only keeps sums from overflowing. The limit on samples is far lower.
	maxRows = 1 << 40
)

var (
	errCutOff    = errors.New("it is cut off; copy or download it again")
	errEncrypted = errors.New("it is encrypted; save a copy without encryption")
)

// footer is the part of the specification's FileMetaData that reading needs. Leaving out the
// statistics makes a wide table several times quicker to open.
type footer struct {
	Schema     []format.SchemaElement `thrift:"2,required"`
	Rows       int64                  `thrift:"3,required"`
	Groups     []rowGroup             `thrift:"4,required"`
	Metadata   []keyValue             `thrift:"5,optional"`
	Encryption *struct{}              `thrift:"8,optional"`
}

type keyValue struct {
	Key   string `thrift:"1,required"`
	Value string `thrift:"2,optional"`
}

type rowGroup struct {
	Chunks []columnChunk `thrift:"1,required"`
	Rows   int64         `thrift:"3,required"`
}

type columnChunk struct {
	OtherFile string             `thrift:"1,optional"`
	Chunk     thrift.Null[chunk] `thrift:"3,optional"`
}

type chunk struct {
	Type             format.Type             `thrift:"1,required"`
	Codec            format.CompressionCodec `thrift:"4,required"`
	Entries          int64                   `thrift:"5,required"`
	Size             int64                   `thrift:"7,required"`
	DataOffset       int64                   `thrift:"9,required"`
	DictionaryOffset int64                   `thrift:"11,optional"`
}

// start is the offset of the first page. Writers give 0 for a kind of page that the chunk lacks.
func (c *chunk) start() int64 {
	if c.DictionaryOffset > 0 && c.DictionaryOffset < c.DataOffset {
		return c.DictionaryOffset
	}
	return c.DataOffset
}

// group is a row group that has been checked.
type group struct {
	piece Piece
	// first and end bound its rows, which count from 0 across shards.
	first, end int
	columns    []column // as its shard declares them
	chunks     []columnChunk
}

func readFooter(piece Piece) (*footer, error) {
	var tail [8]byte // the footer's length, and the magic again
	room := piece.Size - int64(len(magic)+len(tail))
	if room < 0 {
		return nil, errCutOff
	}
	if err := readAt(piece, tail[:], piece.Size-int64(len(tail))); err != nil {
		return nil, err
	}
	length := int64(binary.LittleEndian.Uint32(tail[:]))
	switch {
	case string(tail[4:]) == encryptedMagic:
		return nil, errEncrypted
	case string(tail[4:]) != magic:
		return nil, errCutOff
	case length > room:
		return nil, damaged("its footer claims to be longer than the file")
	case length > maxFooter:
		return nil, fmt.Errorf("its footer is longer than the limit of %d MiB; save it with larger row groups", maxFooter>>20)
	}
	data := make([]byte, length)
	if err := readAt(piece, data, piece.Size-int64(len(tail))-length); err != nil {
		return nil, err
	}
	var f footer
	if _, err := decodeThrift(data, &f); err != nil {
		return nil, damaged("its footer cannot be read")
	}
	if f.Encryption != nil {
		return nil, errEncrypted
	}
	return &f, nil
}

// groups checks the row groups against the schema and the file's size, and numbers their rows from first.
func (f *footer) groups(piece Piece, columns []column, leaves, first int) ([]*group, error) {
	var groups []*group
	row := first
	for _, g := range f.Groups {
		switch {
		case g.Rows == 0:
			continue
		case g.Rows < 0 || g.Rows > int64(maxRows-row):
			return nil, damaged("a row group claims %d rows", g.Rows)
		case len(g.Chunks) != leaves:
			return nil, damaged("a row group has %d columns, and the schema has %d", len(g.Chunks), leaves)
		}
		for i := range columns {
			if err := g.check(&columns[i].leaf, piece.Size); err != nil {
				return nil, err
			}
		}
		groups = append(groups, &group{piece: piece, first: row, end: row + int(g.Rows), columns: columns, chunks: g.Chunks})
		row += int(g.Rows)
	}
	if int64(row-first) != f.Rows {
		return nil, damaged("it claims %d rows, and its row groups have %d", f.Rows, row-first)
	}
	return groups, nil
}

func (g *rowGroup) check(leaf *leaf, fileSize int64) error {
	if leaf.index < 0 {
		return nil
	}
	switch stored, c := &g.Chunks[leaf.index], &g.Chunks[leaf.index].Chunk.V; {
	case stored.OtherFile != "":
		return errors.New("it only describes rows that are in other files; give those files")
	case !stored.Chunk.Valid || c.Type != leaf.physical:
		return damaged("a row group does not match the schema")
	case c.start() < int64(len(magic)) || c.Size < 0 || c.Size > fileSize-c.start():
		return damaged("a column lies outside the file")
	case c.Entries < g.Rows || leaf.maxRepetition == 0 && c.Entries != g.Rows:
		return damaged("a column has %d cells for %d rows", c.Entries, g.Rows)
	}
	return nil
}

func readAt(piece Piece, into []byte, offset int64) error {
	switch n, err := piece.ReadAt(into, offset); {
	case n == len(into):
		return nil
	case err == nil, errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		return errCutOff
	default:
		return err
	}
}

package parquet

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"strings"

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

// start is the offset of the first page. Writers give 0 for a kind of page that the chunk lacks.
func start(c *format.ColumnMetaData) int64 {
	if c.DictionaryPageOffset > 0 && c.DictionaryPageOffset < c.DataPageOffset {
		return c.DictionaryPageOffset
	}
	return c.DataPageOffset
}

// group is a row group that has been checked.
type group struct {
	piece Piece
	// first and end bound its rows, which count from 0 across shards.
	first, end int
	columns    []column // as its shard declares them
	chunks     []format.ColumnChunk
	// padded is set for fastparquet, which ends pages with 8 zeros that parquet-go takes for values.
	padded bool
}

func readFooter(piece Piece) (_ *format.FileMetaData, err error) {
	defer recovered(&err)
	const tailSize = 8 // the footer's length, and the magic again
	room := piece.Size - int64(len(magic)) - tailSize
	if room < 0 {
		return nil, errCutOff
	}
	tail, err := readAt(piece, piece.Size-tailSize, tailSize)
	if err != nil {
		return nil, err
	}
	length := int64(binary.LittleEndian.Uint32(tail))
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
	data, err := readAt(piece, piece.Size-tailSize-length, length)
	if err != nil {
		return nil, err
	}
	var f format.FileMetaData
	if _, err := decodeThrift(data, &f); err != nil {
		return nil, damaged("its footer cannot be read")
	}
	if f.EncryptionAlgorithm.Value != nil {
		return nil, errEncrypted
	}
	return &f, nil
}

// groupsOf checks the row groups against the schema and the file's size, and numbers their rows from first.
func groupsOf(f *format.FileMetaData, piece Piece, columns []column, leaves, first int) ([]*group, error) {
	var groups []*group
	row := first
	for _, g := range f.RowGroups {
		switch {
		case g.NumRows == 0:
			continue
		case g.NumRows < 0 || g.NumRows > int64(maxRows-row):
			return nil, damaged("a row group claims %d rows", g.NumRows)
		case len(g.Columns) != leaves:
			return nil, damaged("a row group has %d columns, and the schema has %d", len(g.Columns), leaves)
		}
		for i := range columns {
			if err := checkChunk(&g, &columns[i].leaf, piece.Size); err != nil {
				return nil, err
			}
		}
		groups = append(groups, &group{
			piece: piece, first: row, end: row + int(g.NumRows), columns: columns, chunks: g.Columns,
			padded: strings.HasPrefix(f.CreatedBy, "fastparquet"),
		})
		row += int(g.NumRows)
	}
	if int64(row-first) != f.NumRows {
		return nil, damaged("it claims %d rows, and its row groups have %d", f.NumRows, row-first)
	}
	return groups, nil
}

func checkChunk(g *format.RowGroup, leaf *leaf, fileSize int64) error {
	if leaf.node == nil {
		return nil
	}
	stored := &g.Columns[leaf.node.Index()]
	switch c := &stored.MetaData; {
	case stored.FilePath != "":
		return errors.New("it only describes rows that are in other files; give those files")
	case c.Type != leaf.physical:
		return damaged("a row group does not match the schema")
	case start(c) < int64(len(magic)) || c.TotalCompressedSize < 0 || c.TotalCompressedSize > fileSize-start(c):
		return damaged("a column lies outside the file")
	case c.NumValues < g.NumRows || leaf.maxRepetition == 0 && c.NumValues != g.NumRows:
		return damaged("a column has %d cells for %d rows", c.NumValues, g.NumRows)
	}
	return nil
}

func readAt(piece Piece, offset, length int64) ([]byte, error) {
	data := make([]byte, length)
	switch n, err := piece.ReadAt(data, offset); {
	case n == len(data):
		return data, nil
	case err == nil, errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		return nil, errCutOff
	default:
		return nil, err
	}
}

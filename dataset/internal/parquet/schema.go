package parquet

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"

	parquetgo "github.com/parquet-go/parquet-go"
	"github.com/parquet-go/parquet-go/encoding/thrift"
	"github.com/parquet-go/parquet-go/format"

	"github.com/gpurun/gpurun/dataset/internal/table"
)

// maxDepth keeps levels within a byte, and parquet-go's recursion short.
const maxDepth = 100

// leaf is a node of the schema that has values.
type leaf struct {
	scalar
	node          *parquetgo.Column // nil if the column is not read
	chunk         *parquetgo.FileColumnChunk
	maxRepetition int
	// cellDefinition is the least definition level at which the column's cell is not null.
	cellDefinition int
}

// maxLevels are in the order in which a page has them.
func (l *leaf) maxLevels() [2]int { return [2]int{l.maxRepetition, l.node.MaxDefinitionLevel()} }

// readSchema returns a column for each child of the root, and the number of leaves under them all.
func readSchema(elements []format.SchemaElement) (columns []column, count int, err error) {
	defer recovered(&err)
	annotated, err := leafElements(elements)
	if err != nil {
		return nil, 0, err
	}
	file, err := standIn(elements, len(annotated))
	if err != nil {
		return nil, 0, undecodable(err)
	}
	leaves := leaves{annotated, file.RowGroups()[0].ColumnChunks()}
	columns = make([]column, len(file.Root().Columns()))
	for i, top := range file.Root().Columns() {
		columns[i] = leaves.column(top)
	}
	return columns, len(annotated), nil
}

// standIn opens a file of this schema whose chunks are endless and uncompressed, for [pages] to feed.
func standIn(schema []format.SchemaElement, leaves int) (*parquetgo.File, error) {
	chunks := slices.Repeat([]format.ColumnChunk{{MetaData: format.ColumnMetaData{TotalCompressedSize: math.MaxInt64}}}, leaves)
	footer, err := thrift.Marshal(new(thrift.CompactProtocol), &format.FileMetaData{Schema: schema, RowGroups: []format.RowGroup{{Columns: chunks}}})
	if err != nil {
		return nil, err
	}
	file := slices.Concat([]byte(magic), footer, binary.LittleEndian.AppendUint32(nil, uint32(len(footer))), []byte(magic))
	return parquetgo.OpenFile(bytes.NewReader(file), int64(len(file)), parquetgo.SkipPageIndex(true))
}

type leaves struct {
	elements []*format.SchemaElement // with annotations that parquet-go's nodes leave out, such as Float16
	chunks   []parquetgo.ColumnChunk
}

// leafElements also checks the tree, which the footer lists depth first.
func leafElements(elements []format.SchemaElement) (leaves []*format.SchemaElement, err error) {
	if len(elements) < 2 {
		return nil, errors.New("it has no columns")
	}
	unfinished := []int32{1} // children yet to come, at each depth
	for i := range elements {
		if len(unfinished) == 0 || len(unfinished) > maxDepth {
			return nil, damaged("its schema is not a tree")
		}
		e := &elements[i]
		if e.Type.Valid = e.Type.Valid && e.NumChildren.V <= 0; e.Type.Valid { // some writers give groups a type
			leaves = append(leaves, e)
		}
		unfinished[len(unfinished)-1]--
		for unfinished = append(unfinished, e.NumChildren.V); len(unfinished) > 0 && unfinished[len(unfinished)-1] <= 0; {
			unfinished = unfinished[:len(unfinished)-1]
		}
	}
	if len(unfinished) > 0 {
		return nil, damaged("its schema is not a tree")
	} else if limit := parquetgo.MaxColumnIndex + 1; len(leaves) > limit {
		return nil, fmt.Errorf("it has %d columns, and the limit for Parquet is %d; store the inputs as one column of lists", len(leaves), limit)
	}
	return leaves, nil
}

func (l leaves) column(top *parquetgo.Column) column {
	c := column{Column: table.Column{Name: top.Name()}}
	switch own, inner, file := l.leaf(top), l.leaf(element(top)), l.leaf(top.Column("bytes")); {
	case len(top.Columns()) == 2 && top.Column("path") != nil && file.meaning == rawBytes && file.maxRepetition == 0: // Hugging Face's
		c.Kind, c.content, c.leaf = table.Block, images, file
	case inner.maxRepetition > 0 && inner.meaning.isNumber():
		c.Kind, c.content, c.leaf = table.Block, lists, inner
	case own.maxRepetition == 0 && own.meaning == rawBytes:
		c.content, c.leaf = blobs, own
	case own.maxRepetition == 0 && own.meaning != unknown:
		c.content, c.leaf = scalars, own
	default:
		c.makeUnreadable()
	}
	if top.Optional() {
		c.leaf.cellDefinition = 1
	}
	return c
}

// leaf has an unknown meaning if the node is a group or missing.
func (l leaves) leaf(node *parquetgo.Column) leaf {
	if node == nil || !node.Leaf() {
		return leaf{}
	}
	chunk := l.chunks[node.Index()].(*parquetgo.FileColumnChunk)
	return leaf{scalar: scalarOf(l.elements[node.Index()], node.Type()), node: node, chunk: chunk, maxRepetition: node.MaxRepetitionLevel()}
}

// element returns what lists, and lists of lists, are made of. Any other node is its own element.
func element(node *parquetgo.Column) *parquetgo.Column {
	if len(node.Columns()) != 1 || !node.Columns()[0].Repeated() || node.Type().LogicalType() == nil {
		return node
	} else if _, isList := node.Type().LogicalType().Value.(*format.ListType); !isList {
		return node
	}
	// Early writers made the repeated node the element. Now it is a group around the element.
	repeated := node.Columns()[0]
	if len(repeated.Columns()) == 1 {
		return element(repeated.Columns()[0])
	}
	return repeated
}

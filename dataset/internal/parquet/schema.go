package parquet

import (
	"errors"
	"fmt"

	"github.com/parquet-go/parquet-go/deprecated"
	"github.com/parquet-go/parquet-go/format"

	"github.com/gpurun/gpurun/dataset/internal/table"
)

// maxDepth keeps levels within a byte, and the recursion short.
const maxDepth = 100

// leaf is a node of the schema that has values.
type leaf struct {
	scalar
	// index is its place among a row group's chunks, or -1 if the column is not read.
	index                        int
	maxDefinition, maxRepetition uint8
	// cellDefinition is the least definition level at which the column's cell is not null.
	cellDefinition uint8
}

// node is an element of the schema, whose tree the footer lists depth first.
type node struct {
	*format.SchemaElement
	children []node
	leaf     leaf // with only its levels set, if the node is a group
}

type schemaParser struct {
	rest   []format.SchemaElement
	leaves int
}

// readSchema returns a column for each child of the root, and the number of leaves under them all.
func readSchema(elements []format.SchemaElement) ([]column, int, error) {
	if len(elements) < 2 {
		return nil, 0, errors.New("it has no columns")
	}
	count := int(elements[0].NumChildren.V)
	if count > table.MaxColumns {
		return nil, 0, fmt.Errorf("it has %d columns, and the limit is %d", count, table.MaxColumns)
	}
	parser := schemaParser{rest: elements[1:]}
	columns := make([]column, 0, max(0, min(count, len(parser.rest))))
	for range count {
		top, err := parser.node(leaf{}, 1)
		if err != nil {
			return nil, 0, err
		}
		columns = append(columns, top.column())
	}
	if len(parser.rest) > 0 {
		return nil, 0, damaged("its schema is not a tree")
	}
	return columns, parser.leaves, nil
}

func (p *schemaParser) node(parent leaf, depth int) (node, error) {
	if len(p.rest) == 0 || depth > maxDepth {
		return node{}, damaged("its schema is not a tree")
	}
	n := node{SchemaElement: &p.rest[0], leaf: parent}
	p.rest = p.rest[1:]
	switch n.RepetitionType.V {
	case format.Required:
	case format.Optional:
		n.leaf.maxDefinition++
		if depth == 1 {
			n.leaf.cellDefinition = 1
		}
	case format.Repeated:
		n.leaf.maxDefinition++
		n.leaf.maxRepetition++
	default:
		return node{}, damaged("its schema has an unknown kind of field")
	}
	if n.NumChildren.V <= 0 && n.Type.Valid {
		n.leaf.scalar, n.leaf.index = scalarOf(n.SchemaElement), p.leaves
		p.leaves++
	}
	for range n.NumChildren.V {
		child, err := p.node(n.leaf, depth+1)
		if err != nil {
			return node{}, err
		}
		n.children = append(n.children, child)
	}
	return n, nil
}

func (n node) column() column {
	c := column{Column: table.Column{Name: n.Name}}
	switch inner := n.element(); {
	case n.isImage():
		c.Kind, c.content, c.leaf = table.Block, images, n.child("bytes").leaf
	case inner.leaf.maxRepetition > 0 && inner.leaf.meaning.isNumber():
		c.Kind, c.content, c.leaf = table.Block, lists, inner.leaf
	case n.leaf.maxRepetition == 0 && n.leaf.meaning == rawBytes:
		c.content, c.leaf = blobs, n.leaf
	case n.leaf.maxRepetition == 0 && n.leaf.meaning != unknown:
		c.content, c.leaf = scalars, n.leaf
	default:
		c.makeUnreadable()
	}
	return c
}

// element returns what lists, and lists of lists, are made of. Any other node is its own element.
func (n node) element() node {
	_, isList := n.LogicalType.Value.(*format.ListType)
	isList = isList || n.ConvertedType.Valid && n.ConvertedType.V == deprecated.List
	if !isList || len(n.children) != 1 || n.children[0].RepetitionType.V != format.Repeated {
		return n
	}
	// Early writers made the repeated node the element. Now it is a group around the element.
	repeated := n.children[0]
	if len(repeated.children) == 1 {
		return repeated.children[0].element()
	}
	return repeated
}

// isImage recognises Hugging Face's struct of bytes and a path.
func (n node) isImage() bool {
	content := n.child("bytes").leaf
	return len(n.children) == 2 && n.child("path").SchemaElement != nil && content.meaning == rawBytes && content.maxRepetition == 0
}

func (n node) child(name string) node {
	for _, child := range n.children {
		if child.Name == name {
			return child
		}
	}
	return node{}
}

package parquet

import (
	"errors"
	"strconv"
	"strings"
	"unicode/utf8"

	"github.com/gpurun/gpurun/dataset/internal/table"
	"github.com/gpurun/gpurun/dataset/internal/text"
)

// content is how the cells of a column are read.
type content uint8

const (
	unreadable content = iota
	scalars
	lists
	images
	// blobs are bytes of no declared type. The first of them shows whether they are images or text.
	blobs
)

// column is a child of the schema's root.
type column struct {
	cursor cursor
	table.Column
	content content
	leaf    leaf
	classes int // how many Hugging Face declares
	// All cells of a Block must be like the first: lists in their repetition levels, images in their picture.
	shape   []uint8
	picture picture
}

func (c *column) makeUnreadable() {
	c.Kind, c.content, c.leaf = table.Unreadable, unreadable, leaf{}
}

// measure completes a Block from the table's first row. A fault in that cell is left for Next to
// report, so that the column can still be left out.
func (c *column) measure(first *group) (err error) {
	if c.content == blobs {
		err = c.identifyBlobs(first)
		c.cursor.release()
	}
	switch {
	case err != nil:
	case c.content == lists:
		err = c.measureList(first)
	case c.content == images:
		err = c.measureImage(first)
	}
	c.cursor.release()
	if _, isCell := errors.AsType[*table.CellError](err); isCell || errors.Is(err, errLongList) {
		c.Values, err = 1, nil
	}
	return err
}

func (c *column) identifyBlobs(first *group) error {
	const mostGaps = 1000
	for row := range min(first.end, mostGaps) {
		at, err := c.cursor.seek(first, row)
		if err != nil {
			return err
		}
		if c.cursor.values[at].IsNull() {
			continue
		}
		if blob := c.cursor.values[at].ByteArray(); isPNG(blob) || isJPEG(blob) {
			c.Kind, c.content = table.Block, images
		} else if !isText(blob) && c.Kind != table.RowNames {
			c.Kind = table.Unreadable
		}
		break
	}
	return nil
}

func isText(blob []byte) bool {
	_, ok := text.Start(blob)
	return ok && utf8.Valid(blob)
}

func isFinite(x float32) bool { return x-x == 0 }

const notReadable = "is of a type that is neither a number nor a label; leave its column out"

func (c *column) number(g *group, row int) (float32, error) {
	// Nearly every cell of a wide table is next in a batch that is ready.
	if cur := &c.cursor; cur.row == row && cur.at < len(cur.inputs) && isFinite(cur.inputs[cur.at]) {
		cur.row, cur.at = row+1, cur.at+1
		return cur.inputs[cur.at-1], nil
	}
	if c.Kind == table.Unreadable {
		return 0, badCell(notReadable)
	}
	at, err := c.cursor.seek(g, row)
	if err != nil {
		return 0, err
	}
	if number := c.cursor.numbers()[at]; isFinite(number) {
		return number, nil
	}
	cell := c.cursor.text(at)
	if _, isNumber := text.Number(cell); isNumber && strings.Contains(cell, ",") {
		return 0, badCell("is the text %.40q, whose comma may mark decimals or thousands; store the column as numbers", cell)
	}
	return 0, &table.CellError{Text: cell}
}

func (c *column) text(g *group, row int) (string, error) {
	if c.Kind == table.Unreadable || c.Kind == table.Block {
		return "", badCell(notReadable)
	}
	at, err := c.cursor.seek(g, row)
	if err != nil {
		return "", err
	}
	cell := c.cursor.text(at)
	if c.Kind != table.Classes || cell == "" {
		return cell, nil
	}
	switch class, err := strconv.Atoi(cell); {
	case class == -1:
		return "", badCell("is -1, which Hugging Face writes for a row that has no label; use a split that has labels, or hold out part of the training split")
	case err != nil || class < 0 || c.classes > 0 && class >= c.classes:
		return "", badCell("is %s, which is none of the %d classes that the file declares", cell, c.classes)
	}
	return cell, nil
}

// classNumber reads a class as an input, with the checks that it has as a label.
func (c *column) classNumber(g *group, row int) (float32, error) {
	cell, err := c.text(g, row)
	class, ok := text.Number(cell)
	if err == nil && !ok {
		err = &table.CellError{}
	}
	return float32(class), err
}

func (c *column) block(g *group, row int, out []float32) error {
	if c.content == lists {
		return c.list(g, row, out)
	}
	return c.image(g, row, out)
}

package parquet

import (
	"bytes"
	"math"
	"slices"

	"github.com/parquet-go/parquet-go/format"
)

// batchSize is the number of entries to decode at once. It is lower for a wide table, so that the
// batches of all its columns stay in the cache.
func batchSize(columns int) int { return min(max((1<<17)/columns, 16), 1024) }

// cursor moves forward through the entries of one column.
type cursor struct {
	// row is the next that will start, and at is the batch's next entry.
	row, at int
	// The batch has a place in these for each entry. inputs is empty until it is asked for, and so
	// is repetitions outside lists.
	inputs                   []float32
	definitions, repetitions []uint8
	// values has only those of the entries that are not gaps. If there are gaps, places has their
	// index for each entry.
	values values
	places []int32

	column, batchSize int
	unpacker          *unpacker
	group             *group
	leaf              *leaf
	entries           int64 // of the chunk, after this batch
	pages             *pages
}

// seek passes the first entry of a row, and returns its place in the batch.
func (c *cursor) seek(g *group, row int) (int, error) {
	if c.group != g {
		c.open(g)
	}
	for continued := 0; ; {
		if c.at == len(c.definitions) {
			if err := c.fill(); err != nil {
				return 0, err
			}
		}
		c.at++
		if len(c.repetitions) == 0 || c.repetitions[c.at-1] == 0 {
			if c.row, continued = c.row+1, 0; c.row > row {
				return c.at - 1, nil
			}
		} else if continued++; c.row == g.first {
			return 0, damaged("a column starts in the middle of a list")
		} else if continued > maxInputs {
			return 0, errLongList
		}
	}
}

// more passes further entries of the row that was sought, and returns their places in the batch.
// from equals to at the end of the row.
func (c *cursor) more() (from, to int, err error) {
	if c.at == len(c.definitions) && c.entries > 0 {
		if err := c.fill(); err != nil {
			return 0, 0, err
		}
	}
	from, c.at = c.at, len(c.definitions)
	if next := bytes.IndexByte(c.repetitions[from:], 0); next >= 0 {
		if c.at = from + next; c.row == c.group.end {
			return 0, 0, damaged("a column has more rows than its row group")
		}
	}
	return from, c.at, nil
}

func (c *cursor) open(g *group) {
	if c.pages == nil {
		c.pages = new(pages)
	}
	c.group, c.leaf, c.row = g, &g.columns[c.column].leaf, g.first
	chunk := &g.chunks[c.leaf.index].Chunk.V
	c.pages.open(g.piece, chunk)
	c.entries = chunk.Entries
	c.clear()
}

func (c *cursor) clear() {
	c.at, c.inputs, c.definitions, c.repetitions, c.places = 0, c.inputs[:0], c.definitions[:0], c.repetitions[:0], c.places[:0]
}

// fill decodes the next batch. After a failure the chunk has no more entries.
func (c *cursor) fill() error {
	c.clear()
	err := c.decodeBatch()
	if err != nil {
		c.clear()
		c.entries = 0
	}
	return err
}

func (c *cursor) decodeBatch() error {
	p := c.pages
	if c.entries == 0 {
		return damaged("a column has fewer rows than its row group")
	}
	if err := p.next(c.leaf, c.unpacker); err != nil {
		return err
	}
	if int64(p.entries) > c.entries {
		return damaged("a page has more values than its column")
	}
	count := min(p.entries, c.batchSize)
	if p.encoding == format.DeltaByteArray {
		count = 1 // see prefixesDecoder
	}
	p.entries, c.entries = p.entries-count, c.entries-int64(count)
	present, err := c.decodeLevels(count)
	if err != nil {
		return err
	}
	c.values.resize(present, c.leaf.inBytes())
	if err := p.decode(c.values); err != nil {
		return err
	}
	if c.leaf.inBytes() && slices.ContainsFunc(c.values.bytes, c.leaf.misfits) {
		return damaged("a value has the wrong length for its type")
	}
	return nil
}

// decodeLevels reads those of count entries, and returns how many of them have a value.
func (c *cursor) decodeLevels(count int) (int, error) {
	l := c.leaf
	if l.maxRepetition > 0 {
		c.repetitions = resized(c.repetitions, count)
		if err := c.pages.repetitions.read(c.repetitions); err != nil {
			return 0, err
		}
	}
	if c.definitions = resized(c.definitions, count); l.maxDefinition == 0 {
		clear(c.definitions)
	} else if err := c.pages.definitions.read(c.definitions); err != nil {
		return 0, err
	}
	if bytes.Count(c.definitions, []byte{l.maxDefinition}) == count {
		return count, nil
	}
	present := 0
	for _, level := range c.definitions {
		c.places = append(c.places, int32(present))
		if level == l.maxDefinition {
			present++
		} else if level > l.maxDefinition {
			return 0, damaged("a value is nested deeper than its column")
		}
	}
	return present, nil
}

// value returns the index in values of an entry of the batch, or false if it is a gap.
func (c *cursor) value(at int) (int, bool) {
	if len(c.places) == 0 {
		return at, true
	}
	return int(c.places[at]), c.definitions[at] == c.leaf.maxDefinition
}

// text returns an entry of the batch as a cell.
func (c *cursor) text(at int) string {
	if i, ok := c.value(at); ok {
		return c.leaf.text(c.values, i)
	}
	return ""
}

// numbers returns the entries of the batch as inputs, with NaN for gaps and for what is not a number.
func (c *cursor) numbers() []float32 {
	if len(c.inputs) > 0 {
		return c.inputs
	}
	c.inputs = resized(c.inputs, len(c.definitions))
	c.leaf.numbers(c.values, c.inputs[:len(c.values.bits)])
	for at := len(c.places) - 1; at >= 0; at-- {
		if i, ok := c.value(at); ok {
			c.inputs[at] = c.inputs[i]
		} else {
			c.inputs[at] = float32(math.NaN())
		}
	}
	return c.inputs
}

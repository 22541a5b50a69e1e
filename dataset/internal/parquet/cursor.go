package parquet

import (
	"bytes"
	"slices"

	parquetgo "github.com/parquet-go/parquet-go"
)

// batchSize is the number of entries to take from a page at once. It is lower for a wide table, so
// that the batches of all its columns stay in the cache.
func batchSize(columns int) int { return min(max((1<<16)/columns, 16), 1024) }

// cursor moves forward through the entries of one column.
type cursor struct {
	// row is the next that will start, and at is the batch's next entry.
	row, at int
	// The batch has a place in these for each entry. inputs is empty until it is asked for, and so
	// is repetitions outside lists.
	inputs      []float32
	values      []parquetgo.Value
	repetitions []uint8

	column, batchSize int
	memory            share
	pages
	page   parquetgo.Page
	reader parquetgo.ValueReader
	unread int // entries of the page, after this batch
}

// seek passes the first entry of a row, and returns its place in the batch.
func (c *cursor) seek(g *group, row int) (int, error) {
	if c.group != g {
		c.open(g)
	}
	for continued := 0; ; {
		if c.at == len(c.values) {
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
	if c.at == len(c.values) && (c.unread > 0 || c.entries > 0) {
		if err := c.fill(); err != nil {
			return 0, 0, err
		}
	}
	from, c.at = c.at, len(c.values)
	if next := bytes.IndexByte(c.repetitions[from:], 0); next >= 0 {
		if c.at = from + next; c.row == c.group.end {
			return 0, 0, damaged("a column has more rows than its row group")
		}
	}
	return from, c.at, nil
}

// release returns the buffers of the current chunk to parquet-go's pool.
func (c *cursor) release() {
	if parquetgo.Release(c.page); c.decoder != nil {
		_ = c.decoder.Close() // it cannot fail
	}
	c.group, c.page, c.decoder = nil, nil, nil
	c.clear()
}

func (c *cursor) open(g *group) {
	c.release()
	leaf := &g.columns[c.column].leaf
	chunk := &g.chunks[leaf.node.Index()].MetaData
	c.pages = pages{group: g, leaf: leaf, codec: chunk.Codec, offset: start(chunk), end: start(chunk) + chunk.TotalCompressedSize, entries: chunk.NumValues}
	c.decoder, c.row, c.unread = leaf.chunk.PagesFrom(&c.pages), g.first, 0
}

func (c *cursor) clear() {
	c.at, c.inputs, c.values, c.repetitions = 0, c.inputs[:0], c.values[:0], nil
}

// fill takes the next batch. After a failure the chunk has no more entries.
func (c *cursor) fill() error {
	c.clear()
	err := c.readBatch()
	if err != nil {
		c.clear()
		c.entries, c.unread = 0, 0
	}
	return err
}

func (c *cursor) readBatch() (err error) {
	defer recovered(&err)
	if c.unread == 0 {
		parquetgo.Release(c.page)
		c.page = nil
		page, err := c.next(&c.memory)
		if err != nil {
			return err
		}
		c.page, c.reader, c.unread = page, page.Values(), int(page.NumValues())
	}
	count := min(c.unread, c.batchSize)
	c.values = slices.Grow(c.values, count)[:count]
	if n, _ := c.reader.ReadValues(c.values); n != count { // its only error is the end of the page
		return errShortPage
	}
	if levels := c.page.RepetitionLevels(); len(levels) > 0 {
		c.repetitions = levels[len(levels)-c.unread:][:count]
	}
	if c.unread -= count; c.leaf.meaning == decimal && slices.ContainsFunc(c.values, isOddDecimal) {
		return damaged("a value has the wrong length for its type")
	}
	return nil
}

// isNull reports whether the cell that starts with an entry of the batch is null as a whole.
func (c *cursor) isNull(at int) bool { return c.values[at].DefinitionLevel() < c.leaf.cellDefinition }

// text returns an entry of the batch as a cell.
func (c *cursor) text(at int) string { return c.leaf.text(c.values[at]) }

// numbers returns the entries of the batch as inputs, with NaN for gaps and for what is not a number.
func (c *cursor) numbers() []float32 {
	if len(c.inputs) == 0 {
		c.inputs = slices.Grow(c.inputs, len(c.values))[:len(c.values)]
		c.leaf.numbers(c.values, c.inputs)
	}
	return c.inputs
}

package parquet

import (
	"bytes"
	"fmt"

	"github.com/gpurun/gpurun/dataset/internal/table"
)

var errLongList = fmt.Errorf("a list has more than the limit of %d inputs; leave the column out", maxInputs)

// walkList calls visit for each stretch of a row's entries, with their places in the cursor's batch
// and the number of entries before them. It returns the number of all.
func (c *column) walkList(g *group, row int, visit func(from, to, before int) error) (int, error) {
	from, err := c.cursor.seek(g, row)
	if err != nil {
		return 0, err
	}
	if c.cursor.isNull(from) {
		return 0, &table.CellError{}
	}
	count := 0
	for to := from + 1; from < to; {
		if count+to-from > maxInputs {
			return 0, errLongList
		}
		if err := visit(from, to, count); err != nil {
			return 0, err
		}
		count += to - from
		if from, to, err = c.cursor.more(); err != nil {
			return 0, err
		}
	}
	return count, nil
}

func (c *column) measureList(first *group) (err error) {
	c.Values, err = c.walkList(first, 0, func(from, to, _ int) error {
		c.shape = append(c.shape, c.cursor.repetitions[from:to]...)
		return c.cursor.memory.reserve(&c.cursor.memory.shape, cap(c.shape))
	})
	return err
}

func (c *column) list(g *group, row int, out []float32) error {
	sameShape := true
	count, err := c.walkList(g, row, func(from, to, before int) error {
		numbers := c.cursor.numbers()[from:to]
		for i, number := range numbers {
			if isFinite(number) {
				continue
			}
			if cell := c.cursor.text(from + i); cell != "" {
				return badCell("has %s as number %d of its list, which is not finite as a float32", cell, before+i+1)
			}
			return badCell("has an empty list or a missing value where number %d should be", before+i+1)
		}
		if end := before + len(numbers); end <= min(len(out), len(c.shape)) {
			copy(out[before:], numbers)
			sameShape = sameShape && bytes.Equal(c.shape[before:end], c.cursor.repetitions[from:to])
		}
		return nil
	})
	switch {
	case err != nil:
		return err
	case count != len(c.shape) || count != len(out):
		return badCell("has a list of length %d, and the first row's has length %d; make all the same length", count, len(c.shape))
	case !sameShape:
		return badCell("has lists of other lengths than those in the first row; make all the same shape")
	}
	return nil
}

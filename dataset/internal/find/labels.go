package find

import (
	"context"
	"io"
	"strings"

	"github.com/gpurun/gpurun/dataset/internal/text"
)

// This file tells a text file of labels, one for each sample, from others that are named like one.

// listsClasses reports whether a file such as labels.txt only names the classes. Each of its rows
// has a word, and neither the first cell nor the last repeats, as a label would.
func (f *File) listsClasses(ctx context.Context) bool {
	if f.Format != Table || f.name.role != labels || f.name.split != Whole {
		return false
	}
	firsts, lasts := map[string]bool{}, map[string]bool{}
	for _, row := range f.firstRows(ctx) {
		first, last := row[0], row[len(row)-1]
		if firsts[first] || lasts[last] || (text.IsValue(first) && text.IsValue(last)) {
			return false
		}
		firsts[first], lasts[last] = true, true
	}
	return len(firsts) > 1
}

// measuresLike reports whether a table is as wide as another and not one-hot, as acc_y.csv is beside acc_x.csv.
func (f *File) measuresLike(ctx context.Context, other *File) bool {
	own, others := f.firstRows(ctx), other.firstRows(ctx)
	if len(own) == 0 || len(others) == 0 {
		return false
	}
	row, numbers, oneHot := own[len(own)/2], 0, true
	for _, cell := range row {
		if value, isNumber := text.Number(cell); isNumber {
			numbers, oneHot = numbers+1, oneHot && (value == 0 || value == 1)
		}
	}
	// Labels may come with one column of identifiers.
	return numbers > 2 && !oneHot && len(row) == len(others[len(others)/2])
}

// firstRows splits the start of a text at everything that may separate cells.
func (f *File) firstRows(ctx context.Context) (rows [][]string) {
	const most = 1000
	f.passes(ctx, func(source io.Reader) bool {
		for lines := text.NewLines(source); len(rows) < most; {
			line, err := lines.Next()
			if err != nil {
				break
			}
			if row := strings.FieldsFunc(string(line), func(r rune) bool { return strings.ContainsRune(" \t,;|\"", r) }); len(row) > 0 {
				rows = append(rows, row)
			}
		}
		return true
	})
	return rows
}

package delimited

import (
	"fmt"
	"slices"
	"strings"

	"github.com/gpurun/gpurun/dataset/internal/table"
	"github.com/gpurun/gpurun/dataset/internal/text"
)

// verdict is what a row is taken for.
type verdict int

const (
	sample verdict = iota
	doubtful
	names
)

// findHeader returns the header's place among the rows, or -1, and moves l.titles on to the first sample.
func (l *layout) findHeader(start []line, rows [][]string, typical []string, hints Hints) (header int, err error) {
	header = -1
	for i := l.titles; i < len(rows) && hints.Header != "no"; i++ {
		row, kind := rows[i], judge(rows[i], typical, rows[i+1:], hints)
		if kind == doubtful && header < 0 && hints.Header == "" && hints.Like == nil && !isComment(start[i].text) {
			return 0, fmt.Errorf("row %d (%.40s) could name the columns or be a sample: add --header yes if it names them, or else --header no",
				start[i].number, strings.Join(row[:min(len(row), 20)], " "))
		}
		if kind == names {
			// Of several, such as names and then units, the one that names the labels counts.
			if header < 0 || !namesLabels(rows[header], hints.Label) {
				header = i
			}
			l.titles = i + 1
		} else if len(row) >= l.width && countNumbers(row) > 0 && !isComment(start[i].text) {
			break
		}
	}
	l.skipTitles(start, rows, typical)
	if header < 0 && hints.Header == "yes" && l.titles < len(rows) {
		header, l.titles = l.titles, l.titles+1
		l.skipTitles(start, rows, typical)
	}
	if header >= 0 && hints.Header == "" && 2*countNumbers(rows[header]) > len(rows[header]) && !namesLabels(rows[header], hints.Label) {
		l.inferred = append(l.inferred, fmt.Sprintf("the numbers in row %d are taken for a header", start[header].number))
	}
	return header, nil
}

func (l *layout) skipTitles(start []line, rows [][]string, typical []string) {
	for l.titles < len(rows) && (isComment(start[l.titles].text) || isTitle(rows[l.titles], typical)) {
		l.titles++
	}
}

func namesLabels(row []string, wanted string) bool {
	return slices.ContainsFunc(row, func(cell string) bool {
		return table.IsLabelName(cell) || (!text.IsValue(cell) && strings.EqualFold(cell, wanted))
	})
}

func judge(row, typical []string, below [][]string, hints Hints) verdict {
	if len(row) < 2 || len(below) == 0 {
		return sample
	}
	if like := hints.Like; like != nil && like.Named && slices.EqualFunc(row, like.Columns, func(cell string, column table.Column) bool { return cell == column.Name }) {
		return names
	}
	if namesLabels(row, hints.Label) && (len(row) == len(typical) || countNumbers(row) == 0) {
		// "target" is also a common label.
		column := slices.IndexFunc(row, func(cell string) bool { return namesLabels([]string{cell}, hints.Label) })
		if !recurs(row, column, below) || countNumbers(row) == 0 {
			return names
		}
	}
	if len(row) < len(typical) {
		return sample
	}
	words, numbers := 0, 0
	for column, cell := range typical {
		if text.IsValue(cell) {
			numbers++
			if !text.IsValue(row[column]) {
				words++
			}
		} else if recurs(row, column, below) {
			return sample // it has a label
		}
	}
	if 2*words > numbers || (words > 0 && countNumbers(row) == 0) {
		return names
	}
	kind := judgeNumbers(row, below)
	if kind == doubtful && words > 0 {
		return names // it could not be read as a sample
	}
	return kind
}

func recurs(row []string, column int, below [][]string) bool {
	return slices.ContainsFunc(below, func(other []string) bool { return column < len(other) && other[column] == row[column] })
}

func (l *layout) setHeader(names []string, row int) error {
	l.header = append([]string{}, names...)
	if len(names) > 0 {
		l.header[0] = strings.TrimLeft(l.header[0], "# ") // numpy.savetxt writes the header as a comment
		if l.separator == ' ' && names[0] == "#" {
			l.header = l.header[1:]
		}
	}
	if len(l.header) == l.width-1 && l.startsWithRowNames() {
		l.header = slices.Insert(l.header, 0, "") // R gives the column of row names no cell
	}
	if l.width = max(l.width, len(l.header)); len(l.header) < l.width {
		return fmt.Errorf("the header in row %d names %d columns, but the rows below it fill %d", row, len(l.header), l.width)
	}
	return nil
}

// startsWithRowNames reports whether the first cell is empty or different in every one of the first rows.
func (l *layout) startsWithRowNames() bool {
	seen := map[string]bool{}
	for _, row := range l.first {
		if len(row) > 0 && row[0] != "" {
			if seen[row[0]] {
				return false
			}
			seen[row[0]] = true
		}
	}
	return true
}

package delimited

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/gpurun/gpurun/dataset/internal/text"
)

// ErrNotTable is the error for text that has no rows of numbers.
var ErrNotTable = errors.New("it has no rows of numbers separated by commas, semicolons or tabs")

// layout is what a table's first rows show of its form.
type layout struct {
	separator separator
	width     int
	// header is nil, or has a name for every column.
	header []string
	// rows are the cells of the first samples, and titles the number of rows before them.
	rows   [][]string
	titles int
}

// detect works out the layout. The wanted name of the labels' column helps to tell a header.
func detect(start []line, wanted string) (layout, error) {
	l := layout{separator: chooseSeparator(start)}
	if l.separator == 0 {
		return l, ErrNotTable
	}
	rows := make([][]string, len(start))
	for i, row := range start {
		rows[i] = l.separator.split(row.text)
	}
	typical := typicalRow(rows)
	l.width = len(typical)
	if l.width > maxColumns {
		return l, fmt.Errorf("it has more than the limit of %d columns", maxColumns)
	}
	header := -1
	for i, row := range rows {
		if isHeader(row, typical, rows[i+1:], wanted) {
			// Of several, such as names and then units, the one that names the labels counts.
			if header < 0 || !namesLabels(rows[header], wanted) {
				header = i
			}
			l.titles = i + 1
		} else if len(row) >= l.width && countNumbers(row) > 0 && !isComment(start[i].text) {
			break
		}
	}
	for l.titles < len(rows) && (isComment(start[l.titles].text) || isTitle(rows[l.titles], typical)) {
		l.titles++
	}
	if l.rows = rows[l.titles:]; len(l.rows) == 0 {
		return l, ErrNotTable
	}
	if header < 0 {
		return l, nil
	}
	return l, l.setHeader(rows[header], start[header].number)
}

// chooseSeparator returns the one that gives most numbers, or 0 if none gives any.
func chooseSeparator(start []line) (best separator) {
	bestScore, bestRows := 0.0, 0
	for _, candidate := range separators {
		// Spaces also find the numbers in titles and labels, so they are the last resort.
		if candidate == ' ' && 2*bestRows >= len(start) {
			break
		}
		const clearlyBetter = 1.25
		if score, rows := candidate.score(start); score > clearlyBetter*bestScore {
			best, bestScore, bestRows = candidate, score, rows
		}
	}
	return best
}

// score sums each row's share of cells that are numbers, and counts the rows that have any.
func (s separator) score(start []line) (score float64, rows int) {
	for _, row := range start {
		// The start of a row is enough, and far quicker.
		cells := s.split(row.text[:min(len(row.text), 512)])
		if numbers := countNumbers(cells); numbers > 0 && len(cells) > 1 && !isComment(row.text) {
			score, rows = score+float64(numbers)/float64(len(cells)), rows+1
		}
	}
	return score, rows
}

func countNumbers(cells []string) (count int) {
	for _, cell := range cells {
		if _, ok := text.Number(cell); ok {
			count++
		}
	}
	return count
}

// typicalRow returns a row with the commonest count of cells, and among those the most numbers.
// The first row is the last choice, as it may be a header of numbers.
func typicalRow(rows [][]string) (typical []string) {
	frequency, numbers := map[int]int{}, make([]int, len(rows))
	for i, row := range rows {
		if numbers[i] = countNumbers(row); numbers[i] > 0 && len(row) > 1 {
			frequency[len(row)]++
		}
	}
	var best []int
	for i, row := range rows {
		if rank := []int{frequency[len(row)], len(row), min(i, 1), numbers[i]}; slices.Compare(rank, best) >= 0 {
			typical, best = row, rank
		}
	}
	return typical
}

// isComment takes "# " for a comment, but not "#N/A" or a label such as "#1".
func isComment(text []byte) bool {
	return len(text) > 0 && text[0] == '#' && (len(text) == 1 || text[1] == ' ' || text[1] == '#')
}

// isTitle tells a title from a damaged first sample, which must not be dropped in silence.
func isTitle(row, typical []string) bool {
	if len(row) == len(typical) {
		return false
	}
	if !slices.ContainsFunc(row, func(cell string) bool { return cell != "" && text.IsValue(cell) }) {
		return true
	}
	return len(row) < len(typical) && (strings.HasSuffix(row[0], ":") || (!text.IsValue(row[0]) && text.IsValue(typical[0])))
}

func isHeader(row, typical []string, below [][]string, wanted string) bool {
	if len(row) < 2 || len(below) == 0 {
		return false
	}
	if namesLabels(row, wanted) && (len(row) == len(typical) || countNumbers(row) == 0) {
		// "target" is also a common label.
		column := slices.IndexFunc(row, func(cell string) bool { return namesLabels([]string{cell}, wanted) })
		if !recurs(row, column, below) || countNumbers(row) == 0 {
			return true
		}
	}
	if len(row) < len(typical) {
		return false
	}
	words, numbers := 0, 0
	for column, cell := range typical {
		if text.IsValue(cell) {
			numbers++
			if !text.IsValue(row[column]) {
				words++
			}
		} else if recurs(row, column, below) {
			return false // it has a label, so it is a sample
		}
	}
	return 2*words > numbers || (words > 0 && countNumbers(row) == 0) || numbersColumns(row, below)
}

func recurs(row []string, column int, below [][]string) bool {
	return slices.ContainsFunc(below, func(other []string) bool { return column < len(other) && other[column] == row[column] })
}

// numbersColumns recognises the header 0,1,2,… that pandas gives to unnamed columns. In a narrow
// table that could be a sample, unless it is the only whole number in some column.
func numbersColumns(row []string, below [][]string) bool {
	counted := slices.DeleteFunc(slices.Clone(row), func(cell string) bool { return !isWhole(cell) })
	if len(counted) < max(2, len(row)-2) {
		return false
	}
	const tooLongForChance = 8
	if len(counted) >= tooLongForChance {
		return (counts(counted, 0) || counts(counted, 1)) && !isRamp(below[0])
	}
	if !counts(counted, 0) || len(below) < tooLongForChance {
		return false
	}
	for column, cell := range row {
		if isWhole(cell) && !slices.ContainsFunc(below, func(other []string) bool { return column >= len(other) || isWhole(other[column]) }) {
			return true
		}
	}
	return false
}

// isRamp reports whether a sample's inputs count upwards too, as those of made-up data do.
func isRamp(row []string) bool {
	if len(row) < 4 {
		return false
	}
	from, err := strconv.Atoi(row[1])
	return err == nil && counts(row[1:len(row)-1], from)
}

func isWhole(cell string) bool {
	_, err := strconv.Atoi(cell)
	return err == nil
}

func counts(cells []string, from int) bool {
	for i, cell := range cells {
		if cell != strconv.Itoa(from+i) {
			return false
		}
	}
	return true
}

func (l *layout) setHeader(names []string, row int) error {
	l.header = slices.Clone(names)
	l.header[0] = strings.TrimLeft(l.header[0], "# ") // numpy.savetxt writes the header as a comment
	if l.separator == ' ' && names[0] == "#" {
		l.header = l.header[1:]
	}
	if len(l.header) == l.width-1 && l.identifies(0) {
		l.header = slices.Insert(l.header, 0, "") // R gives the column of row names no cell
	}
	if l.width = max(l.width, len(l.header)); len(l.header) < l.width {
		return fmt.Errorf("the header in row %d names %d columns, but the rows below it fill %d", row, len(l.header), l.width)
	}
	return nil
}

// identifies reports whether a column is empty or different in every one of the first rows.
func (l *layout) identifies(column int) bool {
	seen := map[string]bool{}
	for _, row := range l.rows {
		if column < len(row) && row[column] != "" {
			if seen[row[column]] {
				return false
			}
			seen[row[column]] = true
		}
	}
	return true
}

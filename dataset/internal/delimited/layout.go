package delimited

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/gpurun/gpurun/dataset/internal/table"
	"github.com/gpurun/gpurun/dataset/internal/text"
)

// ErrNotTable is the error for text that has no rows of numbers.
var ErrNotTable = errors.New("it has no rows of numbers separated by commas, semicolons or tabs")

// layout is what a table's first rows show of its form.
type layout struct {
	separator separator
	// Of width columns, those after lastNumber hold only text.
	width, lastNumber int
	// header is nil, or has a name for every column.
	header []string
	// first are the cells of the first samples, and titles the number of rows before them.
	first  [][]string
	titles int
	counts counts
	// inferred is for [table.Layout].
	inferred []string
}

func detect(start []line, hints Hints) (layout, error) {
	l := layout{separator: chooseSeparator(start)}
	if l.separator == 0 {
		return l, ErrNotTable
	}
	rows := make([][]string, len(start))
	for i, row := range start {
		rows[i] = l.separator.split(row.text)
	}
	typical := typicalRow(rows)
	if l.width = len(typical); l.width > table.MaxColumns {
		return l, fmt.Errorf("it has more than the limit of %d columns", table.MaxColumns)
	}
	top := max(0, slices.IndexFunc(rows, func(row []string) bool { return len(row) > 1 && !isComment([]byte(row[0])) }))
	if l.counts = countsIn(rows[top], typical, start[top].number); l.counts.row != 0 {
		l.titles = top + 1
	}
	header, err := l.findHeader(start, rows, typical, hints)
	if err != nil {
		return l, err
	}
	if l.first = rows[l.titles:]; len(l.first) == 0 {
		return l, ErrNotTable
	}
	l.lastNumber = lastNumber(l.first)
	l.noteTitles(start[:l.titles], header)
	if header < 0 {
		return l, nil
	}
	return l, l.setHeader(rows[header], start[header].number)
}

func (l *layout) noteTitles(titles []line, header int) {
	var skipped []string
	for i, row := range titles {
		if i != header && !isComment(row.text) {
			skipped = append(skipped, strconv.Itoa(row.number))
		}
	}
	switch len(skipped) {
	case 0:
	case 1:
		l.inferred = append(l.inferred, "row "+skipped[0]+" is skipped as a title")
	default:
		l.inferred = append(l.inferred, fmt.Sprintf("%d rows up to row %s are skipped as titles", len(skipped), skipped[len(skipped)-1]))
	}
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

// counts is a first row that gives the numbers of samples and of inputs, as in scikit-learn's files.
type counts struct{ row, samples int }

func countsIn(row, typical []string, number int) counts {
	if len(row) < 2 || (row[1] != strconv.Itoa(len(typical)-1) && row[1] != strconv.Itoa(len(typical))) {
		return counts{}
	}
	// Names of classes may follow, and make it as wide as a sample.
	named := len(row) > 3 && countNumbers(row) == 2 && countNumbers(typical) == len(typical) && !slices.ContainsFunc(row, text.IsMissing)
	if samples, err := strconv.Atoi(row[0]); err == nil && samples > 1 && (named || len(row) < min(len(typical), 4)) {
		return counts{number, samples}
	}
	return counts{}
}

// check makes sure that the row was no damaged sample.
func (c counts) check(samples int) error {
	if c.row == 0 || c.samples == samples {
		return nil
	}
	return fmt.Errorf("row %d seems to count %d samples, but %d follow: correct or remove it, unless the file is cut off", c.row, c.samples, samples)
}

// lastNumber returns the last column that has a number in any of the rows.
func lastNumber(rows [][]string) (last int) {
	for _, row := range rows {
		for column := len(row) - 1; column > last; column-- {
			if _, ok := text.Number(row[column]); ok {
				last = column
			}
		}
	}
	return last
}

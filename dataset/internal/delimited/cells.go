package delimited

import (
	"bytes"
	"fmt"

	"github.com/gpurun/gpurun/dataset/internal/text"
)

// separator divides a row's cells. A space stands for any run of them.
type separator byte

// separators are in order of preference. A comma comes late, since it may be a decimal mark.
var separators = []separator{'\t', ';', ',', '|', ' '}

func (s separator) String() string {
	return map[separator]string{'\t': "tabs", ';': "semicolons", ',': "commas", '|': "bars", ' ': "spaces"}[s]
}

// cut returns a row's first cell, without padding or quotes, and what follows its separator.
func (s separator) cut(row []byte) (cell, rest []byte, more bool) {
	row = bytes.TrimLeft(row, " ")
	closing := 0
	if len(row) > 0 && row[0] == '"' {
		closing = closingQuote(row)
	}
	cell = row
	if end := bytes.IndexByte(row[closing:], byte(s)); end >= 0 {
		cell, rest, more = row[:closing+end], row[closing+end+1:], true
	}
	if cell = bytes.TrimSpace(cell); closing > 0 && closing == len(cell)-1 {
		cell = bytes.TrimSpace(cell[1:closing])
		if bytes.IndexByte(cell, '"') >= 0 {
			cell = bytes.ReplaceAll(cell, []byte(`""`), []byte(`"`))
		}
	}
	return cell, rest, more
}

// closingQuote returns the position of the quote that ends a quoted cell, or 0.
func closingQuote(row []byte) int {
	for i := 1; i < len(row); i++ {
		if row[i] != '"' {
			continue
		}
		if i+1 == len(row) || row[i+1] != '"' {
			return i
		}
		i++
	}
	return 0
}

// split returns a row's cells up to the last that is not empty.
func (s separator) split(row []byte) []string {
	var cells []string
	for more := true; more && len(cells) <= maxColumns; {
		var cell []byte
		cell, row, more = s.cut(row)
		cells = append(cells, text.Word(cell))
	}
	for len(cells) > 0 && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	return cells
}

// place is a cell that a message may have to point to.
type place struct {
	row, column int
	text        string
}

// marks watches a file's decimal marks, so that a separator of thousands is never taken for one.
type marks struct {
	point, comma place
	count        int
	// decimal is set once a mark is seen where no separator of thousands could stand.
	decimal bool
}

// note records a number's mark, if it has one.
func (m *marks) note(cell []byte, row, column int) error {
	at, first := bytes.IndexByte(cell, '.'), &m.point
	if at < 0 {
		if at, first = bytes.IndexByte(cell, ','), &m.comma; at < 0 {
			return nil
		}
	}
	m.count++
	if !m.decimal {
		whole := bytes.TrimLeft(cell[:at], "+-−")
		m.decimal = len(whole) == 0 || len(whole) > 3 || whole[0] == '0' || len(cell)-at != 4 || bytes.ContainsAny(cell, "eE")
	}
	if first.row == 0 {
		*first = place{row, column, string(cell)}
	}
	if m.point.row != 0 && m.comma.row != 0 {
		return fmt.Errorf("row %d, column %d has a point (%s) and row %d, column %d a comma (%s): use one decimal mark, and no separator of thousands",
			m.point.row, m.point.column+1, m.point.text, m.comma.row, m.comma.column+1, m.comma.text)
	}
	return nil
}

// check refuses a file whose every mark could separate thousands, if that is the custom of files with its separator.
func (m *marks) check(s separator, values int) error {
	doubtful := m.comma
	if s == ';' {
		doubtful = m.point
	}
	if m.decimal || doubtful.row == 0 || (s == ';' && m.count >= values) {
		return nil
	}
	return fmt.Errorf("row %d, column %d: the mark in %s could be a decimal mark or separate thousands; save the table with commas between cells, decimal points and no separator of thousands",
		doubtful.row, doubtful.column+1, doubtful.text)
}

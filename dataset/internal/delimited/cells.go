package delimited

import (
	"bytes"
	"fmt"
	"unicode/utf8"

	"github.com/gpurun/gpurun/dataset/internal/table"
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

// skip is the fast path for a long run of cells that are not used. It passes most of them.
func (s separator) skip(row []byte, uses []table.Use) (cells, used int) {
	const step = 32
	unused := 0
	for unused < len(uses) && uses[unused] == table.AsNothing {
		unused++
	}
	if unused < step || bytes.IndexByte(row, '"') >= 0 || (s == ' ' && (bytes.HasPrefix(row, []byte(" ")) || bytes.Contains(row, []byte("  ")))) {
		return 0, 0
	}
	// No piece has more separators than bytes, so this stops short of the next cell that is used.
	for size := unused; size >= step/4 && used < len(row); size = unused - cells {
		size = min(size, len(row)-used)
		cells, used = cells+bytes.Count(row[used:used+size], []byte{byte(s)}), used+size
	}
	return cells, bytes.LastIndexByte(row[:used], byte(s)) + 1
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
	for more := true; more && len(cells) <= table.MaxColumns; {
		var cell []byte
		cell, row, more = s.cut(row)
		cells = append(cells, text.Word(cell))
	}
	for len(cells) > 0 && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	return cells
}

// encodings has the last rows in which a column's text went beyond ASCII, in UTF-8 and otherwise.
type encodings struct{ unicode, legacy int }

// note refuses a mixture, which would split a class in two.
func (e *encodings) note(cell []byte, row, column int) error {
	if !utf8.Valid(cell) {
		e.legacy = row
	} else if utf8.RuneCount(cell) < len(cell) {
		e.unicode = row
	}
	if e.legacy != 0 && e.unicode != 0 {
		return fmt.Errorf("in column %d, row %d is in UTF-8 but row %d is not: save the whole table as UTF-8", column+1, e.unicode, e.legacy)
	}
	return nil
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

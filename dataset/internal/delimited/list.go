package delimited

import (
	"bytes"
	"fmt"
	"io"
	"strings"

	"github.com/gpurun/gpurun/dataset/internal/text"
)

// List reads a file with one label in each row, which may follow an identifier.
type List struct {
	lines     *text.Lines
	encodings encodings
}

// Entry is a row of a list.
type Entry struct {
	Row               int
	Identifier, Label string
}

// NewList starts at the top of a file. A header is an entry like any other.
func NewList(source io.Reader) *List { return &List{lines: text.NewLines(source)} }

// Next returns an entry, or io.EOF after the last.
func (l *List) Next() (Entry, error) {
	// Blank rows alone are passed over: a label may be a dash, and an empty one must be seen.
	row, err := l.lines.Next()
	for err == nil && (len(bytes.TrimSpace(row)) == 0 || isComment(row)) {
		row, err = l.lines.Next()
	}
	if err != nil {
		return Entry{}, err
	}
	number, cells := l.lines.Number(), separators[0].split(row)
	for _, s := range separators[1:] {
		// Spaces divide only numbers, since a label may be several words.
		if split := s.split(row); len(cells) == 1 && (s != ' ' || countNumbers(split) == len(split)) {
			cells = split
		}
	}
	entry := Entry{Row: number}
	switch len(cells) {
	case 0:
	case 1:
		entry.Label = cells[0]
	case 2:
		entry.Identifier, entry.Label = cells[0], cells[1]
	default:
		return entry, fmt.Errorf("row %d has %d cells, but a file of labels has one label in each row", number, len(cells))
	}
	entry.Label = strings.ReplaceAll(entry.Label, "−", "-")
	return entry, l.encodings.note(row, number, 0)
}

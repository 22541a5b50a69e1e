package delimited

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/gpurun/gpurun/dataset/internal/text"
)

// line is a row of the file. Its number is the one that an editor shows.
type line struct {
	number int
	text   []byte
}

// nextLine returns the next row that is not empty, which lasts until the next call, or io.EOF.
func nextLine(lines *text.Lines) (line, error) {
	for {
		content, err := lines.Next()
		if err != nil {
			return line{}, err
		}
		row := line{lines.Number(), content}
		if endsInQuotes(content) {
			return continued(lines, row)
		}
		if len(bytes.TrimLeft(content, " \t,;|-\"\u00a0")) > 0 {
			return row, nil
		}
	}
}

// endsInQuotes reports whether a quoted cell goes on in the next line. A quote inside a word, as in 5", opens none.
func endsInQuotes(row []byte) bool {
	if bytes.Count(row, []byte{'"'})%2 == 0 {
		return false
	}
	first := bytes.IndexByte(row, '"')
	return first == 0 || strings.IndexByte(",;\t|", row[first-1]) >= 0
}

// continued joins the lines of a row that has a line break inside quotes.
func continued(lines *text.Lines, row line) (line, error) {
	row.text = bytes.Clone(row.text)
	for len(row.text) < text.MaxLine {
		more, err := lines.Next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return line{}, err
		}
		row.text = append(append(row.text, ' '), more...)
		if bytes.Count(more, []byte{'"'})%2 == 1 {
			return row, nil
		}
	}
	return line{}, fmt.Errorf("row %d opens a quote that is never closed", row.number)
}

package text

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
)

// MaxLine has room for the most inputs that a sample may have, at full precision.
const MaxLine = 32 << 20

// Lines reads text in any of Unicode's encodings, with any line ending.
type Lines struct {
	scanner *bufio.Scanner
	number  int
}

// NewLines starts at the top of a file.
func NewLines(source io.Reader) *Lines {
	buffered := bufio.NewReader(source)
	start, _ := buffered.Peek(64) // the scanner meets any error again
	source = io.Reader(buffered)
	if wide := wideEncoding(start); wide != nil {
		source = wide.NewDecoder().Reader(buffered)
	}
	scanner := bufio.NewScanner(source)
	scanner.Buffer(make([]byte, 1<<16), MaxLine)
	scanner.Split(splitLine)
	return &Lines{scanner: scanner}
}

// Next returns the next line, which lasts until the next call, or io.EOF. It leaves out a
// byte-order mark and the end mark of DOS.
func (l *Lines) Next() ([]byte, error) {
	l.number++
	// The part of a line that comes before a failure is withheld, so that the failure is what is reported.
	if l.scanner.Scan() && l.scanner.Err() == nil {
		return bytes.TrimSuffix(bytes.TrimPrefix(l.scanner.Bytes(), []byte(byteOrderMark)), []byte("\x1a")), nil
	}
	switch err := l.scanner.Err(); {
	case err == nil:
		return nil, io.EOF
	case errors.Is(err, bufio.ErrTooLong):
		return nil, fmt.Errorf("row %d is longer than the limit of %d MiB", l.number, MaxLine>>20)
	case errors.Is(err, io.ErrUnexpectedEOF):
		return nil, errors.New("it is cut off; copy or download it again")
	default:
		return nil, fmt.Errorf("it is damaged: %w", err)
	}
}

// Number returns that of the last line, as an editor shows it.
func (l *Lines) Number() int { return l.number }

// splitLine ends a line at LF, CRLF or CR.
func splitLine(data []byte, atEOF bool) (advance int, token []byte, err error) {
	// Looking in windows keeps the search for an LF short in a file that has none.
	const window = 1 << 12
	for from := 0; from < len(data); from += window {
		piece := data[from:min(from+window, len(data))]
		end := bytes.IndexByte(piece, '\n')
		if end >= 0 {
			piece = piece[:end]
		}
		if carriage := bytes.IndexByte(piece, '\r'); carriage >= 0 {
			end = carriage
		}
		if end < 0 {
			continue
		}
		end += from
		switch {
		case bytes.HasPrefix(data[end:], []byte("\r\n")):
			return end + 2, data[:end], nil
		case data[end] == '\r' && end+1 == len(data) && !atEOF:
			return 0, nil, nil
		}
		return end + 1, data[:end], nil
	}
	if atEOF && len(data) > 0 {
		return len(data), data, nil
	}
	return 0, nil, nil
}

// Package libsvm reads the sparse text format of LIBSVM and SVMlight.
//
// A row is "label index:value index:value … # comment", with indices that increase and zeros left
// out. A file states neither its number of inputs nor whether its indices start at 0 or at 1, so
// it is read twice: [Survey] and [Agree] settle both, and a [Reader] then gives the samples.
package libsvm

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"math"
	"regexp"
	"strconv"

	"github.com/gpurun/gpurun/dataset/internal/text"
)

// rowStart matches labels with one pair, or anything with two: rows that have no label, several or
// a word are to get a message of this format. One pair after other text may be a time of day.
var rowStart = regexp.MustCompile(`^([-+]?[\d.]+|\d+(,\d+)+)\s+(qid|\d+):[^\s:]+\s*(#|$)|^(\S+\s+)?(qid|\d+):[^\s:]+\s+\d+:[^\s:]+(\s|#|$)`)

// Is reports whether most of the first rows of a text have pairs of an index and a value.
func Is(source io.Reader) bool {
	const sampledRows, sampledBytes = 30, 200
	lines, votes := text.NewLines(source), 0
	for rows := 0; rows < sampledRows; {
		line, err := lines.Next()
		if err != nil {
			break
		}
		if line = bytes.TrimSpace(line[:min(len(line), sampledBytes)]); len(line) == 0 || line[0] == '#' {
			continue
		}
		// A label alone is a sample of zeros, or a row of a file of labels.
		if rows++; rowStart.Match(line) {
			votes++
		} else if _, isLabel := text.PointNumber(line); !isLabel {
			votes--
		}
	}
	return votes > 0
}

// entry is one index:value of a row.
type entry struct {
	index int
	value float32
}

// parser reads rows as they are written.
type parser struct {
	lines   *text.Lines
	entries []entry
	// queries is set once a row has a qid, and saysZero once a comment says that indices start at 0.
	queries, saysZero bool
}

// next fills entries and returns the label, or io.EOF after the last row.
func (p *parser) next() (label string, err error) {
	for {
		line, err := p.lines.Next()
		if err != nil {
			return "", err
		}
		line, comment, _ := bytes.Cut(line, []byte("#"))
		if first, rest := cutField(line); len(first) > 0 {
			if err := cmp.Or(checkLabel(first), p.readEntries(rest)); err != nil {
				return "", fmt.Errorf("row %d %w", p.lines.Number(), err)
			}
			return string(first), nil
		}
		p.saysZero = p.saysZero || string(bytes.TrimSpace(comment)) == "Column indices are zero-based" // by scikit-learn
	}
}

func cutField(line []byte) (field, rest []byte) {
	start := 0
	for start < len(line) && line[start] <= ' ' {
		start++
	}
	end := start
	for end < len(line) && line[end] > ' ' {
		end++
	}
	return line[start:end], line[end:]
}

func checkLabel(label []byte) error {
	value, ok := text.PointNumber(label)
	switch {
	case ok && value == math.Trunc(value) && !math.IsInf(value, 0):
		return nil
	case ok:
		return fmt.Errorf("has the label %.40s, which is not a whole number: data for regression has no classes to learn", label)
	case bytes.Contains(label, []byte(":")):
		return fmt.Errorf("starts with %.40q, so it has no label: give it one, or remove the row", text.Word(label))
	case severalLabels.Match(label):
		return fmt.Errorf("has the labels %.40s, and a sample must have exactly one: multi-label data is not read", label)
	}
	return fmt.Errorf("starts with %.40q, where libsvm has a whole number as the label or # before a comment", text.Word(label))
}

var severalLabels = regexp.MustCompile(`^[-+]?\d+(,|(,[-+]?\d+)+)$`)

func (p *parser) readEntries(line []byte) error {
	p.entries = p.entries[:0]
	for field, rest := cutField(line); len(field) > 0; field, rest = cutField(rest) {
		name, spelling, paired := bytes.Cut(field, []byte(":"))
		if paired && string(name) == "qid" && len(p.entries) == 0 {
			p.queries = true
			continue
		}
		index, err := strconv.Atoi(string(name))
		value, ok := text.PointNumber(spelling)
		switch {
		case !paired || err != nil || index < 0 || len(spelling) == 0:
			return fmt.Errorf("has %.40q where libsvm has index:value, so it is cut off or damaged", text.Word(field))
		case !ok:
			return fmt.Errorf("has %.40q, whose value is not a plain number with a decimal point", text.Word(field))
		case !text.FitsInput(value):
			return fmt.Errorf("has %.40q, and inputs must be finite as a float32", text.Word(field))
		case len(p.entries) > 0 && index <= p.entries[len(p.entries)-1].index:
			return fmt.Errorf("has the index %d after %d, and indices must increase", index, p.entries[len(p.entries)-1].index)
		}
		p.entries = append(p.entries, entry{index, float32(value)})
	}
	return nil
}

// Reader gives a file's samples.
type Reader struct {
	parser
	shape Shape
}

// NewReader starts at the top of a file that the shape was agreed for.
func NewReader(source io.Reader, shape Shape) *Reader {
	return &Reader{parser{lines: text.NewLines(source)}, shape}
}

// Row returns the line of the last sample, as an editor shows it.
func (r *Reader) Row() int { return r.lines.Number() }

// Next reads a sample's inputs, all of them finite, and returns its label, or io.EOF after the last.
func (r *Reader) Next(values []float32) (label string, err error) {
	if label, err = r.next(); err != nil {
		return "", err
	}
	clear(values)
	for _, entry := range r.entries {
		input := entry.index - r.shape.First
		if input < 0 || input >= len(values) {
			return "", fmt.Errorf("row %d changed while the file was being read", r.Row())
		}
		values[input] = entry.value
	}
	return label, nil
}

package libsvm

import (
	"errors"
	"fmt"
	"io"

	"github.com/gpurun/gpurun/dataset/internal/text"
)

// Extent is what a first reading shows of a file.
type Extent struct {
	Samples int
	// Queries is set if rows have a qid, which is left out.
	Queries bool

	name    string
	largest int
	// zeros counts the rows that have the index 0.
	zeros    int
	fromZero bool
}

// Survey checks every row of a file. name is for the messages of [Agree].
func Survey(name string, source io.Reader, maxInputs int) (Extent, error) {
	p, extent, numbered := parser{lines: text.NewLines(source)}, Extent{name: name}, 0
	for {
		if _, err := p.next(); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return extent, err
		}
		extent.Samples++
		if len(p.entries) == 0 {
			continue
		}
		if extent.largest = max(extent.largest, p.entries[len(p.entries)-1].index); extent.largest > maxInputs {
			return extent, fmt.Errorf("row %d has the index %d, above the limit of %d inputs", p.lines.Number(), extent.largest, maxInputs)
		}
		if first := p.entries[0]; first.index == 0 {
			extent.zeros++
			if first.value == float32(extent.Samples) {
				numbered++
			}
		}
	}
	const tooManyForChance = 5
	if numbered == extent.Samples && numbered >= tooManyForChance {
		return extent, errors.New("its index 0 counts the rows, as in a precomputed kernel, and is no input: remove those pairs")
	}
	extent.Queries, extent.fromZero = p.queries, p.saysZero || extent.zeros > 0
	return extent, nil
}

// Shape says how indices become inputs.
type Shape struct {
	// First is the index of the first input, 0 or 1.
	First, Inputs int
}

// Agree returns the shape that holds the samples of all the files.
func Agree(files ...Extent) (Shape, error) {
	first, largest := 1, 0
	for _, file := range files {
		largest = max(largest, file.largest)
		if !file.fromZero {
			continue
		}
		first = 0
		for _, other := range files {
			if other.isShiftedFrom(file) {
				return Shape{}, fmt.Errorf("the indices run from 0 to %d in %s, but seem to run from 1 to %d in %s: write both files with the same first index",
					file.largest, file.name, other.largest, other.name)
			}
		}
	}
	return Shape{First: first, Inputs: largest + 1 - first}, nil
}

// isShiftedFrom tells a file that counts from 1 from one that merely has zeros in its first input:
// it ends one index later, or the other file's rows make it all but certain to have had the index 0.
func (e Extent) isShiftedFrom(fromZero Extent) bool {
	const tooManyForChance = 10
	expectedZeros := float64(fromZero.zeros) / float64(fromZero.Samples) * float64(e.Samples)
	return !e.fromZero && (e.largest == fromZero.largest+1 || expectedZeros >= tooManyForChance)
}

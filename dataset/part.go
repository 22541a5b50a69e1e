package dataset

import (
	"errors"
	"fmt"
	"io"
	"math"
	"sync"

	"github.com/dustin/go-humanize"

	"github.com/gpurun/gpurun/dataset/internal/table"
	"github.com/gpurun/gpurun/internal/files/arrays"
	"github.com/gpurun/gpurun/internal/hostmem"
	"github.com/gpurun/gpurun/internal/packed"
)

// Limits on one split, beside arrays.MaxValues. docs/data.md states them.
const (
	maxSamples = 20_000_000
	maxInputs  = table.MaxInputs
	maxClasses = 100_000
)

var maxMemory = sync.OnceValue(func() float64 { return hostmem.DataShare * hostmem.Limit() })

// part is a split as it was read. Its samples' labels index names, in order of first appearance.
type part struct {
	samples *packed.Samples
	names   []string
	numbers map[string]int
	// origin names the file and form says how it was understood. advice is set if the labels'
	// column was a guess, and ends a complaint about them.
	origin, form, advice string
	// labelsOrigin differs from origin if the labels have a file of their own.
	labelsOrigin string
	// inferred has a clause for each thing that was inferred or left out.
	inferred []string
}

func newPart(origin string, inputs int) (*part, error) {
	if inputs > maxInputs {
		return nil, fmt.Errorf("%s: a sample has %d inputs, above the limit of %d", origin, inputs, maxInputs)
	}
	return &part{origin: origin, labelsOrigin: origin, samples: packed.New(inputs), numbers: map[string]int{}}, nil
}

func (p *part) checkFinite(values []float32) error {
	const allOnesExponent = 0xff << 24
	for input, value := range values {
		if math.Float32bits(value)<<1 >= allOnesExponent {
			return fmt.Errorf("row %d, column %d (both from 0) is %v as a float32, and inputs must be finite", p.samples.Len(), input, value)
		}
	}
	return nil
}

// add appends a sample of finite values, still without its label.
func (p *part) add(values []float32) error {
	if count := p.samples.Len() + 1; count > maxSamples || int64(count)*int64(len(values)) > arrays.MaxValues {
		return fmt.Errorf("it is above the limit of %s samples or %s values", humanize.Comma(maxSamples), humanize.Comma(arrays.MaxValues))
	}
	if size := p.samples.Size(); float64(size) > maxMemory() {
		return fmt.Errorf("its first %d samples take %s, and there is no memory for more", p.samples.Len(), humanize.IBytes(uint64(size)))
	}
	p.samples.Append(values)
	return nil
}

// fill adds samples until next returns io.EOF. each is given what next returned with the last one.
func fill[Key any](p *part, next func(values []float32) (Key, error), each func(sample int, key Key) error) error {
	values := make([]float32, p.samples.Inputs())
	for {
		key, err := next(values)
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if err := p.add(values); err != nil {
			return err
		}
		if err := each(p.samples.Len()-1, key); err != nil {
			return err
		}
	}
}

func (p *part) String() string {
	if p.form == "" {
		return p.origin
	}
	return p.origin + ": " + p.form
}

// assemble makes a set of two parts, which it uses up.
func assemble(train, validation *part) (*Set, error) {
	if validation.samples.Len() == 0 {
		return nil, fmt.Errorf("%s has no samples", validation.origin)
	}
	if train.samples.Inputs() != validation.samples.Inputs() {
		return nil, fmt.Errorf("samples have %d inputs in %s but %d in %s",
			train.samples.Inputs(), train.origin, validation.samples.Inputs(), validation.origin)
	}
	classes := train.classes()
	for _, p := range []*part{train, validation} {
		if err := p.renumber(classes); err != nil {
			return nil, err
		}
	}
	return &Set{
		train: newSplit(train.samples), validation: newSplit(validation.samples), classes: classes,
		summary: packed.Summarise(train.samples, validation.samples),
		origin:  [2]string{train.String(), validation.String()},
		notes:   inferences(train, validation),
	}, nil
}

package dataset

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/gpurun/gpurun/dataset/internal/delimited"
	"github.com/gpurun/gpurun/dataset/internal/find"
	"github.com/gpurun/gpurun/dataset/internal/table"
	"github.com/gpurun/gpurun/dataset/internal/text"
)

// readPair reads a split from a table of inputs and a list of labels, such as X_train.txt and y_train.txt.
func (l *loader) readPair(ctx context.Context, inputs, labels *find.File) (*part, error) {
	rows, err := l.openTable(inputs.Path, l.openText(ctx, inputs), true)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	if rows.HasLabels() {
		result, err := l.readLabelled(inputs.Path, rows)
		if err == nil {
			result.inferred = append(result.inferred, "the table has its own labels, so "+labels.Path+" is not read")
		}
		return result, err
	}
	var identifiers []string
	result, err := l.readSamples(inputs.Path, rows, func(_ *part, _ int, identifier string) error {
		if identifier != "" {
			identifiers = append(identifiers, identifier)
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	result.labelsOrigin, result.form = labels.Path, result.form+", labels in "+labels.Path
	if err := result.readList(ctx, labels, rows, identifiers, l.firstTable == rows); err != nil {
		return nil, fmt.Errorf("%s: %w", labels.Path, err)
	}
	return result, nil
}

// readList labels the samples. Where both files have identifiers, they must agree.
func (p *part) readList(ctx context.Context, file *find.File, rows *table.Table, identifiers []string, isTraining bool) error {
	sample, err := p.firstSample(ctx, file, rows.Layout().Named)
	if err != nil {
		return err
	}
	var seen sightings
	taken := map[string]bool{}
	err = eachEntry(ctx, file, func(entry delimited.Entry) error {
		if sample++; sample == 0 {
			return nil
		}
		if sample > p.samples.Len() {
			return table.ErrChanged
		}
		if own := entry.Identifier; own != "" {
			if len(identifiers) == p.samples.Len() && !sameValue(own, identifiers[sample-1]) {
				return fmt.Errorf("row %d is for %.40q, but that sample of %s is %.40q: put both in the same order", entry.Row, own, p.origin, identifiers[sample-1])
			} else if len(identifiers) == 0 && taken[own] {
				return fmt.Errorf("row %d has two cells and the first is no identifier, but a file of labels has one label in each row", entry.Row)
			}
			taken[own] = true
		}
		return seen.label(p, sample-1, entry.Label, func() string { return fmt.Sprintf("row %d", entry.Row) })
	})
	if err != nil {
		return err
	}
	if sample != p.samples.Len() {
		return table.ErrChanged
	}
	return seen.check(p, isTraining, false)
}

// firstSample returns -1 if a list starts with a header, and 0 if not. One row too many is taken
// for a header only if it is a word that is no label, or the inputs have a header too.
func (p *part) firstSample(ctx context.Context, file *find.File, inputsHaveHeader bool) (int, error) {
	var first string
	entries, recurs := 0, false
	err := eachEntry(ctx, file, func(entry delimited.Entry) error {
		if entries++; entries == 1 {
			first = entry.Label
		} else if entry.Label == first {
			recurs = true
		}
		return nil
	})
	switch named, samples := !text.IsValue(first) && !recurs, p.samples.Len(); {
	case err != nil:
		return 0, err
	case entries == samples+1 && (named || (inputsHaveHeader && (first == "0" || !recurs))):
		return -1, nil
	case entries == samples && (recurs || !table.IsLabelName(first)):
		return 0, nil
	case table.IsLabelName(first) && !recurs:
		entries--
	}
	return 0, fmt.Errorf("it has %d labels, but %s has %d samples", entries, p.origin, p.samples.Len())
}

func eachEntry(ctx context.Context, file *find.File, visit func(delimited.Entry) error) error {
	stream, err := file.Open(ctx)
	if err != nil {
		return err
	}
	defer func() { _ = stream.Close() }()
	for list := delimited.NewList(stream); ; {
		entry, err := list.Next()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		if err := visit(entry); err != nil {
			return err
		}
	}
}

func sameValue(a, b string) bool {
	x, aIsNumber := text.Number(a)
	y, bIsNumber := text.Number(b)
	return a == b || (aIsNumber && bIsNumber && x == y)
}

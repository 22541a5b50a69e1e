package dataset

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"github.com/gpurun/gpurun/dataset/internal/delimited"
	"github.com/gpurun/gpurun/dataset/internal/find"
	"github.com/gpurun/gpurun/dataset/internal/text"
)

const labelAdvice = "if the labels are not in the first column, give theirs with --label-column"

// tables is what a loader remembers from one table to the next.
type tables struct {
	// first is the training table, once it is read.
	first *delimited.Table
}

// tableFlag names a setting that is given and applies to tables alone, if there is one.
func (s Source) tableFlag() string {
	switch {
	case s.LabelColumn != "":
		return "label-column"
	case s.DropColumns != "":
		return "drop-columns"
	case s.Header != "":
		return "header"
	}
	return ""
}

// readTable reads a split from CSV or the like.
func (l *loader) readTable(ctx context.Context, file *find.File) (*part, error) {
	stream, err := file.Open(ctx)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", file.Path, err)
	}
	defer func() { _ = stream.Close() }()
	rows, err := delimited.Open(stream, l.LabelColumn, l.tables.first)
	if errors.Is(err, delimited.ErrNoColumn) {
		return nil, &SourceError{"label-column", fmt.Sprintf("%q: %s has %v", l.LabelColumn, file.Path, err)}
	} else if err != nil {
		return nil, fmt.Errorf("%s: %w", file.Path, err)
	}
	result, err := newPart(file.Path, rows.Inputs())
	if err != nil {
		return nil, err
	}
	if err := result.readRows(rows); err != nil {
		return nil, fmt.Errorf("%s: %w", file.Path, err)
	}
	if result.form = rows.String(); rows.Guessed() {
		result.advice = "; " + labelAdvice
	}
	l.tables.first = rows
	return result, nil
}

// sighting is where a label first stood, and how often it came.
type sighting struct {
	where string
	count int
}

func (p *part) readRows(rows *delimited.Table) error {
	values := make([]float32, rows.Inputs())
	var sightings []sighting
	for sample := 0; ; sample++ {
		name, err := rows.Next(values)
		if errors.Is(err, io.EOF) {
			return cmp.Or(p.checkStrays(sightings), p.checkSpellings(sightings))
		} else if err != nil {
			return err
		}
		if err := p.add(values); err != nil {
			return err
		}
		if err := p.label(sample, name); err != nil {
			return fmt.Errorf("in %s, %w", rows.Where(), err)
		}
		number := p.samples.Label(sample)
		if number == len(sightings) {
			if rows.Guessed() && isNumber(p.names[number]) && strings.Contains(p.names[number], ".") {
				return fmt.Errorf("%s is %s, which looks like no label; %s", rows.Where(), name, labelAdvice)
			}
			sightings = append(sightings, sighting{where: rows.Where()})
		}
		sightings[number].count++
	}
}

// checkStrays refuses what would quietly become a class of its own: a gap or a word among
// labels that are numbers, or a last row of totals.
func (p *part) checkStrays(sightings []sighting) error {
	var words []int
	for number, name := range p.names {
		if !isNumber(name) {
			words = append(words, number)
		}
	}
	const enoughRows = 10
	for _, number := range words {
		name, once := p.names[number], sightings[number].count == 1
		amongNumbers := len(words) <= 2 && len(p.names)-len(words) >= 2
		isLast := number == p.samples.Label(p.samples.Len()-1)
		switch {
		case once && isLast && slices.Contains([]string{"total", "totals", "sum", "mean", "average", "grand total"}, strings.ToLower(strings.TrimSuffix(name, ":"))):
			return fmt.Errorf("%s is %q, which looks like a row of totals and not a sample: remove it", sightings[number].where, name)
		case amongNumbers && (text.IsMissing(name) || (once && p.samples.Len() >= enoughRows)):
			return fmt.Errorf("%s is %q, while the other labels are numbers: correct it, or remove the row", sightings[number].where, name)
		}
	}
	return nil
}

// checkSpellings refuses one word typed in two ways. Short labels may differ by case alone, as letters and genotypes do.
func (p *part) checkSpellings(sightings []sighting) error {
	firsts := map[string]int{}
	for number, name := range p.names {
		plain := strings.Join(strings.Fields(strings.TrimRight(norm.NFKC.String(name), ".,;:")), " ")
		if utf8.RuneCountInString(plain) > 2 {
			plain = strings.ToLower(plain)
		}
		if first, seen := firsts[plain]; seen {
			return fmt.Errorf("%s is %q and %s is %q: spell one class in one way, or two classes more differently",
				sightings[first].where, p.names[first], sightings[number].where, name)
		}
		firsts[plain] = number
	}
	return nil
}

package dataset

import (
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/gpurun/gpurun/dataset/internal/delimited"
	"github.com/gpurun/gpurun/dataset/internal/find"
	"github.com/gpurun/gpurun/dataset/internal/table"
)

// tables is what a loader remembers from one table to the next.
type tables struct {
	// first is the training table, once it is read.
	first *table.Table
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
	return l.readRows(file.Path, l.openText(ctx, file))
}

func (l *loader) openText(ctx context.Context, file *find.File) func() (table.Rows, error) {
	hints := delimited.Hints{Header: l.Header, Label: l.LabelColumn}
	if l.tables.first != nil {
		hints.Like = new(l.tables.first.Layout())
	}
	return func() (table.Rows, error) {
		stream, err := file.Open(ctx)
		if err != nil {
			return nil, err
		}
		return delimited.Open(stream, hints)
	}
}

// readRows reads a split from a table in any format.
func (l *loader) readRows(origin string, open func() (table.Rows, error)) (*part, error) {
	rows, err := l.openTable(origin, open, false)
	if err != nil {
		return nil, err
	}
	defer rows.Close()
	return l.readLabelled(origin, rows)
}

func (l *loader) openTable(origin string, open func() (table.Rows, error), labelsApart bool) (*table.Table, error) {
	options := table.Options{Label: l.LabelColumn, Drop: l.DropColumns, LabelsApart: labelsApart, OneOfSeveral: len(l.List) > 0}
	// Labels in a column in one split and in a file in the other leave no example to follow.
	if first := l.tables.first; first != nil && (first.HasLabels() || labelsApart) {
		options.Like = first
	}
	rows, err := table.Open(open, options)
	if flag, ok := errors.AsType[*table.FlagError](err); ok {
		return nil, &SourceError{flag.Flag, fmt.Sprintf("%q: %s %s", flag.Value, origin, flag.Problem)}
	} else if err != nil {
		return nil, fmt.Errorf("%s: %w", origin, err)
	}
	if l.Header == "no" && rows.Layout().Named {
		rows.Close()
		return nil, &SourceError{"header", fmt.Sprintf("no does not suit %s, whose format names the columns", origin)}
	}
	return rows, nil
}

func (l *loader) readLabelled(origin string, rows *table.Table) (*part, error) {
	var seen sightings
	result, err := l.readSamples(origin, rows, func(p *part, label string) error { return seen.label(p, p.samples.Len()-1, label, rows.Where) })
	if err != nil {
		return nil, err
	}
	if rows.Guessed() {
		result.advice = "; if the labels are in another column, give it with --label-column"
	}
	isTraining := l.tables.first == rows
	if err := seen.check(result, isTraining, isTraining && l.Header == "" && !rows.Layout().Named); err != nil {
		return nil, fmt.Errorf("%s: %w", origin, err)
	}
	return result, nil
}

// readSamples reads a table's inputs, and passes on each row's label or identifier.
func (l *loader) readSamples(origin string, rows *table.Table, each func(p *part, key string) error) (*part, error) {
	result, err := newPart(origin, rows.Inputs())
	if err != nil {
		return nil, err
	}
	for values := make([]float32, rows.Inputs()); ; {
		key, err := rows.Next(values)
		if errors.Is(err, io.EOF) {
			break
		}
		if err == nil {
			err = result.add(values)
		}
		if err == nil {
			err = each(result, key)
		}
		if err != nil {
			return nil, fmt.Errorf("%s: %w", origin, err)
		}
	}
	if result.form, result.inferred = rows.String(), rows.Inferred(); l.tables.first == nil {
		l.tables.first = rows
	}
	return result, nil
}

// inferences says in one line what was inferred or left out in either split, and each thing once.
func inferences(train, validation *part) []string {
	var sentences []string
	for _, p := range []*part{train, validation} {
		clauses := slices.DeleteFunc(slices.Clone(p.inferred), func(clause string) bool { return p != train && slices.Contains(train.inferred, clause) })
		if len(clauses) > 0 {
			sentences = append(sentences, "in "+p.origin+", "+strings.Join(clauses, "; "))
		}
	}
	if len(sentences) == 0 {
		return nil
	}
	return []string{strings.Join(sentences, "; ")}
}

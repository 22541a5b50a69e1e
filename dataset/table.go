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
	if l.firstTable != nil {
		hints.Like = new(l.firstTable.Layout())
	}
	return rowsOf(ctx, file, func(stream io.Reader) (table.Rows, error) { return delimited.Open(stream, hints) })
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
	if first := l.firstTable; first != nil && (first.HasLabels() || labelsApart) {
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
	result, err := l.readSamples(origin, rows, func(p *part, sample int, label string) error { return seen.label(p, sample, label, rows.Where) })
	if err != nil {
		return nil, err
	}
	if rows.Guessed() {
		result.advice = "; if the labels are in another column, give it with --label-column"
	}
	isTraining := l.firstTable == rows
	if err := seen.check(result, isTraining, isTraining && l.Header == "" && !rows.Layout().Named); err != nil {
		return nil, fmt.Errorf("%s: %w", origin, err)
	}
	return result, nil
}

// readSamples reads a table's inputs, and passes on each row's label or identifier.
func (l *loader) readSamples(origin string, rows *table.Table, each func(p *part, sample int, key string) error) (*part, error) {
	result, err := newPart(origin, rows.Inputs())
	if err != nil {
		return nil, err
	}
	if err := fill(result, rows.Next, func(sample int, key string) error { return each(result, sample, key) }); err != nil {
		return nil, fmt.Errorf("%s: %w", origin, err)
	}
	if result.form, result.inferred = rows.String(), rows.Inferred(); l.firstTable == nil {
		l.firstTable = rows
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

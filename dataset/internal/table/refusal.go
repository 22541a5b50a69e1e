package table

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/gpurun/gpurun/dataset/internal/text"
)

// unfit returns the columns that cannot be inputs beside that label, or may not without the user's word, and why.
func (s *survey) unfit(p plan, label int, suspects map[int]suspicion) (reasons []string, columns []int) {
	inputs := keep(p.columns(AsInput), func(column int) bool { return column != label && !s.isRemark(column) })
	add := func(one, several string, matches func(column int) bool) {
		found := keep(inputs, matches)
		if inputs = keep(inputs, func(column int) bool { return !matches(column) }); len(found) > 0 {
			columns, reasons = append(columns, found...), append(reasons, s.list(found)+" "+[]string{one, several}[count(len(found) > 1)])
		}
	}
	isText := func(column int) bool { return s.profiles[column].isText() }
	if first := slices.IndexFunc(inputs, isText); first >= 0 {
		add(fmt.Sprintf("holds text such as %.40q, and inputs must be numbers", s.profiles[inputs[first]].example), "hold words, and inputs must be numbers", isText)
	}
	add("starts without values", "start without values", func(column int) bool { return s.profiles[column].isEmpty() })
	add("is of a type that cannot be an input", "are of types that cannot be inputs", func(column int) bool { return s.Columns[column].Kind == Unreadable })
	if p.drops.given {
		return reasons, columns
	}
	for _, group := range byReason(suspects, inputs) {
		found := suspects[group[0]]
		add(found.reason+", so it may be no input", "may be no inputs, since each "+found.reason, func(column int) bool { return suspects[column].reason == found.reason })
	}
	hasBlock := slices.ContainsFunc(inputs, func(column int) bool { return s.Columns[column].Kind == Block })
	add("may hold other labels", "may hold other labels", func(column int) bool {
		return s.Columns[column].Kind == Classes || (hasBlock && s.meanings[column] == labelling && s.hasCells(column)) || (p.label < 0 && label >= 0 && IsLabelName(s.name(column)))
	})
	return reasons, columns
}

// refuse says everything that stands in the way, with the flags that settle all of it at once.
func (s *survey) refuse(p plan, labels choice, suspects map[int]suspicion) error {
	if len(labels.columns) == 0 && labels.open {
		return fmt.Errorf("%s: give theirs with --label-column", labels.reason)
	}
	label := -1
	if len(labels.columns) > 0 {
		label = labels.columns[0]
	}
	reasons, unfit := s.unfit(p, label, suspects)
	// A guess is written out too, so that the user sees it and can change it.
	flagged := -1
	if labels.open || p.guessed {
		flagged = label
	}
	advice := "add " + s.flags(flagged, p.drops, unfit...)
	if labels.open {
		reasons = append([]string{labels.reason}, reasons...)
		advice = fmt.Sprintf("if the labels are in %s, %s", s.describe(label), advice)
	}
	if len(labels.columns) > 1 {
		other := labels.columns[1]
		_, unfit := s.unfit(p, other, suspects)
		advice += fmt.Sprintf("; if in %s, add %s", s.describe(other), s.flags(other, p.drops, unfit...))
	} else if labels.open {
		advice += "; or else give theirs with --label-column"
	}
	// Any list shows that the user has looked at the columns.
	if needed := keep(unfit, func(column int) bool {
		return s.profiles[column].isText() || s.profiles[column].isEmpty() || !s.hasCells(column)
	}); len(needed) == 0 && len(unfit) > 0 {
		advice += ". To keep such columns as inputs, add " + strings.TrimSpace(s.flags(flagged, p.drops)+" --drop-columns none")
	} else if len(needed) < len(unfit) {
		advice += ". A column of numbers that you leave off the list stays an input"
	}
	return errors.New(strings.Join(reasons, "; ") + ": " + advice)
}

// explain puts a column's name into the error for one of its cells.
func (l Layout) explain(err error) error {
	cell, ok := errors.AsType[*CellError](err)
	if !ok || cell.Column >= len(l.Columns) {
		return err
	}
	problem := cell.Problem
	switch _, isNumber := text.Number(cell.Text); {
	case problem != "":
	case cell.Text == "":
		problem = "is empty: fill it in, or remove the row"
	case isNumber:
		problem = fmt.Sprintf("is %.40q, and inputs must be finite as a float32", cell.Text)
	case text.IsMissing(cell.Text):
		problem = fmt.Sprintf("has no value (%q): fill it in, or remove the row", cell.Text)
	default:
		problem = fmt.Sprintf("is %.40q, not a plain number: inputs take no words, units or separators of thousands", cell.Text)
	}
	return fmt.Errorf("row %d, %s %s", cell.Row, l.describe(cell.Column), problem)
}

package table

import (
	"errors"
	"io"
	"slices"
)

const (
	// Every column is seen in the first rows: so many, or fewer once they have so many cells.
	firstRows, firstCells = 200, 1 << 18
	// In a table wider than narrow, values are counted only at its ends and under telling names.
	narrow, ends = 64, 12
)

// survey is what is known of a table's columns before it is read.
type survey struct {
	Layout
	meanings []meaning
	profiles []profile
}

func newSurvey(layout Layout) *survey {
	width := len(layout.Columns)
	s := &survey{Layout: layout, meanings: make([]meaning, width), profiles: make([]profile, width)}
	unnamed := layout.Named
	for column, declared := range layout.Columns {
		unnamed = unnamed && declared.Name == ""
		switch s.meanings[column] = meaningOf(declared.Name); {
		case unnamed, declared.Kind == RowNames: // as pandas and R write their index
			s.meanings[column] = rowName
		case declared.Kind == Classes, IsLabelName(declared.Name):
			s.meanings[column] = labelling
		}
		if width <= narrow || column < ends || column >= width-ends || s.meanings[column] != anything || declared.Kind == Categories {
			s.profiles[column].counts = map[value]int{}
		}
	}
	return s
}

func (s *survey) hasCells(column int) bool {
	return s.Columns[column].Kind != Block && s.Columns[column].Kind != Unreadable
}

// run profiles the columns. After the first rows it goes on only with those that could still be
// identifiers or, if they are sought, the labels: a file may be sorted by them.
func (s *survey) run(rows Rows, ignored []int, seekLabels bool) error {
	uses, cells := slices.Repeat([]Use{AsText}, len(s.Columns)), make([]string, len(s.Columns))
	for _, column := range slices.Concat(ignored, s.where(func(column int) bool { return !s.hasCells(column) })) {
		uses[column] = AsNothing
	}
	watched := s.where(func(column int) bool { return uses[column] == AsText })
	batch := max(enoughRows, min(firstRows, firstCells/len(s.Columns)))
	for row := 1; len(watched) > 0; row++ {
		if _, err := rows.Next(uses, nil, cells); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return s.explain(err)
		}
		for _, column := range watched {
			s.profiles[column].see(cells[column])
		}
		if row%batch == 0 {
			watched = slices.DeleteFunc(watched, func(column int) bool {
				if !s.isOpen(column, seekLabels) {
					uses[column] = AsNothing
				}
				return uses[column] == AsNothing
			})
		}
	}
	return nil
}

// isOpen reports whether more rows could change what a column is taken for.
func (s *survey) isOpen(column int, seekLabels bool) bool {
	p := &s.profiles[column]
	counted := p.counts != nil && p.distinct() < mostValues && (p.isWhole() || p.isText())
	return p.isOrdered() || p.isNearlyOrdered() || p.countsGroups() || p.countsInRuns(shortestRun) || (counted && (seekLabels || p.isUnique() || s.meanings[column] == identifying))
}

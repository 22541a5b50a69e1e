package table

import (
	"fmt"
	"slices"
	"strings"
)

// choice is what a table shows of where its labels are.
type choice struct {
	// columns could hold them, the likeliest first. There is one unless the choice is open.
	columns []int
	open    bool
	// reason says why, in a clause.
	reason string
}

const declared = "as the only one declared to have categories"

func settled(column int, reason string) choice { return choice{[]int{column}, false, reason} }

func (s *survey) either(columns ...int) choice {
	var distinct []int
	for _, column := range columns {
		if !slices.Contains(distinct, column) {
			distinct = append(distinct, column)
		}
	}
	return choice{distinct, true, s.list(distinct) + " could each hold the labels"}
}

// statedLabels returns what a flag or the file says of the labels, which may be nothing.
func (s *survey) statedLabels(p plan) choice {
	if p.label >= 0 {
		return settled(p.label, "")
	}
	columns := s.declaredLabels(p.columns(AsInput))
	if len(columns) > 1 {
		return s.either(columns...)
	}
	return choice{columns: columns}
}

// declaredLabels returns the columns that the file says hold labels.
func (s *survey) declaredLabels(columns []int) []int {
	named := keep(columns, func(column int) bool { return IsLabelName(s.name(column)) && s.hasCells(column) })
	if len(named) > 0 {
		return named
	}
	return keep(columns, func(column int) bool { return s.Columns[column].Kind == Classes })
}

func keep(columns []int, wanted func(column int) bool) []int {
	return slices.DeleteFunc(slices.Clone(columns), func(column int) bool { return !wanted(column) })
}

// guessLabels chooses among columns that are not declared to hold labels. By custom they stand
// first or last, and the first column has them unless something speaks against it.
func (s *survey) guessLabels(columns []int) choice {
	if len(columns) == 0 {
		return choice{open: true, reason: "it has no column left for the labels"}
	}
	first, last := columns[0], columns[len(columns)-1]
	candidates := keep(columns[1:], func(column int) bool { return s.couldBeLabels(column, first) })
	hinted := keep(candidates, func(column int) bool { return s.meanings[column] == labelling || s.Columns[column].Kind == Categories })
	if !s.couldStart(first) {
		return s.guessElsewhere(columns, candidates, hinted)
	}
	// A first y may be a position, if it has more values than some other column.
	hasFewer := func(column int) bool { return s.profiles[column].distinct() < s.profiles[first].distinct() }
	isNamed := s.meanings[first] == labelling && (!strings.EqualFold(s.name(first), "y") || !slices.ContainsFunc(candidates, hasFewer))
	switch lastCould := slices.Contains(candidates, last); {
	case isNamed && !slices.ContainsFunc(hinted, func(column int) bool { return !s.profiles[column].isText() || column == last }):
		return settled(first, "for its name")
	case isNamed:
		return s.either(append([]int{first}, hinted...)...)
	case len(hinted) == 1 && hinted[0] == last && s.Columns[last].Kind == Categories:
		return settled(last, declared)
	case len(hinted) == 1 && s.isY(hinted[0]) && (s.inSeries(first) || s.isMeasured(first)):
		return settled(hinted[0], "for its name")
	case len(hinted) > 0 && !s.standsOut(first, hinted[0]):
		slices.Reverse(hinted)
		return s.either(append(hinted, first)...)
	case lastCould && s.rivals(last, columns):
		return s.either(last, first)
	}
	return s.checkFirst(columns, candidates)
}

// guessElsewhere chooses when the first column cannot hold the labels.
func (s *survey) guessElsewhere(columns, candidates, hinted []int) choice {
	first, last := columns[0], columns[len(columns)-1]
	slices.Reverse(candidates)
	slices.Reverse(hinted)
	switch {
	case len(hinted) == 1 && (hinted[0] == last || len(candidates) == 1) && s.Columns[hinted[0]].Kind == Categories:
		return settled(hinted[0], declared)
	case len(hinted) == 1 && (hinted[0] == last || len(candidates) == 1):
		return settled(hinted[0], "for its name")
	case len(hinted) > 1:
		return s.either(hinted...)
	case s.hasLevels(first) && len(candidates) > 0:
		return s.either(candidates[0], first)
	case s.hasLevels(first):
		return choice{[]int{first}, true, s.describe(first) + " has fractions, as labels seldom do"}
	case len(candidates) == 0 && (!s.hasCells(first) || s.profiles[first].fractional):
		return choice{open: true, reason: "no column looks like labels, which are words or whole numbers that repeat"}
	case len(candidates) == 0:
		return settled(first, "as the first") // what is wrong with them shows once they are read
	case candidates[0] == last && len(hinted) == 0 && (len(candidates) == 1 || s.outshines(last, candidates[1:])):
		return settled(last, "as the only one that looks like labels")
	case len(candidates) == 1:
		return choice{candidates, true, fmt.Sprintf("%s does not look like labels, but %s does", s.describe(first), s.describe(candidates[0]))}
	}
	// Words are likelier to be labels than numbers are, since they can be no inputs.
	return s.either(slices.Concat(hinted, keep(candidates, func(column int) bool { return column == last || s.profiles[column].isText() }), candidates)...)
}

// checkFirst accepts the first column unless it looks like an input.
func (s *survey) checkFirst(columns, candidates []int) choice {
	first, last := columns[0], columns[len(columns)-1]
	p := &s.profiles[first]
	better := keep(candidates, func(column int) bool {
		return s.profiles[column].isBalanced() && s.profiles[column].distinct() < p.distinct()
	})
	// A header that does not point to the first column leaves it no better than any other with a name of its own.
	equals := keep(candidates, func(column int) bool {
		return s.Named && !s.inSeries(column) && !s.isMeasured(column) && s.profiles[column].distinct() <= manyValues && !s.hasTwin(column)
	})
	isNamedAsInput := s.meanings[first] != anything && s.meanings[first] != remark
	switch {
	case isNamedAsInput && len(candidates) > 0 && !s.standsOut(first, candidates[0]):
		return s.either(append(slices.Concat(better, candidates), first)...)
	case len(equals) > 0:
		return s.either(append(equals, first)...)
	case s.isMeasured(first) && len(better) > 0:
		return s.either(append(better, first)...)
	case len(columns) > 2 && (s.standsOut(last, first) || s.isLoneLevels(last, columns) || s.blendsIn(columns)) && !s.standsOut(first, last):
		return s.either(last, first)
	case s.isMeasured(first) && p.distinct() > manyValues && (!p.isTidy() || p.rarest() <= 2):
		return choice{[]int{first}, true, fmt.Sprintf("%s has %d values, some of them rare, as a measurement does and labels seldom do", s.describe(first), p.distinct())}
	}
	return settled(first, "as the first")
}

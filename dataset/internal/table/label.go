package table

import (
	"fmt"
	"slices"
)

// manyValues are more than labels have, unless they are numbered in a row.
const manyValues = 12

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
	first, last := columns[0], columns[len(columns)-1]
	candidates := keep(columns[1:], func(column int) bool { return s.couldBeLabels(column, first) })
	hinted := keep(candidates, func(column int) bool { return s.meanings[column] == labelling })
	if !s.couldStart(first) {
		return s.guessElsewhere(columns, candidates, hinted)
	}
	switch lastCould := slices.Contains(candidates, last); {
	case s.meanings[first] == labelling && !slices.ContainsFunc(hinted, func(column int) bool { return !s.profiles[column].isText() || column == last }):
		return settled(first, "for its name")
	case s.meanings[first] == labelling:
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
	first := columns[0]
	p := &s.profiles[first]
	better := keep(candidates, func(column int) bool {
		return s.profiles[column].isBalanced() && s.profiles[column].distinct() < p.distinct()
	})
	switch meaning := s.meanings[first]; {
	case meaning != anything && meaning != remark && len(candidates) > 0 && !s.standsOut(first, candidates[0]):
		return s.either(append(slices.Concat(better, candidates), first)...)
	case len(columns) > 2 && slices.Contains(candidates, columns[1]) && s.standsOut(columns[1], columns[2]) && !s.isMeasured(columns[1]) && !p.isText():
		return s.either(columns[1], first) // both stand apart, before a series of inputs
	case s.isMeasured(first) && len(better) > 0:
		return s.either(append(better, first)...)
	case s.isMeasured(first) && p.distinct() > manyValues && (!p.isTidy() || p.rarest() <= 2):
		return choice{[]int{first}, true, fmt.Sprintf("%s has %d values, some of them rare, as a measurement does and labels seldom do", s.describe(first), p.distinct())}
	}
	return settled(first, "as the first")
}

// couldStart reports whether a first column could hold labels.
func (s *survey) couldStart(column int) bool {
	const enoughToRepeat = 20
	p := &s.profiles[column]
	return s.hasCells(column) && (p.isText() || !p.fractional) && (p.distinct() > 1 || p.rows < 2) && (p.counted < enoughToRepeat || 2*p.distinct() <= p.counted)
}

// couldBeLabels asks more of another column: few values, or values that are numbered as classes are.
func (s *survey) couldBeLabels(column, first int) bool {
	p, most := &s.profiles[column], manyValues
	if s.couldStart(first) {
		most = max(most, s.profiles[first].distinct())
	}
	return p.distinct() > 1 && 2*p.distinct() <= p.counted &&
		(p.isText() || (p.isWhole() && (p.distinct() <= most || p.isTidy() || s.meanings[column] == labelling || p.span() <= 1.1*float64(p.distinct()) && p.isBalanced())))
}

// hasLevels reports whether a column has a few fractions that each come often, as the angles of a stimulus do.
func (s *survey) hasLevels(column int) bool {
	const mostLevels, often = 16, 4
	p := &s.profiles[column]
	return p.fractional && p.distinct() > 1 && p.distinct() <= mostLevels && p.rarest() >= often && p.isBalanced()
}

// isMeasured reports whether a column has a tail of rare values, as counts and ages do.
func (s *survey) isMeasured(column int) bool {
	const enoughValues = 5
	p := &s.profiles[column]
	return p.isWhole() && p.distinct() >= enoughValues && (!p.isBalanced() || (p.distinct() > manyValues && p.rarest() == 1 && !p.isTidy()))
}

// outshines reports whether a column looks much more like labels than others that could hold them.
func (s *survey) outshines(column int, others []int) bool {
	// Some pixels of an image take only a few values.
	const smallestImage = 32
	p := &s.profiles[column]
	isImage := len(s.Columns) > smallestImage && (p.isTidy() || p.isText())
	return p.isBalanced() && !slices.ContainsFunc(others, func(other int) bool {
		return !s.isMeasured(other) && (!isImage || s.profiles[other].isText() || s.profiles[other].resembles(p))
	})
}

// isY tells the y of a function from that of a position.
func (s *survey) isY(column int) bool {
	return slices.Equal(s.named("y"), []int{column}) && len(s.named("x"))+len(s.named("z")) == 0
}

// standsOut reports whether a column has a name of its own, and the other is one of a series.
func (s *survey) standsOut(column, other int) bool { return s.inSeries(other) && !s.inSeries(column) }

// rivals reports whether the last column, which could hold labels, leaves the first in doubt. It
// does not if it is like the inputs beside it, and the first is not.
func (s *survey) rivals(last int, columns []int) bool {
	const neighbours = 8
	first, middle := columns[0], columns[1:len(columns)-1]
	f, l := &s.profiles[first], &s.profiles[last]
	if s.standsOut(first, last) || s.standsOut(last, first) {
		return s.standsOut(last, first)
	}
	share := func(columns []int, matches func(p *profile) bool) float64 {
		return float64(len(keep(columns, func(column int) bool { return matches(&s.profiles[column]) }))) / float64(max(len(columns), 1))
	}
	afterFirst, beforeLast := middle[:min(len(middle), neighbours)], middle[max(len(middle)-neighbours, 0):]
	// Words can be no inputs, so beside them it is enough that one other column is like the last.
	isAlike := func(p *profile) bool {
		return p.isWhole() && p.distinct() > 1 && p.distinct() <= 2*l.distinct() && l.distinct() <= 2*p.distinct()
	}
	if f.isText() && l.isWhole() && (share(middle, isAlike) > 0 || (!l.isTidy() && l.distinct() > 3)) {
		return false
	}
	firstIsApart := f.isText() || (share(afterFirst, f.resembles) == 0 && (f.isBalanced() || 2*f.distinct() <= l.distinct()))
	hasManyValues := func(p *profile) bool { return p.isWhole() && 2*p.distinct() >= l.distinct() }
	lastIsInput := l.isWhole() && (share(beforeLast, l.resembles) > 0.5 ||
		(s.isMeasured(last) && share(beforeLast, hasManyValues) >= 0.5) ||
		(len(columns) > narrow && !l.isBalanced() && f.isBalanced() && share(beforeLast, (*profile).isWhole) == 1))
	return !firstIsApart || !lastIsInput
}

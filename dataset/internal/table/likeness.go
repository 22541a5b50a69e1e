package table

import "slices"

// manyValues are more than labels have, unless they are numbered in a row.
const manyValues = 12

// neighbours is how many columns beside it one is compared with.
const neighbours = 8

// couldStart reports whether a first column could hold labels.
func (s *survey) couldStart(column int) bool {
	const enoughToRepeat, enoughToRepeatOnce = 20, 6
	p := &s.profiles[column]
	repeats := 2*p.distinct() <= p.counted || p.counted < enoughToRepeatOnce || (p.counted < enoughToRepeat && !p.isUnique())
	return s.hasCells(column) && (p.isText() || !p.fractional) && (p.distinct() > 1 || p.rows < 2) && repeats
}

// couldBeLabels asks more of another column: few values, or values that are numbered as classes are.
func (s *survey) couldBeLabels(column, first int) bool {
	p, most := &s.profiles[column], manyValues
	if s.couldStart(first) {
		most = max(most, s.profiles[first].distinct())
	}
	numbered := p.isTidy() || (p.isGapless() && p.isBalanced())
	return p.distinct() > 1 && 2*p.distinct() <= p.counted &&
		(p.isText() || (p.isWhole() && (p.distinct() <= most || numbered || s.meanings[column] == labelling)))
}

// hasLevels reports whether a column has a few fractions that each come often, as the angles of a stimulus do.
func (s *survey) hasLevels(column int) bool {
	const mostLevels, often = 16, 4
	p := &s.profiles[column]
	return p.fractional && p.distinct() > 1 && p.distinct() <= mostLevels && p.rarest() >= often && p.isBalanced()
}

// hasTwin reports whether a column with more than two values takes them as one beside it does, as the items of a questionnaire do.
func (s *survey) hasTwin(column int) bool {
	p := &s.profiles[column]
	return p.distinct() > 2 && (p.resembles(&s.profiles[column-1]) || (column+1 < len(s.profiles) && p.resembles(&s.profiles[column+1])))
}

// isLoneLevels reports whether the last column has a few values, and is of another kind than all between it and
// the first. Beside whole numbers in the first, couldBeLabels has already judged whole numbers.
func (s *survey) isLoneLevels(last int, columns []int) bool {
	const mostValues = 40
	p, middle := &s.profiles[last], columns[1:len(columns)-1]
	if p.fractional {
		return s.hasLevels(last) && !slices.ContainsFunc(middle, func(column int) bool { return s.profiles[column].fractional })
	}
	return s.profiles[columns[0]].isText() && p.isWhole() && p.distinct() > 1 && p.distinct() <= min(mostValues, p.counted/2) && 2*float64(p.distinct()) >= p.span() &&
		!slices.ContainsFunc(middle, func(column int) bool { return !s.profiles[column].fractional })
}

// blendsIn reports whether the first column is unevenly filled, over much the same range as most of those after it.
func (s *survey) blendsIn(columns []int) bool {
	p, after := &s.profiles[columns[0]], columns[1:min(len(columns)-1, 1+neighbours)]
	alike := keep(after, func(column int) bool {
		other := &s.profiles[column]
		return other.isWhole() && max(p.high, other.high)-min(p.low, other.low)+1 <= 2*min(p.span(), other.span())
	})
	return p.isWhole() && p.distinct() > 3 && (!p.isBalanced() || p.rarest() == 1) && len(after) > 1 && 2*len(alike) > len(after)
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

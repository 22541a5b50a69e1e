package table

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// follow plans a table that validates another, so that a column means the same in both.
func follow(rows Rows, options Options) (plan, error) {
	s, like := newSurvey(rows.Layout()), options.Like
	sameWidth := len(s.Columns) == len(like.layout.Columns)
	same := plan{uses: slices.Clone(like.uses), label: like.label, guessed: like.guessed, drops: like.drops}
	sameNames := slices.EqualFunc(s.Columns, like.layout.Columns, func(a, b Column) bool { return a.Name == b.Name })
	if sameWidth && (!s.Named || sameNames) {
		return s.compare(same, like)
	}
	if err := s.run(rows, nil, false); err != nil {
		return plan{}, err
	}
	p := plan{uses: make([]Use, len(s.Columns)), label: s.labelLike(like, options.Label)}
	if p.label < 0 && sameWidth {
		return s.compare(same, like)
	}
	inTraining := map[string]Use{}
	for column, use := range like.uses {
		inTraining[like.layout.name(column)] = use
	}
	delete(inTraining, "")
	for column := range s.Columns {
		use, shared := inTraining[s.name(column)]
		if !like.layout.Named && sameWidth && p.label == like.label {
			use, shared = like.uses[column], true
		}
		if column != p.label && s.Named && ((shared && use == AsNothing) || (!shared && (s.isRowName(column, p.label >= 0) || s.isRemark(column)))) {
			p.uses[column] = AsNothing
		}
	}
	if p.label < 0 && like.label >= 0 {
		kept, inputs := p.columns(AsInput), like.columns(AsInput)
		if len(kept) <= len(inputs) {
			return p, errors.New("it has fewer columns than the training table, so it seems to have no labels: validate with --validation-fraction instead")
		}
		// It stands among the inputs where it does in the training table.
		place, _ := slices.BinarySearch(inputs, like.label)
		p.label, p.guessed = kept[place], true
		p.infer("the labels are taken from %s, as in the training table", s.describe(p.label))
	}
	if p.label >= 0 {
		p.uses[p.label] = AsText
	}
	return s.compare(p, like)
}

// labelLike returns the column that a name gives as that of the labels, or -1.
func (s *survey) labelLike(like *Table, wanted string) int {
	all := s.where(s.hasCells)
	for _, columns := range [][]int{s.named(wanted), s.named(like.labelName()), s.declaredLabels(all)} {
		if len(columns) == 1 && s.hasCells(columns[0]) && like.label >= 0 {
			return columns[0]
		}
	}
	return -1
}

func (t *Table) labelName() string {
	if t.label < 0 {
		return ""
	}
	return t.layout.name(t.label)
}

func (l Layout) inputNames(p plan) (names []string) {
	for _, column := range p.columns(AsInput) {
		if l.Named {
			names = append(names, strings.ToLower(l.name(column)))
		}
	}
	return names
}

// compare makes sure that a column means the same in both tables.
func (s *survey) compare(p plan, like *Table) (plan, error) {
	for column, use := range p.uses {
		if kind := s.Columns[column].Kind; (use != AsNothing && kind == Unreadable) || (use == AsText && kind == Block) {
			return p, fmt.Errorf("%s is of another type than in the training table", s.describe(column))
		}
	}
	if p.label >= 0 && like.label >= 0 {
		if own, other := s.Columns[p.label].ClassNames, like.layout.Columns[like.label].ClassNames; own != other && own != "" && other != "" {
			return p, fmt.Errorf("%s numbers the classes as %.200s, but the training table as %.200s: save both with the same names", s.describe(p.label), own, other)
		}
	}
	if !s.Named || !like.layout.Named {
		return p, nil
	}
	inTraining := map[string]bool{}
	for _, column := range like.layout.Columns {
		inTraining[strings.ToLower(column.Name)] = true
	}
	inputs, names, wanted := p.columns(AsInput), s.inputNames(p), like.InputNames()
	strange := keep(inputs, func(column int) bool { return !inTraining[strings.ToLower(s.name(column))] })
	if len(names) != len(wanted) {
		if len(names)-len(strange) == len(wanted) {
			return p, fmt.Errorf("%s %s not in the training table: give both the same columns", s.list(strange), be(strange))
		}
		return p, nil
	}
	for i, name := range names {
		if name != wanted[i] && inTraining[name] {
			return p, fmt.Errorf("%s stands where the training table has %q: put the columns in the same order", s.describe(inputs[i]), wanted[i])
		}
	}
	if len(strange) > 0 {
		p.infer("%s %s named otherwise in the training table, and matched by place", s.list(strange), be(strange))
	}
	return p, nil
}

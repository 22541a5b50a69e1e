package table

import (
	"fmt"
	"slices"
	"strings"
)

// plan says what each column is read as.
type plan struct {
	uses []Use
	// label is -1 if the labels have a file of their own. guessed is set if nothing but the rows chose it.
	label   int
	guessed bool
	drops   dropList
	// inferred has a clause for each thing that the user did not say.
	inferred []string
}

func (p *plan) infer(format string, arguments ...any) {
	p.inferred = append(p.inferred, fmt.Sprintf(format, arguments...))
}

func (p *plan) columns(use Use) (columns []int) {
	for column, its := range p.uses {
		if its == use {
			columns = append(columns, column)
		}
	}
	return columns
}

// leaveOut drops the inputs that match, and says why.
func (p *plan) leaveOut(s *survey, reason string, matches func(column int) bool) {
	columns := keep(p.columns(AsInput), matches)
	for _, column := range columns {
		p.uses[column] = AsNothing
	}
	if len(columns) > 0 {
		p.infer("%s %s left out%s", s.list(columns), be(columns), reason)
	}
}

func be(columns []int) string {
	if len(columns) == 1 {
		return "is"
	}
	return "are"
}

// planFromFlags does what the user said.
func planFromFlags(layout Layout, options Options) (p plan, err error) {
	p = plan{uses: make([]Use, len(layout.Columns)), label: -1}
	if p.drops, err = layout.parseDrops(options.Drop, options.OneOfSeveral); err != nil {
		return p, err
	}
	if len(p.drops.absent) > 0 {
		p.infer("there is no column %.200q to leave out", strings.Join(p.drops.absent, ","))
	}
	for _, column := range p.drops.columns {
		p.uses[column] = AsNothing
	}
	if options.Label == "" {
		return p, nil
	}
	if p.label, err = layout.find("label-column", options.Label); err != nil {
		return p, err
	}
	switch kind := layout.Columns[p.label].Kind; {
	case p.uses[p.label] == AsNothing:
		return p, &FlagError{"drop-columns", options.Drop, "has its labels in " + layout.describe(p.label) + ", which cannot be left out"}
	case kind == Block || kind == Unreadable:
		return p, &FlagError{"label-column", options.Label, "has no single numbers or words in " + layout.describe(p.label)}
	case layout.name(p.label) == options.Label && strings.Trim(options.Label, "0123456789") == "":
		p.infer("the labels are taken from %s, since a name wins over a number", layout.describe(p.label))
	}
	p.uses[p.label] = AsText
	return p, nil
}

// decide surveys a table and plans its reading, or refuses with all the flags that it needs.
func decide(rows Rows, options Options) (plan, error) {
	s := newSurvey(rows.Layout())
	p, err := planFromFlags(s.Layout, options)
	if err != nil {
		return p, err
	}
	labels, ignored := s.statedLabels(p), p.drops.columns
	if len(labels.columns) == 1 {
		ignored = slices.Concat(ignored, labels.columns)
	}
	p.guessed = len(labels.columns) == 0 && !options.LabelsApart
	if err := s.run(rows, ignored, p.guessed); err != nil {
		return p, err
	}
	suspects := p.leaveOutIdentifiers(s, labels)
	if p.guessed {
		labels = s.guessLabels(keep(p.columns(AsInput), func(column int) bool {
			return !suspects[column].perRow && (!s.isRemark(column) || s.couldStart(column)) && !s.profiles[column].isEmpty()
		}))
	}
	if labels.open {
		return p, s.refuse(p, labels, suspects)
	}
	if len(labels.columns) > 0 {
		p.label = labels.columns[0]
		if p.uses[p.label] = AsText; labels.reason != "" {
			p.inferred = slices.Insert(p.inferred, 0, fmt.Sprintf("the labels are taken from %s, %s", s.describe(p.label), labels.reason))
		}
	}
	p.leaveOut(s, "", s.isRemark)
	if _, unfit := s.unfit(p, p.label, suspects); len(unfit) > 0 {
		return p, s.refuse(p, labels, suspects)
	}
	p.noteOddInputs(s, suspects)
	return p, nil
}

// leaveOutIdentifiers drops the columns that certainly are, and returns all that look like them.
func (p *plan) leaveOutIdentifiers(s *survey, labels choice) map[int]suspicion {
	isOther := func(column int) bool { return !slices.Contains(labels.columns, column) }
	p.leaveOut(s, "", func(column int) bool { return isOther(column) && s.isRowName(column, !p.guessed) })
	others := keep(p.columns(AsInput), isOther)
	suspects := s.suspects(others)
	if len(suspects) > 0 && len(others)-len(suspects) <= count(p.guessed) {
		p.drops.given, p.drops.only = true, true // without them there would be no inputs
	}
	for _, group := range byReason(suspects, others) {
		if found := suspects[group[0]]; found.certain && !p.drops.only {
			p.leaveOut(s, ", since "+subject(group)+" "+found.reason, func(column int) bool { return suspects[column] == found })
		}
	}
	return suspects
}

// noteOddInputs mentions those that could give the labels away.
func (p *plan) noteOddInputs(s *survey, suspects map[int]suspicion) {
	inputs := p.columns(AsInput)
	for _, group := range byReason(suspects, inputs) {
		p.infer("%s %s among the inputs, though %s %s", s.list(group), be(group), subject(group), suspects[group[0]].reason)
	}
	if others := keep(inputs, func(column int) bool {
		return s.profiles[column].isWhole() && (mentionsLabels(s.name(column)) || s.Columns[column].Kind == Classes)
	}); len(others) > 0 {
		p.infer("%s may hold labels, but %s among the inputs", s.list(others), be(others))
	}
}

package table

import (
	"regexp"
	"slices"
	"strings"
)

// IsLabelName reports whether a column's name alone settles that it holds the labels.
func IsLabelName(name string) bool {
	return slices.Contains([]string{"label", "labels", "class", "target"}, strings.ToLower(strings.TrimLeft(name, "# ")))
}

// mentionsLabels reports whether a name such as label_code has one of those words in it.
func mentionsLabels(name string) bool {
	return slices.ContainsFunc(wordOfName.FindAllString(name, mostWords), IsLabelName)
}

const mostWords = 8

// meaning is what any other name suggests.
type meaning uint8

const (
	anything meaning = iota
	// labelling names often stand over labels, but may stand over inputs.
	labelling
	// rowName and remark columns are left out for their names alone.
	rowName
	remark
	// identifying names say that the values stand for things, and measure nothing.
	identifying
	// counting names stand over counters of rows, but also over inputs.
	counting
	// attribute names are of inputs that have as few values as labels do.
	attribute
)

var (
	wordOfName = regexp.MustCompile(`\p{Lu}?\p{Ll}+|\p{Lu}+|\p{L}+|\d+|#`)
	// lastWords give the meaning of a name by how it ends.
	lastWords = meanings(map[meaning]string{
		labelling:   "label labels class classes target targets outcome species diagnosis category truth type",
		identifying: "id ids uid uuid idx rowname rownames rowid",
	})
	// wholeNames give it for names in lower case, without what stands between their words.
	wholeNames = meanings(map[meaning]string{
		labelling: "y cls digit kind group condition result response stimulus choice decision quality survived variety output activity",
		rowName:   "id index unnamed0",
		remark:    "remark remarks note notes comment comments description descriptions name names file files filename filenames path paths date dates",
		identifying: "level0 subject subj participant patient mouse animal session block run " +
			"row rownum rownumber sample obs observation record serial sno trial trialno trialnr trialnum trialnumber trialindex " +
			"timestamp starttime stoptime sampleid subjectid patientid userid trialid cellid passengerid customerid sessionid",
		counting:  "x x1 1 # n no nr num number case frame time t",
		attribute: "age sex gender day year",
	})
)

func meanings(lists map[meaning]string) map[string]meaning {
	byWord := map[string]meaning{}
	for kind, list := range lists {
		for word := range strings.FieldsSeq(list) {
			byWord[word] = kind
		}
	}
	return byWord
}

func meaningOf(name string) meaning {
	words := wordOfName.FindAllString(name, mostWords)
	if len(words) == 0 {
		return anything
	}
	for i := range words {
		words[i] = strings.ToLower(words[i])
	}
	first, last := words[0], words[len(words)-1]
	switch whole := wholeNames[strings.Join(words, "")]; {
	case whole != anything && name != "1" && !strings.EqualFold(name, "x1"): // R writes ...1 and X.1 for an unnamed column
		return whole
	case first == "label" && last == "id", first == "class" && last == "id":
		return labelling
	case lastWords[last] != anything:
		return lastWords[last]
	case first == "id":
		return identifying
	case first == "unnamed", slices.Contains([]string{"no", "nr", "num", "number", "index"}, last):
		return counting
	}
	return anything
}

// stem returns what the names of a series, such as pixel1, pixel2, …, have in common, or false for a name without a number.
func stem(name string) (string, bool) {
	letters := strings.Map(func(r rune) rune {
		if r >= '0' && r <= '9' {
			return -1
		}
		return r
	}, name)
	return letters, letters != name
}

// inSeries reports whether a column is named as one beside it is, but for a number.
func (l Layout) inSeries(column int) bool {
	own, numbered := stem(l.name(column))
	return numbered && slices.ContainsFunc([]int{column - 1, column + 1}, func(beside int) bool {
		if beside < 0 || beside >= len(l.Columns) {
			return false
		}
		other, numbered := stem(l.name(beside))
		return numbered && other == own
	})
}

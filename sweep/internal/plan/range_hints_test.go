package plan

import (
	"strings"
	"testing"
)

func TestARangeInOtherWordsGetsOurs(t *testing.T) {
	for written, wanted := range map[string][]string{
		"min = 0.001, max = 0.1":                     {`"min" in a range: write "from"`, `"max" in a range: write "to"`},
		"start = 1, stop = 2, by = 1":                {`"start" in a range: write "from"`, `"stop" in a range: write "to"`, `"by" in a range: write "step"`},
		"Low = 1, HIGH = 2, log = true":              {`"Low" in a range: write "from"`, `"HIGH" in a range: write "to"`, `"per-decade" for points with equal ratios`},
		"min_value = 1, end = 2, steps = 5":          {`write "from"`, `write "to"`, "takes no count"},
		"from = 1, to = 2, num = 5":                  {"takes no count"},
		"values = [0.001, 0.1]":                      {"a plain list, as in lr = [1, 2, 5]"},
		"choices = [1], distribution = 'uniform'":    {"a plain list", "equal differences"},
		"logspace = [-3, -1, 3]":                     {`write the ends as "from" and "to"`},
		"form = 1, too = 2, stpe = 1":                {`did you mean "from"?`, `did you mean "to"?`, `did you mean "step"?`},
		"from = 1, to = 2, step = 1, colour = 'red'": {`"colour" in a range: remove it`},
	} {
		_, err := Parse(Source{Name: "p.toml", Text: "[[grid]]\nlr = { " + written + " }"})
		for _, want := range append(wanted, "p.toml:2: lr: unknown key", rangeForm) {
			if err == nil || !strings.Contains(err.Error(), want) {
				t.Errorf("%s: got %v, want %s", written, err, want)
			}
		}
	}
}

func TestEachRangeWordHasOneAdvice(t *testing.T) {
	seen := map[string]bool{}
	for _, words := range rangeWords {
		for word := range strings.FieldsSeq(words) {
			if seen[word] {
				t.Errorf("%s is listed twice", word)
			}
			seen[word] = true
		}
	}
}

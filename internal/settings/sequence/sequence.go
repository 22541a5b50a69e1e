// Package sequence reads and writes the value of --sequence.
package sequence

import (
	"encoding/csv"
	"fmt"
	"math"
	"strconv"
	"strings"
)

// Kind says where the tasks come from.
type Kind string

// The kinds of sequence. None is a run of one task that is reported as no sequence.
const (
	None     Kind = ""
	Permuted Kind = "permuted"
	Split    Kind = "split"
	List     Kind = "list"
)

// MostTasks bounds a sequence, whose result has an accuracy for each pair of tasks.
const MostTasks = 1000

// Sequence is the tasks that one network learns in turn.
type Sequence struct {
	Kind  Kind
	Tasks int
	// Sets has the names or paths of a List.
	Sets []string
}

// Parse reads "permuted:T", "split:T", nothing, or data sets as a row of CSV, so that a path with
// a comma can be quoted. An error completes a sentence that starts with the flag, and comes with
// the sequence of kind None.
func Parse(text string) (Sequence, error) {
	none := Sequence{Tasks: 1}
	if text == "" {
		return none, nil
	}
	reader := csv.NewReader(strings.NewReader(text))
	reader.TrimLeadingSpace = true
	rows, err := reader.ReadAll()
	if err != nil || len(rows) != 1 {
		return none, fmt.Errorf(`cannot be read as a list: write %q on one line, with "quotes" round a path that has a comma, and any quote within them twice`, text)
	}
	sets := rows[0]
	for i := range sets {
		sets[i] = strings.TrimSpace(sets[i])
		kind, count, isDerived := cutKind(sets[i])
		switch {
		case sets[i] == "":
			return none, fmt.Errorf("has an empty place in the list %q", text)
		case isDerived && len(sets) > 1:
			return none, fmt.Errorf("cannot have %s in a list of data sets; a path of that name is ./%[1]s", sets[i])
		case isDerived:
			tasks, err := strconv.ParseFloat(strings.TrimSpace(count), 64)
			if err != nil || tasks != math.Trunc(tasks) || tasks < 1 || tasks > MostTasks {
				return none, fmt.Errorf("must be %s:T with a number of tasks T from 1 to %d, not %q", kind, MostTasks, text)
			}
			return Sequence{Kind: kind, Tasks: int(tasks)}, nil
		}
	}
	switch {
	case len(sets) < 2:
		return none, fmt.Errorf("must be permuted:T, split:T, or two or more data sets with commas between them, not %q", text)
	case len(sets) > MostTasks:
		return none, fmt.Errorf("lists %d data sets, above the limit of %d", len(sets), MostTasks)
	}
	return Sequence{Kind: List, Tasks: len(sets), Sets: sets}, nil
}

// cutKind splits text that starts with "permuted:" or "split:".
func cutKind(text string) (kind Kind, count string, found bool) {
	word, count, found := strings.Cut(text, ":")
	kind = Kind(word)
	return kind, count, found && (kind == Permuted || kind == Split)
}

// String returns the text that [Parse] reads as s.
func (s Sequence) String() string {
	switch s.Kind {
	case None:
		return ""
	case List:
		var text strings.Builder
		_ = csv.NewWriter(&text).WriteAll([][]string{s.Sets}) // a builder never fails
		return strings.TrimSuffix(text.String(), "\n")
	default:
		return fmt.Sprintf("%s:%d", s.Kind, s.Tasks)
	}
}

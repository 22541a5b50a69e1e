package table

import "cmp"

const (
	// enoughRows in order, or all different, are no chance.
	enoughRows = 12
	// A counter may start again, as in each session. Without a telling name, one in short runs may be the hour of the day.
	shortestRun, shortestUnnamedRun = 5, 30
)

// suspicion is why a column should be no input.
type suspicion struct {
	// reason completes a sentence that starts with the column.
	reason string
	// certain is set if the file settles it.
	certain bool
	// perRow is set if the column tells the rows apart, and so cannot hold labels either.
	perRow bool
}

// isRowName recognises the index that pandas and R write, and a column named id. Its name alone
// decides once the labels are known to be elsewhere.
func (s *survey) isRowName(column int, labelsKnown bool) bool {
	const longRun = 50 // frames that were joined keep their indices
	p := &s.profiles[column]
	return s.meanings[column] == rowName && (labelsKnown || p.isUnique() || p.firstRepeat > longRun || s.Columns[column].Kind == RowNames)
}

// isRemark recognises text about a sample. Other text may be a category that was meant as an input, and is refused.
func (s *survey) isRemark(column int) bool {
	return s.meanings[column] == remark && (s.profiles[column].numbers == 0 || s.profiles[column].isText()) && s.Columns[column].Kind != Block
}

// suspects returns the columns that look like identifiers.
func (s *survey) suspects(columns []int) map[int]suspicion {
	found := map[int]suspicion{}
	for _, column := range columns {
		if its := cmp.Or(s.suspectByName(column), s.suspectByValues(column, columns)); its.reason != "" {
			found[column] = its
		}
	}
	return found
}

// byReason groups those of the columns that are suspects, in the order of their first members.
func byReason(suspects map[int]suspicion, columns []int) (groups [][]int) {
	places := map[string]int{}
	for _, column := range columns {
		if its, ok := suspects[column]; ok {
			if _, seen := places[its.reason]; !seen {
				places[its.reason], groups = len(groups), append(groups, nil)
			}
			groups[places[its.reason]] = append(groups[places[its.reason]], column)
		}
	}
	return groups
}

// subject returns the pronoun that a reason follows.
func subject(columns []int) string {
	if len(columns) == 1 {
		return "it"
	}
	return "each"
}

func (s *survey) suspectByName(column int) suspicion {
	const fewestRows = 6
	p, meaning := &s.profiles[column], s.meanings[column]
	switch isID := meaning == identifying || meaning == rowName; {
	case p.rows < fewestRows || (!isID && meaning != counting):
	case p.countsRows():
		return suspicion{"counts the rows", true, true}
	case isID && p.isUnique() && (p.isWhole() || p.isText()) && p.counted == p.rows:
		return suspicion{"identifies the rows", true, true}
	case p.rows >= enoughRows && p.countsInRuns(shortestRun):
		return suspicion{"counts runs of rows", false, false}
	case isID && !p.isText() && p.distinct() > 1:
		return suspicion{"is named as an identifier", false, false}
	}
	return suspicion{}
}

func (s *survey) suspectByValues(column int, columns []int) suspicion {
	p := &s.profiles[column]
	// Among so many measurements in so small a range, about this many pairs would be equal.
	pairs := float64(p.counted) * float64(p.counted) / (2 * p.span())
	switch {
	case p.rows < enoughRows:
	case p.countsRows():
		return suspicion{"counts the rows", true, true}
	case p.isOrdered() || p.isNearlyOrdered():
		return suspicion{"follows the order of the rows", false, true}
	case p.countsGroups():
		return suspicion{"counts groups of rows", false, false}
	case p.isWhole() && p.isUnique() && (pairs >= enoughRows || p.span() == float64(p.counted)):
		return suspicion{"has a different number in every row", false, true}
	case p.countsInRuns(shortestUnnamedRun):
		return suspicion{"counts runs of rows", false, false}
	case column == 0 && len(columns) > 2 && s.hasSerialNumbers(column) && !s.hasSerialNumbers(columns[1]) && !s.hasSerialNumbers(columns[2]) && !s.inSeries(column) &&
		(!s.Named || s.meanings[column] == counting || s.profiles[column].low >= 1e5):
		return suspicion{"has long numbers that hardly repeat", false, true}
	}
	return suspicion{}
}

func (s *survey) hasSerialNumbers(column int) bool {
	p := &s.profiles[column]
	return p.isWhole() && p.low >= 1000 && 10*p.distinct() >= 8*p.counted
}

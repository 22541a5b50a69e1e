package table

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

// suspects returns the columns that look like identifiers. Where most columns do, as in made-up
// data, only their names count.
func (s *survey) suspects(columns []int) map[int]suspicion {
	named, unnamed := map[int]suspicion{}, map[int]suspicion{}
	for _, column := range columns {
		if found := s.suspectByName(column); found.reason != "" {
			named[column] = found
		} else if found := s.suspectByValues(column, columns); found.reason != "" {
			unnamed[column] = found
		}
	}
	const few = 3
	if len(unnamed) <= few && 2*len(unnamed) <= len(columns) {
		for column, found := range unnamed {
			named[column] = found
		}
	}
	return named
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
	case isID && p.isWhole() && p.distinct() > 1:
		return suspicion{"is named as an identifier", false, false}
	case p.rows >= enoughRows && p.isOrdered():
		return suspicion{"follows the order of the rows", false, true}
	case p.rows >= enoughRows && p.countsInRuns(shortestRun):
		return suspicion{"counts runs of rows", false, false}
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
	case p.isOrdered():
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

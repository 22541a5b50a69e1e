package delimited

import (
	"math"
	"slices"
	"strconv"

	"github.com/gpurun/gpurun/dataset/internal/text"
)

// enoughRows show what a column holds, and enoughCells in order are no chance.
const enoughRows, enoughCells = 8, 8

// judgeNumbers tells a header made of numbers from a sample.
func judgeNumbers(row []string, below [][]string) verdict {
	counted := numbersColumns(row, below)
	if counted == names || len(below) < enoughRows {
		return counted
	}
	return max(counted, isAxis(row, below), isForeign(row, below), isThinned(row, below))
}

// numbersColumns recognises the header 0,1,2,… that pandas gives to unnamed columns, and 1,2,3,….
// In a narrow table that could be a sample, unless the rows below it are of another kind.
func numbersColumns(row []string, below [][]string) verdict {
	counted := slices.DeleteFunc(slices.Clone(row), func(cell string) bool { return !isWhole(cell) })
	if len(counted) < max(2, len(row)-2) {
		return sample
	}
	joined := isJoined(counted)
	fromZero := joined || countsFrom(counted, 0)
	if !fromZero && !countsFrom(counted, 1) {
		return sample
	}
	var alone, absent bool
	for column, cell := range row {
		if isWhole(cell) && len(below) >= enoughRows {
			alone = alone || !slices.ContainsFunc(below, func(other []string) bool { return column >= len(other) || isWhole(other[column]) })
			absent = absent || !recurs(row, column, below)
		}
	}
	switch length := len(counted); {
	case isRamp(below[0]) && (length >= enoughCells || !alone):
		return sample
	case length >= enoughCells, fromZero && alone, length >= 4 && (alone || (fromZero && !joined && absent)), length >= 5 && absent:
		return names
	case length >= 4, length == 3 && (alone || (fromZero && len(below) >= enoughRows)):
		return doubtful
	}
	return sample
}

// isJoined reports whether a count from 0 starts again now and then, as where pandas has joined frames.
func isJoined(cells []string) bool {
	restarts, next := -1, 0
	for _, cell := range cells {
		if cell == "0" {
			restarts, next = restarts+1, 0
		} else if cell != strconv.Itoa(next) {
			return false
		}
		next++
	}
	return restarts > 0 && restarts <= len(cells)/4 && slices.Contains(cells, "2")
}

// isThinned recognises what is left of 0,1,2,… when some columns were removed.
func isThinned(row []string, below [][]string) verdict {
	const fewest = 5
	rises := func(cells []string) bool {
		count, _ := rising(slices.Concat([]string{""}, cells, []string{""}))
		return count >= fewest
	}
	if !rises(row) || slices.ContainsFunc(row, func(cell string) bool { return !isWhole(cell) }) || slices.ContainsFunc(below, rises) {
		return sample
	}
	return doubtful
}

// isAxis recognises times or wavelengths as names: they rise from column to column, as no sample below does.
func isAxis(row []string, below [][]string) verdict {
	rises, even := rising(row)
	if rises < 3 || slices.ContainsFunc(below, func(other []string) bool { count, _ := rising(other); return count > 0 }) {
		return sample
	}
	outside := false
	for column := 1; column <= rises && !outside; column++ {
		value, _ := text.Number(row[column])
		values := numbersIn(below, column)
		outside = len(values) >= 4*enoughRows && (value < slices.Min(values) || value > slices.Max(values))
	}
	switch {
	case even && rises >= enoughCells:
		return names
	case rises >= enoughCells, even && rises >= 4, outside:
		return doubtful
	}
	return sample
}

// rising returns how many numbers a row has, if each is above the one before, and whether by equal
// steps. The cells at either end are passed over, since they may be labels.
func rising(row []string) (count int, even bool) {
	var previous, step float64
	even = true
	for column := 1; column < len(row)-1; column++ {
		value, ok := text.Number(row[column])
		if !ok || (count > 0 && !(value > previous)) {
			return 0, false
		}
		if count == 1 {
			step = value - previous
		}
		even = even && (count == 0 || math.Abs(value-previous-step) <= step/100)
		previous, count = value, count+1
	}
	return count, even
}

// isForeign recognises names such as years or channels: whole numbers that differ from each other,
// above columns that have hardly any, or none nearly so large.
func isForeign(row []string, below [][]string) verdict {
	var numbers []float64
	for _, cell := range row {
		if value, ok := text.Number(cell); ok && value == math.Trunc(value) {
			numbers = append(numbers, value)
		} else if ok {
			return sample
		}
	}
	if distinct := len(slices.Compact(slices.Sorted(slices.Values(numbers)))); distinct < max(3, len(numbers)-1) {
		return sample
	}
	chance, far := 1.0, 0
	for column, cell := range row {
		value, ok := text.Number(cell)
		if values := numbersIn(below, column); ok && len(values) >= enoughRows {
			if low, high := slices.Min(values), slices.Max(values); value > high+(high-low) {
				far++
			}
			all := len(values)
			whole := slices.DeleteFunc(values, func(value float64) bool { return value != math.Trunc(value) })
			chance *= float64(len(whole)+1) / float64(all+1)
		}
	}
	const rare = 1e-3
	if chance < rare || 3*far > len(numbers) {
		return doubtful
	}
	return sample
}

func numbersIn(rows [][]string, column int) (values []float64) {
	for _, row := range rows {
		if column < len(row) {
			if value, ok := text.Number(row[column]); ok {
				values = append(values, value)
			}
		}
	}
	return values
}

// isRamp reports whether a sample's inputs count upwards too, as those of made-up data do.
func isRamp(row []string) bool {
	if len(row) < 4 {
		return false
	}
	from, err := strconv.Atoi(row[1])
	return err == nil && countsFrom(row[1:len(row)-1], from)
}

func isWhole(cell string) bool {
	_, err := strconv.Atoi(cell)
	return err == nil
}

func countsFrom(cells []string, from int) bool {
	for i, cell := range cells {
		if cell != strconv.Itoa(from+i) {
			return false
		}
	}
	return true
}

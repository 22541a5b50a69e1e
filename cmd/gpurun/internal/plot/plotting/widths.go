package plotting

import (
	"cmp"
	"slices"
	"strconv"
	"strings"
)

// A table gives the size of a network as hidden and depth if its layers are equal, and otherwise as
// widths. This file lets a plot use either for all of its runs.

// fillSizes gives every row its depth and its widths.
func (t *table) fillSizes() {
	// mostLayers only keeps an edited table from asking for an endless text.
	const mostLayers = 100
	if !slices.Contains(t.columns, "widths") {
		return
	}
	for _, row := range t.rows {
		if widths := row["widths"]; widths != "" {
			row["depth"] = strconv.Itoa(strings.Count(widths, ",") + 1)
		} else if depth, _ := strconv.Atoi(row["depth"]); depth >= 1 && depth <= mostLayers && row["hidden"] != "" {
			row["widths"] = strings.Join(slices.Repeat([]string{row["hidden"]}, depth), ",")
		}
	}
}

// repeatedSizes lists the columns of a row that only say again what its others do, and so must
// not tell runs apart. Widths describe all runs if the request names them, or if some run has
// unequal ones and the request names no other size.
func (s *sweepPlot) repeatedSizes(t table) func(row map[string]string) []string {
	isUnequal := func(row map[string]string) bool { return row["hidden"] == "" && row["widths"] != "" }
	byWidths := s.names("widths") || !s.names("hidden") && !s.names("depth") && slices.ContainsFunc(t.rows, isUnequal)
	return func(row map[string]string) []string {
		if byWidths || isUnequal(row) {
			return []string{"hidden", "depth"}
		}
		return []string{"widths"}
	}
}

// compareWidths puts shallow networks first, and then the narrow ones.
func compareWidths(a, b string) int {
	layersA, layersB := strings.Split(a, ","), strings.Split(b, ",")
	return cmp.Or(cmp.Compare(len(layersA), len(layersB)), slices.CompareFunc(layersA, layersB, func(a, b string) int { return cmp.Compare(number(a), number(b)) }))
}

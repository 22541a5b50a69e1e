package plotting

import (
	"fmt"
	"slices"
	"strings"

	"github.com/gpurun/gpurun/internal/model/formula"
	"github.com/gpurun/gpurun/internal/settings"
)

// The most characters of a formula in a legend, where that is about a line, and along an axis.
const longestInLegend, longestOnAxis = 60, 30

// unifySpellings gives each formula the spelling of its first row. A sweep writes only one, but a
// table may have been put together from several.
func (t *table) unifySpellings() {
	for _, name := range settings.Formulas {
		first, replacements := map[string]string{}, map[string]string{}
		for _, row := range t.rows {
			text, present := row[name]
			if !present {
				continue
			}
			if replacements[text] == "" {
				canonical := formula.Canonical(text)
				if first[canonical] == "" {
					first[canonical] = settings.OneLine(text)
				}
				replacements[text] = first[canonical]
			}
			row[name] = replacements[text]
		}
	}
}

// repeatsParams reports whether a column only says again what others do. A table has the constants of
// the formulas both one by one, as param.k, and together, as param, which counts if the request names it.
func (s *sweepPlot) repeatsParams(column string) bool {
	if s.names(settings.Param) {
		return settings.IsOneParam(column)
	}
	return column == settings.Param
}

// shortenFormulas cuts the long formulas that a label will show. Each gets a number, which keeps it
// apart from others that start alike, and under which the footnote has all of it.
func (s *sweepPlot) shortenFormulas() {
	varying := s.cells.Varying()
	for _, name := range settings.Formulas {
		if !slices.Contains(varying, name) && !s.names(name) {
			continue
		}
		longest := longestInLegend
		if name == s.X {
			longest = longestOnAxis
		}
		for _, cells := range s.cells.Split(name) {
			whole := []rune(cells[0].Settings[name])
			if len(whole) <= longest {
				continue
			}
			mark := fmt.Sprintf("[%d]", len(s.longFormulas)+1)
			s.longFormulas = append(s.longFormulas, fmt.Sprintf("%s is %s.", mark, string(whole)))
			for _, cell := range cells {
				cell.Settings[name] = strings.TrimSpace(string(whole[:longest*2/3])) + "… " + mark
			}
		}
	}
}

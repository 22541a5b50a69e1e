package plotting

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/gpurun/gpurun/cmd/gpurun/internal/plot/figures"
	"github.com/gpurun/gpurun/cmd/gpurun/internal/plot/outcomes"
	"github.com/gpurun/gpurun/internal/settings"
)

// curve is the cells under one entry of the legend.
type curve struct {
	name  string
	cells outcomes.Cells
}

// curves splits by By, and then by whatever else differs at one X, so that different
// settings are never averaged.
func (s *sweepPlot) curves() []curve {
	var curves []curve
	for _, group := range s.cells.Split(s.By...) {
		var differing []string
		for _, atOneX := range group.Split(s.X) {
			if !s.xIsFigure {
				differing = append(differing, s.others(atOneX)...)
			}
		}
		slices.Sort(differing)
		differing = slices.Compact(differing)
		for _, cells := range group.Split(differing...) {
			c := curve{cells[0].Describe(slices.Concat(s.By, worthNaming(differing, cells[0]))...), cells}
			if c.name == "" && len(cells) < len(s.cells) {
				c.name = "defaults"
				if len(s.By) > 0 {
					c.name = "no " + strings.Join(s.By, ", ")
				}
			}
			s.noteChangingSettings(c)
			curves = append(curves, c)
		}
	}
	return curves
}

// noteChangingSettings tells of settings that change along a line, which a reader would take to be fixed.
func (s *sweepPlot) noteChangingSettings(c curve) {
	// Runs that lack the X setting are a level of their own.
	along := slices.DeleteFunc(slices.Clone(c.cells), func(cell outcomes.Cell) bool { return cell.Settings[s.X] == "" })
	if changing := s.others(along); len(changing) > 0 && !s.xIsFigure && s.categories == nil {
		s.Note(strings.TrimPrefix(fmt.Sprintf("%s: along this curve, the runs also differ in %s.", c.name, strings.Join(changing, ", ")), ": "))
	}
}

// worthNaming keeps a legend short: of many settings, it names only those not at their default.
func worthNaming(names []string, cell outcomes.Cell) []string {
	const few = 2
	return slices.DeleteFunc(slices.Clone(names), func(name string) bool {
		return len(names) > few && slices.ContainsFunc(defaults, func(s settings.Setting) bool { return s.Name == name && s.String() == cell.Settings[name] })
	})
}

func (s *sweepPlot) series(c curve, y string, colour figures.Colour) figures.Series {
	series := figures.Series{Name: c.name, Colour: colour}
	if s.xIsFigure {
		series.Style = figures.Scatter
	} else if s.categories != nil {
		series.Style = figures.Dots
	}
	objective := cmp.Or(s.Minimise, y)
	if isBetterHigh(objective) {
		objective = shortfall(objective)
	}
	others := s.others(c.cells)
	undercut := false
	for _, candidates := range c.cells.Split(append(others, s.X)...) {
		best := candidates.Best(objective)
		// The spending of a stopped run is a bound, but its accuracy or forgetting could have gone either way.
		unbounded := best.Converged() && isAccuracy(objective) && slices.ContainsFunc(candidates, outcomes.Cell.Stopped)
		undercut = undercut || unbounded || candidates.Undercut(best, objective)
		point := figures.PointOf(s.position(best.Cell), best, y)
		point.Settings = best.Describe(slices.Concat(others, s.Best)...)
		series.Points = append(series.Points, point)
	}
	if undercut {
		s.noteUndercut(cmp.Or(s.Minimise, y))
	}
	slices.SortStableFunc(series.Points, func(a, b figures.Point) int { return cmp.Compare(a.X, b.X) })
	return series
}

// noteUndercut warns, once for each column, that its best value is not proven.
func (s *sweepPlot) noteUndercut(column string) {
	note := fmt.Sprintf("A run that a search or budget stopped may have had a better %s than the best shown.", column)
	if !slices.Contains(s.doubts, note) {
		s.doubts = append(s.doubts, note)
		s.Note(note + " With --minimise, name a figure that the search minimised; or raise the budget.")
	}
}

func (s *sweepPlot) position(cell outcomes.Cell) float64 {
	switch {
	case s.xIsFigure:
		return cell.Typical(s.X)
	case s.categories != nil:
		return float64(slices.Index(s.categories, cmp.Or(cell.Settings[s.X], "–")))
	default:
		return cell.Number(s.X)
	}
}

// stretchLevels draws runs that lack the X setting, such as unrestricted ones in a plot against
// plastic, as a level across the panel.
func stretchLevels(panel figures.Panel) figures.Panel {
	low, high := math.Inf(1), math.Inf(-1)
	for _, series := range panel.Series {
		for _, point := range series.Points {
			if !math.IsNaN(point.X) {
				low, high = min(low, point.X), max(high, point.X)
			}
		}
	}
	for i, series := range panel.Series {
		// Sorting has put a point without a position first.
		level := series.Points[0]
		if !math.IsNaN(level.X) || series.Style != figures.Measured {
			continue
		}
		name := strings.TrimSpace(fmt.Sprintf("%s (no %s) %s", series.Name, panel.X.Label, level.Mark))
		from, to := level, level
		from.X, to.X, from.Mark, to.Mark = low, high, figures.Plain, figures.Plain
		panel.Series[i].Points = series.Points[1:]
		panel.Series = append(panel.Series, figures.Series{Name: name, Colour: series.Colour, Style: figures.Guide, Points: []figures.Point{from, to}})
	}
	return panel
}

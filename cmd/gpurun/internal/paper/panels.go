package paper

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/gpurun/gpurun/cmd/gpurun/internal/paper/evidence"
	"github.com/gpurun/gpurun/cmd/gpurun/internal/plot/figures"
	"github.com/gpurun/gpurun/cmd/gpurun/internal/plot/outcomes"
)

var (
	columnNames = map[string]struct{ short, axis string }{
		samples:    {"Learning time", "samples"},
		accuracy:   {"Accuracy", "accuracy"},
		m0:         {"M0", "M0 (updates)"},
		m1:         {"M1", "M1 (summed change)"},
		updateSize: {"Update size", "mean update size"},
	}
	energyColours = map[string]figures.Colour{m0: figures.Black, m1: figures.Vermilion}
	sizeAxis      = figures.Axis{Label: "hidden units N", Log: true}
)

// rule is a way to learn, as a curve shows it.
type rule struct {
	name, query string
	colour      figures.Colour
}

func (r rule) curve(points []outcomes.Point, column string) figures.Series {
	return figures.Curve(r.name, r.colour, points, column)
}

func sizeName(hidden int) string { return fmt.Sprintf("N = %d", hidden) }

func fitName(law evidence.PowerLaw) string {
	return "fit, slope " + Number(law.Exponent.Mean().Value)
}

func columnAxis(column string) figures.Axis {
	return figures.Axis{Label: columnNames[column].axis, Log: column != accuracy}
}

// newPanel takes the letter of the paper's panel, or + for one that the paper lacks.
func newPanel(letter, x, column string) figures.Panel {
	return figures.Panel{Title: "(" + letter + ") " + columnNames[column].short, X: figures.Axis{Label: x, Log: true}, Y: columnAxis(column)}
}

func newSizePanel(letter, column string) figures.Panel {
	panel := newPanel(letter, sizeAxis.Label, column)
	panel.Title += " against N"
	return panel
}

// againstSize shows a column for each rule, at the settings with least of an energy. The first
// rule is the baseline, and keeps to the sizes of the others: a line with more points would
// seem to differ between them.
func (r results) againstSize(letter, column, energy string, rules []rule) figures.Panel {
	panel := newSizePanel(letter, column)
	var sizes []float64
	for _, each := range rules[1:] {
		sizes = append(sizes, r.where(each.query).Levels("hidden")...)
	}
	for _, each := range rules {
		cells := r.where(each.query).Filter(func(cell outcomes.Cell) bool { return slices.Contains(sizes, cell.Number("hidden")) })
		panel.Series = append(panel.Series, each.curve(cells.Along("hidden", energy), column))
	}
	return panel
}

// guide draws a function over a logarithmic range, wherever it has a value.
func guide(name string, colour figures.Colour, f func(float64) float64, from, to float64) figures.Series {
	const points = 25
	series := figures.Series{Name: name, Colour: colour, Style: figures.Guide}
	xs := floats.LogSpan(make([]float64, points), from, to)
	xs[0], xs[points-1] = from, to
	for _, x := range xs {
		if y := f(x); !math.IsNaN(y) {
			series.Points = append(series.Points, figures.At(x, y))
		}
	}
	return series
}

// withLevel adds a line across the panel at what some cells need, if they converged.
func withLevel(panel figures.Panel, name string, colour figures.Colour, cells outcomes.Cells, column string) figures.Panel {
	var xs []float64
	for _, series := range panel.Series {
		for _, point := range series.Points {
			xs = append(xs, point.X)
		}
	}
	if best := cells.Best(column); len(xs) > 0 && best.Converged() {
		ends := []figures.Point{figures.PointOf(slices.Min(xs), best, column), figures.PointOf(slices.Max(xs), best, column)}
		panel.Series = append(panel.Series, figures.Series{Name: name, Colour: colour, Style: figures.Guide, Points: ends})
	}
	return panel
}

// Number writes a value for people, to three digits.
func Number(value float64) string {
	const digits = 3
	switch size := math.Abs(value); {
	case math.IsNaN(value):
		return "none"
	case math.IsInf(value, 0):
		return map[bool]string{true: "∞", false: "−∞"}[value > 0]
	case size != 0 && (size < 1e-4 || size >= 1e4):
		return figures.Scientific(value, digits)
	default:
		return figures.Decimal(value, digits)
	}
}

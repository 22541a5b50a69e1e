package figures

import (
	"math"
	"slices"

	"github.com/gpurun/gpurun/cmd/gpurun/internal/plot/outcomes"
)

// SpreadNote explains [PointOf] to a reader.
const SpreadNote = "Points are geometric means over seeds, and whiskers their range."

// PointOf shows a column of a cell at x: the geometric mean and the range over its seeds.
func PointOf(x float64, best outcomes.Optimum, column string) Point {
	point := Point{
		X: x, Y: best.Typical(column), Low: math.NaN(), High: math.NaN(),
		Seeds: len(best.Runs), Converged: best.ConvergedSeeds(), Settings: best.Describe(best.Over...),
	}
	if values := best.Cost(column).Values(); len(values) > 0 {
		point.Low, point.High = slices.Min(values), slices.Max(values)
		// Rounding in the logarithm must not put the mean outside the range.
		point.Y = min(max(point.Y, point.Low), point.High)
	}
	switch {
	case best.Diverged():
		point.Mark = Diverged
	case best.Stopped():
		point.Mark = Stopped
	case best.ConvergedSeeds() < len(best.Runs):
		point.Mark = Unconverged
	case best.Edge:
		point.Mark = Edge
	}
	return point
}

// Curve shows a column along a setting.
func Curve(name string, colour Colour, points []outcomes.Point, column string) Series {
	series := Series{Name: name, Colour: colour}
	for _, point := range points {
		series.Points = append(series.Points, PointOf(point.X, point.Optimum, column))
	}
	return series
}

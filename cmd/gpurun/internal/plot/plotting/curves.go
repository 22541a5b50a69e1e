package plotting

import (
	"cmp"
	"errors"

	"github.com/gpurun/gpurun/cmd/gpurun/internal/plot/figures"
)

func drawCurves(tables []table, r Request) (figures.Figure, error) {
	if err := r.refuseSweepFlags("a learning curve"); err != nil {
		return figures.Figure{}, err
	}
	x := cmp.Or(r.X, "samples")
	if x == "samples" && r.XScale != "log" {
		r.XScale = "linear"
	}
	if len(tables) == 1 && tables[0].tasks() != nil {
		return drawSequence(tables[0], x, r)
	}
	var panels []figures.Panel
	for _, y := range r.yOr("accuracy") {
		panel := figures.Panel{X: figures.Axis{Label: x}, Y: figures.Axis{Label: y}}
		for i, t := range tables {
			if err := errors.Join(t.checkNumbers("--x", x), t.checkNumbers("--y", y)); err != nil {
				return figures.Figure{}, err
			}
			panel.Series = append(panel.Series, t.curve(x, y, figures.Colour(i)))
			panel.Dividers = append(panel.Dividers, t.taskEnds(x, figures.Colour(i), false)...)
		}
		panels = append(panels, panel)
	}
	return r.figure(panels), nil
}

func (t table) curve(x, y string, colour figures.Colour) figures.Series {
	const mostMarkers = 60
	series := figures.Series{Name: t.path, Colour: colour, Points: t.points(x, y)}
	if len(t.rows) > mostMarkers {
		series.Style = figures.Line
	}
	return series
}

func (t table) points(x, y string) []figures.Point {
	points := make([]figures.Point, len(t.rows))
	for i, row := range t.rows {
		points[i] = figures.At(number(row[x]), number(row[y]))
	}
	return points
}

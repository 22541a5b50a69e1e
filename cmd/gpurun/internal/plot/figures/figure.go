// Package figures draws panels of curves, bars and images as PNG, SVG and PDF, and writes the
// numbers behind them as CSV. Legends stand below their panel, so they never cover data.
package figures

import (
	"image/color"
	"math"
	"slices"
)

// Figure is a grid of panels, filled row by row.
type Figure struct {
	// Title stands above the panels and Note below them. Either may be empty.
	Title, Note string
	Columns     int
	// PanelWidth and PanelHeight are in points; 0 gives a size that suits three columns.
	PanelWidth, PanelHeight float64
	Panels                  []Panel
}

// Panel is one pair of axes, or one image.
type Panel struct {
	Title  string
	X, Y   Axis
	Series []Series
	// Dividers cut the X axis into stretches.
	Dividers []Divider
	// Image replaces the axes and series. X then describes its colour bar.
	Image *Image
}

// Axis is linear unless it is Log or has Categories.
type Axis struct {
	Label string
	Log   bool
	// Categories name the positions 0, 1, 2 …
	Categories []string
}

// Style is how a series is drawn.
type Style int

// The styles.
const (
	// Measured is markers with their spread, joined by a line.
	Measured Style = iota
	// Guide is a dashed line, for a fit, a theory or a level to compare with.
	Guide
	// Line is a plain line, for points too many to mark.
	Line
	// Scatter is markers with their spread, and no line.
	Scatter
	// Dots is markers with their spread, side by side at each category.
	Dots
	// Bars rise from the foot of the Y axis, side by side at each category.
	Bars
)

// marked reports whether each point is drawn, and joined whether a line runs through them.
func (s Style) marked() bool { return s != Guide && s != Line }
func (s Style) joined() bool { return s == Measured || s == Guide || s == Line }

// grouped reports whether series stand side by side.
func (s Style) grouped() bool { return s == Dots || s == Bars }

// Series is the points under one entry of the legend. One without a name has no entry.
type Series struct {
	Name   string
	Colour Colour
	Style  Style
	Points []Point
}

// Point is a value with its range over seeds.
type Point struct {
	X, Y      float64
	Low, High float64
	Mark      Mark
	// Seeds, Converged and Settings go into the CSV only. Seeds is 0 for what was not measured.
	Seeds, Converged int
	Settings         string
}

// At is a point without spread.
func At(x, y float64) Point { return Point{X: x, Y: y, Low: y, High: y} }

// Mark says what is special about a point. Its text is that of the CSV.
type Mark string

// The marks.
const (
	Plain Mark = ""
	// Edge is an optimum at the edge of its grid. It is ringed.
	Edge Mark = "edge"
	// Unconverged is a point that not every seed reached. It is hollow and off the line, and without
	// a value it stands at the end of the value axis.
	Unconverged Mark = "not converged"
	// Stopped is a point that a search or a budget cut short. It is pale, off the line, and has an arrow
	// towards higher values.
	Stopped Mark = "stopped"
	// Diverged has no value. It is a cross at the end of the value axis.
	Diverged Mark = "diverged"
)

// isResult reports whether every seed got as far as it was meant to.
func (m Mark) isResult() bool { return m == Plain || m == Edge }

// atEnd reports whether a point is drawn at the end of the value axis, for want of a value.
func (p Point) atEnd() bool { return p.Mark == Diverged || p.Mark == Unconverged && math.IsNaN(p.Y) }

// Colour is a place in the palette. It also chooses the marker, so colour is never the only cue.
type Colour int

// The palette of Okabe and Ito, which stays distinct under colour blindness. Its yellow is too
// faint on white, and is replaced by grey.
const (
	Black Colour = iota
	Vermilion
	Blue
	Green
	Purple
	Orange
	Sky
	Grey
	// Colours is the size of the palette.
	Colours
)

func (c Colour) rgb() color.NRGBA {
	return [Colours]color.NRGBA{
		{0, 0, 0, 255}, {213, 94, 0, 255}, {0, 114, 178, 255}, {0, 158, 115, 255},
		{204, 121, 167, 255}, {230, 159, 0, 255}, {86, 180, 233, 255}, {130, 130, 130, 255},
	}[c%Colours]
}

// pale is the colour mixed with white.
func (c Colour) pale() color.NRGBA {
	mix := func(v uint8) uint8 { return 255 - (255-v)/3 }
	full := c.rgb()
	return color.NRGBA{mix(full.R), mix(full.G), mix(full.B), 255}
}

// shows reports whether a value has a place on the axis.
func (a Axis) shows(value float64) bool {
	return !math.IsNaN(value) && !math.IsInf(value, 0) && (value > 0 || !a.Log)
}

// sideways reports whether the categories run down the Y axis. Each point's X is still its category.
func (p Panel) sideways() bool { return len(p.Y.Categories) > 0 }

func (p Panel) has(wanted func(Point) bool) bool {
	for _, series := range p.Series {
		if slices.ContainsFunc(series.Points, wanted) {
			return true
		}
	}
	return false
}

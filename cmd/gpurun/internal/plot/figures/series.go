package figures

import (
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

const (
	markerRadius vg.Length = 2.7
	// groupWidth is the share of a category's place that its bars or dots take.
	groupWidth = 0.7
)

// seriesPlotter draws one series of a panel.
type seriesPlotter struct {
	Series
	panel Panel
	// place and places say where it stands among the series that share a category or a diverged point.
	place, places int
}

// locate maps a point's position and a value to the canvas.
type locate func(x, value float64) vg.Point

// Plot implements [plot.Plotter].
func (s seriesPlotter) Plot(c draw.Canvas, p *plot.Plot) {
	toX, toY := p.Transforms(&c)
	at, along, across, values := locate(func(x, v float64) vg.Point { return vg.Point{X: toX(x), Y: toY(v)} }), s.panel.X, s.panel.Y, &p.Y
	if s.panel.sideways() {
		at, along, across, values = func(x, v float64) vg.Point { return vg.Point{X: toX(v), Y: toY(x)} }, s.panel.Y, s.panel.X, &p.X
	}
	points := slices.DeleteFunc(slices.Clone(s.Points), func(p Point) bool { return !along.shows(p.X) })
	if s.Style.joined() {
		c.StrokeLines(s.line(), joined(points, across, at)...)
	}
	if !s.Style.marked() {
		return
	}
	for _, point := range points {
		if s.Style.grouped() {
			point.X += groupWidth * ((float64(s.place)+0.5)/float64(s.places) - 0.5)
		}
		if point.atEnd() {
			s.marker(c, s.inside(at(point.X, values.Max)), point.Mark)
		} else if across.shows(point.Y) {
			s.point(c, point, across, at, values.Min)
		}
	}
}

// inside keeps the valueless points of different series apart, just inside the end of the axis.
func (s seriesPlotter) inside(end vg.Point) vg.Point {
	if s.panel.sideways() {
		return vg.Point{X: end.X - 2*markerRadius, Y: end.Y}
	}
	if !s.Style.grouped() {
		end.X += (vg.Length(s.place) - vg.Length(s.places-1)/2) * 1.6 * markerRadius
	}
	return vg.Point{X: end.X, Y: end.Y - 2*markerRadius}
}

// joined returns the stretches of a line, which breaks at each point that did not converge.
func joined(points []Point, across Axis, at locate) [][]vg.Point {
	stretches := [][]vg.Point{nil}
	for _, point := range points {
		if last := len(stretches) - 1; across.shows(point.Y) && point.Mark.isResult() {
			stretches[last] = append(stretches[last], at(point.X, point.Y))
		} else {
			stretches = append(stretches, nil)
		}
	}
	return slices.DeleteFunc(stretches, func(line []vg.Point) bool { return len(line) < 2 })
}

func (s seriesPlotter) point(c draw.Canvas, point Point, across Axis, at locate, foot float64) {
	whisker := draw.LineStyle{Color: s.Colour.rgb(), Width: 0.8}
	if s.Style == Bars {
		half := 0.45 * groupWidth / float64(s.places)
		s.shape(c, []vg.Point{at(point.X-half, foot), at(point.X-half, point.Y), at(point.X+half, point.Y), at(point.X+half, foot)}, point.Mark)
		whisker.Color = Grey.rgb()
	}
	// The range of some lower bounds says where they were stopped, and nothing of the seeds.
	if point.Mark != Stopped && point.High > point.Low && across.shows(point.Low) && across.shows(point.High) {
		low, high, tip := at(point.X, point.Low), at(point.X, point.High), vg.Point{X: 2}
		if s.panel.sideways() {
			tip = vg.Point{Y: 2}
		}
		c.StrokeLines(whisker, []vg.Point{low, high}, []vg.Point{low.Sub(tip), low.Add(tip)}, []vg.Point{high.Sub(tip), high.Add(tip)})
	}
	if point.Mark == Stopped {
		s.arrow(c, at(point.X, point.Y), s.panel.sideways())
	}
	if s.Style != Bars {
		s.marker(c, at(point.X, point.Y), point.Mark)
	}
}

// arrow points from a lower bound towards higher values.
func (s Series) arrow(c draw.Canvas, from vg.Point, sideways bool) {
	along, across := vg.Point{Y: markerRadius}, vg.Point{X: 0.75 * markerRadius}
	if sideways {
		along, across = vg.Point{X: along.Y}, vg.Point{Y: across.X}
	}
	tip, barbs := from.Add(along.Scale(3.2)), from.Add(along.Scale(2.2))
	c.StrokeLines(draw.LineStyle{Color: s.Colour.rgb(), Width: 0.9}, []vg.Point{from, tip}, []vg.Point{barbs.Sub(across), tip, barbs.Add(across)})
}

func (s Series) line() draw.LineStyle {
	style := draw.LineStyle{Color: s.Colour.rgb(), Width: 1.3}
	if s.Style == Guide {
		style.Width, style.Dashes = 0.9, []vg.Length{4, 2.5}
	} else if s.Colour >= Colours {
		// Once the palette repeats, the line tells series apart.
		style.Dashes = []vg.Length{1.5 * vg.Length(s.Colour/Colours), 1.5}
	}
	return style
}

// marker draws the series' own shape.
func (s Series) marker(c draw.Canvas, at vg.Point, mark Mark) {
	if mark == Diverged {
		c.DrawGlyphNoClip(draw.GlyphStyle{Color: s.Colour.rgb(), Radius: 1.4 * markerRadius, Shape: cross{}}, at)
		return
	}
	shapes := [...]struct {
		corners     int
		turn, scale float64
	}{{20, 0, 1}, {4, 0.125, 1.25}, {3, 0.25, 1.35}, {4, 0, 1.3}, {3, 0.75, 1.35}, {5, 0.25, 1.15}, {3, 0, 1.35}}
	shape := shapes[int(s.Colour)%len(shapes)]
	corners := make([]vg.Point, shape.corners)
	for i := range corners {
		sin, cos := math.Sincos(2 * math.Pi * (shape.turn + float64(i)/float64(shape.corners)))
		corners[i] = at.Add(vg.Point{X: vg.Length(cos), Y: vg.Length(sin)}.Scale(markerRadius * vg.Length(shape.scale) * 0.85))
	}
	s.shape(c, corners, mark)
	if mark == Edge {
		c.DrawGlyphNoClip(draw.GlyphStyle{Color: s.Colour.rgb(), Radius: 2.1 * markerRadius, Shape: draw.RingGlyph{}}, at)
	}
}

// shape draws a marker or a bar, hollow if it did not converge and pale if it was stopped.
func (s Series) shape(c draw.Canvas, corners []vg.Point, mark Mark) {
	var outline vg.Path
	outline.Move(corners[0])
	for _, corner := range corners[1:] {
		outline.Line(corner)
	}
	outline.Close()
	switch mark {
	case Unconverged:
		c.SetColor(color.White)
	case Stopped:
		c.SetColor(s.Colour.pale())
	default:
		c.SetColor(s.Colour.rgb())
	}
	c.Fill(outline)
	c.SetLineStyle(draw.LineStyle{Color: s.Colour.rgb(), Width: 0.9})
	c.Stroke(outline)
}

// cross is [draw.CrossGlyph] with a line thick enough to show its colour.
type cross struct{}

// DrawGlyph implements [draw.GlyphDrawer].
func (cross) DrawGlyph(c *draw.Canvas, style draw.GlyphStyle, at vg.Point) {
	r := style.Radius / math.Sqrt2
	rising, falling := vg.Point{X: r, Y: r}, vg.Point{X: r, Y: -r}
	c.StrokeLines(draw.LineStyle{Color: style.Color, Width: 1.2}, []vg.Point{at.Sub(rising), at.Add(rising)}, []vg.Point{at.Sub(falling), at.Add(falling)})
}

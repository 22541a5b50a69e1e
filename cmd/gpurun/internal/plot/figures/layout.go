package figures

import (
	"cmp"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

const (
	margin       vg.Length = 10
	gutter       vg.Length = 18
	legendIndent vg.Length = 10
	// labelRoom holds the label of an axis, and axisWidth the y axis with its label and numbers.
	labelRoom vg.Length = 15
	axisWidth vg.Length = 48
)

// page is a figure laid out from the top down: its size, and what to draw where.
type page struct {
	width, height vg.Length
	// Each step is given the point that its offset from the top left came to.
	steps   []func(draw.Canvas, vg.Point)
	offsets []vg.Point
}

func (p *page) place(x, y vg.Length, step func(draw.Canvas, vg.Point)) {
	p.steps, p.offsets = append(p.steps, step), append(p.offsets, vg.Point{X: x, Y: -y})
}

// write places wrapped text, and returns its height.
func (p *page) write(s string, style text.Style, x, y, width vg.Length) vg.Length {
	style.YAlign = text.YTop
	lines, step := wrap(s, style, width), 1.3*style.Font.Size
	for i, line := range lines {
		p.place(x, y+vg.Length(i)*step, func(c draw.Canvas, at vg.Point) { c.FillText(style, at, line) })
	}
	return vg.Length(len(lines)) * step
}

func (p *page) draw(c draw.Canvas) {
	c.SetColor(color.White)
	c.Fill(c.Path())
	for i, step := range p.steps {
		step(c, vg.Point{X: c.Min.X, Y: c.Max.Y}.Add(p.offsets[i]))
	}
}

func (f Figure) layout() *page {
	size := vg.Point{X: vg.Length(cmp.Or(f.PanelWidth, 240)), Y: vg.Length(cmp.Or(f.PanelHeight, 175))}
	columns := max(1, min(f.Columns, len(f.Panels)))
	inner := vg.Length(columns)*(size.X+gutter) - gutter
	p := &page{width: inner + 2*margin, height: margin}
	if f.Title != "" {
		p.height += p.write(f.Title, bold(titleSize), margin, p.height, inner) + margin/2
	}
	for row := range slices.Chunk(f.Panels, columns) {
		p.addRow(row, size)
	}
	key := f.key(inner)
	p.place(margin, p.height, key.draw)
	p.height += key.height
	note := regular(smallSize)
	note.Color = color.Gray{Y: 80}
	p.height += p.write(f.Note, note, margin, p.height+2, inner) + margin
	return p
}

func (p *page) addRow(row []Panel, size vg.Point) {
	left := func(column int) vg.Length { return margin + vg.Length(column)*(size.X+gutter) }
	var titles, legends vg.Length
	for column, panel := range row {
		titles = max(titles, p.write(panel.Title, bold(labelSize), left(column), p.height, size.X))
	}
	p.height += titles + 4
	for column, panel := range row {
		p.place(left(column), p.height, func(c draw.Canvas, at vg.Point) {
			c.Rectangle = vg.Rectangle{Min: vg.Point{X: at.X, Y: at.Y - size.Y}, Max: vg.Point{X: at.X + size.X, Y: at.Y}}
			panel.draw(c)
		})
		legend := panel.legend(size.X - legendIndent)
		p.place(left(column)+legendIndent, p.height+size.Y+4, legend.draw)
		legends = max(legends, legend.height)
	}
	p.height += size.Y + legends + 14
}

func newPlot() *plot.Plot {
	p := plot.New()
	p.BackgroundColor = nil
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		tick := regular(smallSize)
		axis.Tick.Label.Font, axis.Tick.Label.Handler = tick.Font, tick.Handler
		axis.Padding, axis.Tick.Length = 0, 4
	}
	// Clear of the ticks, which an exponent would touch.
	p.X.Tick.Label.YAlign = 1.2 * text.YTop
	// gonum raises these by the font's descent.
	p.Y.Tick.Label.YAlign = 1.4 * text.YCenter
	return p
}

func (p Panel) draw(c draw.Canvas) {
	if p.Image != nil {
		p.Image.draw(c, p.X)
		return
	}
	axes := newPlot()
	p.fitAxes(axes)
	grid := plotter.NewGrid()
	grid.Vertical.Color, grid.Horizontal.Color = color.Gray{Y: 228}, color.Gray{Y: 228}
	if p.slanted(c.Size().X) {
		axes.X.Tick.Label.Rotation, axes.X.Tick.Label.XAlign = 0.5, text.XRight
	}
	axes.Add(grid, dividerPlotter(p))
	places := len(slices.DeleteFunc(slices.Clone(p.Series), func(s Series) bool { return !s.Style.marked() }))
	place := 0
	for _, series := range p.Series {
		axes.Add(seriesPlotter{series, p, place, places})
		if series.Style.marked() {
			place++
		}
	}
	drawLabelled(c, axes, p.X.Label, p.Y.Label)
}

// drawLabelled starts the data at the same place in every panel. It sets the labels itself,
// because gonum makes room for them at the arithmetic middle of an axis, even a logarithmic one.
// It returns the area of the data.
func drawLabelled(c draw.Canvas, axes *plot.Plot, x, y string) draw.Canvas {
	inner := draw.Crop(c, 0, 0, labelRoom, 0)
	if y != "" {
		inner.Min.X += labelRoom
		inner.Min.X += max(0, c.Min.X+axisWidth-axes.DataCanvas(inner).Min.X)
	}
	thinLabels(inner, axes)
	axes.Draw(inner)
	data, label := axes.DataCanvas(inner), regular(labelSize)
	middle := data.Center()
	label.XAlign = text.XCenter
	c.FillText(label, vg.Point{X: middle.X, Y: c.Min.Y}, x)
	label.Rotation, label.YAlign = math.Pi/2, text.YTop
	c.FillText(label, vg.Point{X: inner.Min.X - labelRoom, Y: middle.Y}, y)
	return data
}

// slanted reports whether the names of the categories are too wide to stand side by side.
func (p Panel) slanted(width vg.Length) bool {
	return slices.ContainsFunc(p.X.Categories, func(name string) bool {
		return regular(smallSize).Width(name) > (width-axisWidth)/vg.Length(len(p.X.Categories))
	})
}

func (p Panel) fitAxes(axes *plot.Plot) {
	var positions, values []float64
	var below, above float64
	for _, series := range p.Series {
		for _, point := range series.Points {
			positions, values = append(positions, point.X), append(values, point.Y, point.Low, point.High)
		}
		if series.Style == Bars {
			below = 0.25
			values = append(values, 0)
		}
	}
	if p.has(func(point Point) bool { return point.atEnd() || point.Mark == Stopped }) || p.hasLabelledDividers() {
		above = 0.08
	}
	if p.sideways() {
		p.X.fit(&axes.X, values, below, above)
		p.Y.fit(&axes.Y, nil, 0, 0)
		axes.Y.Scale = plot.InvertedScale{Normalizer: plot.LinearScale{}}
		return
	}
	p.X.fit(&axes.X, positions, 0, 0)
	p.Y.fit(&axes.Y, values, below, above)
	if below > 0 && !p.Y.Log {
		axes.Y.Min = 0
	}
}

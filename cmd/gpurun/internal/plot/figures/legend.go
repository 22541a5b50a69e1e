package figures

import (
	"slices"

	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

const (
	lineHeight  vg.Length = 13
	sampleWidth vg.Length = 20
	entryGap    vg.Length = 10
)

// entry is one item of a legend, at its offset from the top left.
type entry struct {
	Series
	mark   Mark
	offset vg.Point
	lines  []string
}

// legend is entries that flow like words into lines.
type legend struct {
	entries []entry
	height  vg.Length
}

func flow(entries []entry, width vg.Length) legend {
	if len(entries) == 0 {
		return legend{}
	}
	var pen vg.Point
	for i, e := range entries {
		needed := sampleWidth + regular(smallSize).Width(e.Name)
		entries[i].lines = wrap(e.Name, regular(smallSize), width-sampleWidth)
		if pen.X > 0 && pen.X+needed > width {
			pen = vg.Point{Y: pen.Y - lineHeight}
		}
		entries[i].offset = pen
		pen = pen.Add(vg.Point{X: needed + entryGap, Y: -lineHeight * vg.Length(max(0, len(entries[i].lines)-1))})
	}
	return legend{entries, lineHeight - pen.Y}
}

func (p Panel) legend(width vg.Length) legend {
	var entries []entry
	for _, series := range p.Series {
		if series.Name != "" && len(series.Points) > 0 {
			entries = append(entries, entry{Series: series})
		}
	}
	return flow(entries, width)
}

// key explains the marks that the figure uses.
func (f Figure) key(width vg.Length) legend {
	has := func(wanted func(Point) bool) bool {
		return slices.ContainsFunc(f.Panels, func(p Panel) bool { return p.has(wanted) })
	}
	unconverged := "did not converge: its value at the limit"
	if has(func(p Point) bool { return p.Mark == Unconverged && p.atEnd() }) {
		unconverged += ", or none if at the end of the axis"
	}
	entries := []entry{
		{Series: Series{Name: unconverged, Style: Dots}, mark: Unconverged},
		{Series: Series{Name: "stopped by a search or budget: energy and samples are lower bounds", Style: Dots}, mark: Stopped},
		{Series: Series{Name: "diverged: no value", Style: Dots}, mark: Diverged},
		{Series: Series{Name: "optimum at the edge of its grid", Style: Dots}, mark: Edge},
	}
	return flow(slices.DeleteFunc(entries, func(e entry) bool {
		return !has(func(p Point) bool { return p.Mark == e.mark })
	}), width)
}

func (l legend) draw(c draw.Canvas, topLeft vg.Point) {
	label := regular(smallSize)
	label.YAlign = text.YCenter
	for _, e := range l.entries {
		left := topLeft.Add(e.offset).Sub(vg.Point{Y: lineHeight / 2})
		right := left.Add(vg.Point{X: sampleWidth - 4})
		if e.Style.joined() {
			c.StrokeLines(e.line(), []vg.Point{left, right})
		}
		if up := (vg.Point{Y: 3}); e.Style == Bars {
			e.shape(c, []vg.Point{left.Add(up), right.Add(up), right.Sub(up), left.Sub(up)}, e.mark)
		} else if e.Style.marked() {
			middle := left.Add(right).Scale(0.5)
			if e.mark == Stopped {
				middle.Y -= markerRadius
				e.arrow(c, middle, false)
			}
			e.marker(c, middle, e.mark)
		}
		for i, line := range e.lines {
			c.FillText(label, left.Add(vg.Point{X: sampleWidth, Y: -lineHeight * vg.Length(i)}), line)
		}
	}
}

package figures

import (
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Divider is an upright dotted line at the end of a stretch of the X axis.
type Divider struct {
	X      float64
	Colour Colour
	// Label stands above the stretch since the divider before, if there is room for it.
	Label string
}

// dividerPlotter draws the dividers of a panel.
type dividerPlotter Panel

// Plot implements [plot.Plotter].
func (p dividerPlotter) Plot(c draw.Canvas, axes *plot.Plot) {
	toX, _ := axes.Transforms(&c)
	label := regular(smallSize)
	label.XAlign, label.YAlign = text.XCenter, text.YTop
	left := c.Min.X
	for _, d := range p.Dividers {
		if !p.X.shows(d.X) {
			continue
		}
		x := toX(d.X)
		c.StrokeLine2(draw.LineStyle{Color: d.Colour.rgb(), Width: 0.8, Dashes: []vg.Length{1, 2}}, x, c.Min.Y, x, c.Max.Y)
		if label.Width(d.Label) < x-left {
			c.FillText(label, vg.Point{X: (left + x) / 2, Y: c.Max.Y}, d.Label)
		}
		left = x
	}
}

func (p Panel) hasLabelledDividers() bool {
	return slices.ContainsFunc(p.Dividers, func(d Divider) bool { return d.Label != "" })
}

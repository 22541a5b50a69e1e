package figures

import (
	"image"
	"image/color"
	"math"
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/palette"
	"gonum.org/v1/plot/palette/moreland"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Image is a table of values shown as colours, first row at the top. NaN is left white.
type Image struct {
	Columns int
	Values  []float64
	// Square keeps the cells square, as for pixels. Otherwise the image fills its panel.
	Square bool
	Shades Shades
}

// Shades is how values become colours.
type Shades int

// The shades.
const (
	// Heat runs from black through red to pale yellow, rising evenly in lightness.
	Heat Shades = iota
	// Signed runs from blue through grey at 0 to red, equally far on both sides.
	Signed
	// Share runs from grey at 0 to blue at 1.
	Share
)

const (
	colourBarHeight vg.Length = 44
	// imagePixels is the most that is stored along a side. Viewers blur an image that they have
	// to enlarge, so a small one is enlarged here.
	imagePixels = 1400
)

// absent colours what a logarithmic scale cannot show: a synapse that never changed.
var absent = color.NRGBA{R: 190, G: 200, B: 210, A: 255}

// colours returns the image's colours from the least value up, and values that its scale must span.
func (m *Image) colours() (colours []color.Color, span []float64) {
	const count = 256
	spread := func(shades palette.ColorMap) []color.Color {
		shades.SetMin(0)
		shades.SetMax(1)
		return shades.Palette(count).Colors()
	}
	switch m.Shades {
	case Signed:
		var largest float64
		for _, value := range m.Values {
			if (Axis{}).shows(value) {
				largest = max(largest, math.Abs(value))
			}
		}
		return spread(moreland.SmoothBlueRed()), []float64{-largest, largest}
	case Share:
		colours = spread(moreland.SmoothBlueRed())[:count/2]
		slices.Reverse(colours)
		return colours, []float64{0, 1}
	default:
		return spread(moreland.BlackBody())[:count*15/16], slices.Clone(m.Values)
	}
}

func (m *Image) draw(c draw.Canvas, scale Axis) {
	bar := newPlot()
	bar.HideY()
	colours, span := m.colours()
	scale.fit(&bar.X, span, -axisMargin, -axisMargin)
	bar.Add(colourBar(colours))
	drawLabelled(draw.Crop(c, 0, 0, 0, colourBarHeight-c.Size().Y), bar, scale.Label, "")

	area := draw.Crop(c, 0, 0, colourBarHeight+6, 0).Rectangle
	rows := len(m.Values) / m.Columns
	if m.Square {
		cell := min(area.Size().X/vg.Length(m.Columns), area.Size().Y/vg.Length(rows))
		spare := area.Size().Sub(vg.Point{X: cell * vg.Length(m.Columns), Y: cell * vg.Length(rows)}).Scale(0.5)
		area = vg.Rectangle{Min: area.Min.Add(spare), Max: area.Max.Sub(spare)}
	}
	c.DrawImage(area, m.picture(func(value float64) color.Color {
		if math.IsNaN(value) {
			return color.White
		} else if !scale.shows(value) {
			return absent
		}
		return colours[min(len(colours)-1, max(0, int(bar.X.Norm(value)*float64(len(colours)))))]
	}))
}

// picture gives each pixel the mean of the cells that it covers.
func (m *Image) picture(shade func(float64) color.Color) image.Image {
	rows := len(m.Values) / m.Columns
	side := func(cells int) int { return min(imagePixels, cells*max(1, imagePixels/2/cells)) }
	width, height := side(m.Columns), side(rows)
	picture := image.NewNRGBA(image.Rect(0, 0, width, height))
	for y := range height {
		for x := range width {
			top, left := y*rows/height, x*m.Columns/width
			picture.Set(x, y, shade(m.mean(image.Rect(left, top, max(left+1, (x+1)*m.Columns/width), max(top+1, (y+1)*rows/height)))))
		}
	}
	return picture
}

// mean is NaN if the cells are all blank.
func (m *Image) mean(cells image.Rectangle) float64 {
	var sum, count float64
	for row := cells.Min.Y; row < cells.Max.Y; row++ {
		for _, value := range m.Values[row*m.Columns+cells.Min.X : row*m.Columns+cells.Max.X] {
			if !math.IsNaN(value) {
				sum, count = sum+value, count+1
			}
		}
	}
	return sum / count
}

// colourBar fills its plot with colours from left to right.
type colourBar []color.Color

// Plot implements [plot.Plotter].
func (b colourBar) Plot(c draw.Canvas, _ *plot.Plot) {
	strip := image.NewNRGBA(image.Rect(0, 0, len(b), 1))
	for x, colour := range b {
		strip.Set(x, 0, colour)
	}
	c.DrawImage(c.Rectangle, strip)
}

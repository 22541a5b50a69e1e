package figures

import (
	"math"
	"testing"

	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/recorder"
	"pgregory.net/rapid"
)

// anyRange draws the ends of some data: of any size, from nearly equal to many decades apart.
func anyRange(t *rapid.T, log bool) []float64 {
	power := func(name string, least, most int) float64 {
		return float64(rapid.IntRange(100, 999).Draw(t, name+" digits")) / 100 * math.Pow10(rapid.IntRange(least, most).Draw(t, name))
	}
	low := power("low", -12, 15)
	span := low * power("span", -4, rapid.SampledFrom([]int{-1, 0, 1, 30}).Draw(t, "widest"))
	if !log {
		low *= float64(rapid.IntRange(-1, 1).Draw(t, "sign"))
	}
	return []float64{low, low + span}
}

func TestTicksSpanEveryAxisWithLabelsThatStandApart(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		axes := newPlot()
		x, y := Axis{Log: rapid.Bool().Draw(t, "log x")}, Axis{Log: rapid.Bool().Draw(t, "log y")}
		x.fit(&axes.X, anyRange(t, x.Log), 0, 0)
		y.fit(&axes.Y, anyRange(t, y.Log), 0, 0)
		width := vg.Length(rapid.IntRange(240, 480).Draw(t, "width"))
		data := drawLabelled(draw.NewCanvas(new(recorder.Canvas), width, 175), axes, "x", "y").Size()

		for name, length := range map[string]vg.Length{"x": data.X, "y": data.Y} {
			axis, extent := axes.X, axes.X.Tick.Label.Width
			if name == "y" {
				axis, extent = axes.Y, func(string) vg.Length { return smallSize }
			}
			ticks := labelled(axis.Tick.Marker.Ticks(axis.Min, axis.Max))
			fail := func(problem string) {
				t.Fatalf("%s from %g to %g %s: %s", name, axis.Min, axis.Max, problem, labels(ticks))
			}
			if len(ticks) < 2 {
				fail("has too few labels")
			}
			first, last := axis.Norm(ticks[0].Value), axis.Norm(ticks[len(ticks)-1].Value)
			if first < -1e-9 || first > 0.5 || last < 0.5 || last > 1+1e-9 || last-first < 1.0/3 {
				fail("is not spanned")
			}
			seen := map[string]bool{}
			for i, tick := range ticks {
				if seen[tick.Label] {
					fail("repeats a label")
				}
				seen[tick.Label] = true
				if i > 0 && length*vg.Length(axis.Norm(tick.Value)-axis.Norm(ticks[i-1].Value)) < (extent(tick.Label)+extent(ticks[i-1].Label))/2 {
					fail("is overprinted")
				}
			}
		}
	})
}

package figures

import (
	"bytes"
	"encoding/xml"
	"image"
	"image/color"
	"image/png"
	"math"
	"strings"
	"testing"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/recorder"
	"pgregory.net/rapid"
)

func rendered(t *testing.T, f Figure, format string) []byte {
	t.Helper()
	content, _, err := f.Render(format)
	if err != nil {
		t.Fatal(err)
	}
	return content
}

func labels(ticks []plot.Tick) string {
	var texts []string
	for _, tick := range ticks {
		if tick.Label != "" {
			texts = append(texts, tick.Label)
		}
	}
	return strings.Join(texts, " ")
}

func TestTickLabels(t *testing.T) {
	for want, ticks := range map[string][]plot.Tick{
		"100 1000 10000":           logTicks(25, 12000),
		"10⁸ 10⁹ 10¹⁰":             logTicks(9e7, 2e10),
		"2·10⁴ 5·10⁴ 10⁵":          logTicks(1.5e4, 1.2e5),
		"0.003 0.01 0.03":          logTicks(0.002, 0.04),
		"−0.2 0 0.2 0.4 0.6":       linearTicks(-0.25, 0.7),
		"0.92 0.94 0.96 0.98":      linearTicks(0.91, 0.985),
		"0 5·10⁹ 10¹⁰ 1.5·10¹⁰":    linearTicks(-1e9, 1.7e10),
		"10⁰ 10² 10⁴ 10⁶ 10⁸":      logTicks(0.5, 2e8),
		"10⁻⁶ 10⁻⁵ 10⁻⁴ 10⁻³":      logTicks(9e-7, 2e-3),
		"1100 1200 1300 1400 1500": logTicks(1050, 1550),
	} {
		if got := labels(ticks); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestAnyAxisShowsItsValuesWithSomeLabels(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		a, axis := Axis{Log: rapid.Bool().Draw(t, "log")}, &plot.New().X
		values := rapid.SliceOfN(rapid.Float64Range(-1e40, 1e40), 0, 3).Draw(t, "values")
		a.fit(axis, append([]float64{math.NaN(), math.Inf(1)}, values...), 0, 0)
		for _, value := range values {
			if a.shows(value) && value > 1e-300 && !(value > axis.Min && value < axis.Max) {
				t.Fatalf("%g is outside [%g, %g]", value, axis.Min, axis.Max)
			}
		}
		if count := len(strings.Fields(labels(axis.Tick.Marker.Ticks(axis.Min, axis.Max)))); count < 2 || count > 9 {
			t.Fatalf("%d labels in [%g, %g]", count, axis.Min, axis.Max)
		}
	})
}

func example(name string) Figure {
	return Figure{Title: name, Panels: []Panel{{
		X: Axis{Label: "x", Log: true}, Y: Axis{Label: "y", Log: true},
		Series: []Series{{Name: name, Colour: Blue, Points: []Point{
			{X: 1, Y: 2, Low: 1, High: 4, Seeds: 3, Converged: 3, Mark: Edge, Settings: "plastic=60"},
			{X: 10, Y: 5, Low: 5, High: 5, Seeds: 3, Converged: 1, Mark: Unconverged},
			{X: 100, Y: math.NaN(), Low: math.NaN(), High: math.NaN(), Seeds: 3, Mark: Diverged},
		}}},
	}}}
}

func TestCSVKeepsEveryPointAndTextStaysText(t *testing.T) {
	const want = `panel,series,x_label,x,y_label,y,y_low,y_high,seeds,converged,mark,settings
,'=1+1,x,1,y,2,1,4,3,3,edge,plastic=60
,'=1+1,x,10,y,5,5,5,3,1,not converged,
,'=1+1,x,100,y,,,,3,0,diverged,
`
	if got := string(rendered(t, example("=1+1"), "csv")); got != want {
		t.Error(got)
	}
}

func TestSVGIsWellFormedAndExplainsItsMarks(t *testing.T) {
	var svg struct {
		Texts []string `xml:"g>g>text"`
	}
	if err := xml.Unmarshal(rendered(t, example("<b>&\x01"), "svg"), &svg); err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"<b>&", "did not converge", "diverged", "edge of its grid"} {
		if !strings.Contains(strings.Join(svg.Texts, "\n"), want) {
			t.Errorf("no %q among %q", want, svg.Texts)
		}
	}
}

type sized struct{ *recorder.Canvas }

func (sized) Size() (x, y vg.Length) { return 0, 0 }

func TestPDFTextIsInItsFontsEncoding(t *testing.T) {
	var record recorder.Canvas
	style := bold(10)
	style.Handler.Draw(pdfText{sized{&record}}, "2·10⁻⁴ 字", style, vg.Point{})
	var got []string
	for _, action := range record.Actions {
		if fill, ok := action.(*recorder.FillString); ok {
			got = append(got, fill.String)
		}
	}
	if strings.Join(got, "|") != "2\xb710|\x964 |?" {
		t.Errorf("%q", got)
	}
	if pdf := rendered(t, example("bold"), "pdf"); !bytes.HasPrefix(pdf, []byte("%PDF")) {
		t.Errorf("starts with %q", pdf[:8])
	}
}

func TestALongLegendStaysWithinItsWidth(t *testing.T) {
	panel := Panel{}
	for _, name := range []string{"a", strings.Repeat("setting=value ", 20), "b", "c"} {
		panel.Series = append(panel.Series, Series{Name: name, Points: []Point{At(1, 1)}})
	}
	l := panel.legend(200)
	for _, e := range l.entries {
		for i, line := range e.lines {
			if e.offset.X+sampleWidth+regular(smallSize).Width(line) > 200 || lineHeight*vg.Length(i+1)-e.offset.Y > l.height {
				t.Errorf("%q at %v sticks out", line, e.offset)
			}
		}
	}
	if long, next := l.entries[1], l.entries[2]; next.offset.Y != long.offset.Y-lineHeight*vg.Length(len(long.lines)) {
		t.Errorf("the entry after %d lines at %v is at %v", len(long.lines), long.offset, next.offset)
	}
}

func TestTheLineBreaksAtWhatDidNotConverge(t *testing.T) {
	points := []Point{At(1, 1), At(2, 1), {X: 3, Y: 1, Mark: Unconverged}, At(4, 1), {X: 5, Y: 1, Mark: Edge}, {X: 5.5, Y: 1, Mark: Stopped}, At(6, 0)}
	lines := joined(points, Axis{Log: true}, func(x, y float64) vg.Point { return vg.Point{X: vg.Length(x), Y: vg.Length(y)} })
	if len(lines) != 2 || len(lines[0]) != 2 || len(lines[1]) != 2 || lines[1][0].X != 4 {
		t.Errorf("%v, want 1 to 2 and 4 to 5", lines)
	}
}

func TestImagePutsTheFirstRowOnTop(t *testing.T) {
	f := Figure{Panels: []Panel{{X: Axis{Log: true}, Image: &Image{Columns: 2, Values: []float64{1, 100, 0, math.NaN()}}}}}
	picture, err := png.Decode(bytes.NewReader(rendered(t, f, "png")))
	if err != nil {
		t.Fatal(err)
	}
	colours, _ := new(Image).colours()
	for at, want := range map[image.Point]color.Color{{70, 40}: colours[0], {190, 40}: colours[len(colours)-1], {70, 110}: absent, {190, 110}: color.White} {
		at = at.Mul(dotsPerInch).Div(72)
		if got := picture.At(at.X, at.Y); color.NRGBAModel.Convert(got) != color.NRGBAModel.Convert(want) {
			t.Errorf("%v is %v, want %v", at, got, want)
		}
	}
}

func TestLinearTicksSpanTheirAxis(t *testing.T) {
	for high := 1.0; high < 10; high += 0.1 {
		ticks := linearTicks(0, high)
		if last := ticks[len(ticks)-1].Value; len(ticks) < 3 || len(ticks) > mostLabels || last < high/2 {
			t.Errorf("0 to %g has %d ticks, up to %g", high, len(ticks), last)
		}
	}
}

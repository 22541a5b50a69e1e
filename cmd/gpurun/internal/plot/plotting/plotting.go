package plotting

import (
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/gpurun/gpurun/cmd/gpurun/internal/plot/figures"
	"github.com/gpurun/gpurun/cmd/gpurun/internal/plot/outcomes"
	"github.com/gpurun/gpurun/sweep"
)

// Request says what to draw, in the words of the flags of `gpurun plot`. Anything may be empty.
type Request struct {
	X        string
	Y        []string
	By, Best []string
	// Minimise is the column that Best minimises, if not each Y itself.
	Minimise string
	Where    []string
	// XScale and YScale are log, linear, or anything else to choose by the values.
	XScale, YScale string
	// WholeFormulas keeps long formulas as they are, for a figure that is written as numbers.
	WholeFormulas bool
	// Note hears of whatever the figure leaves out or joins.
	Note func(string)
}

// File returns the file that stands for a source: itself, or the table of a sweep's folder.
func File(source string) string {
	if info, err := os.Stat(source); err == nil && info.IsDir() {
		return filepath.Join(source, sweep.ResultsFile)
	}
	return source
}

// Draw makes a figure of one sweep, one saved network, or any number of learning curves.
func Draw(sources []string, r Request) (figures.Figure, error) {
	var tables []table
	for _, source := range sources {
		if strings.EqualFold(filepath.Ext(source), ".npz") {
			if len(sources) > 1 {
				return figures.Figure{}, requestErrorf("%s must be drawn alone: only learning curves can share a figure", source)
			}
			return drawSynapses(source, r)
		}
		t, err := readTable(File(source))
		if err != nil {
			return figures.Figure{}, err
		}
		if t.isSweep() && len(sources) > 1 {
			return figures.Figure{}, requestErrorf("%s must be drawn alone: to compare sweeps, run them into one folder", source)
		}
		tables = append(tables, t)
	}
	if tables[0].isSweep() {
		return drawSweep(tables[0], r)
	}
	return drawCurves(tables, r)
}

func (r Request) refuseSweepFlags(what string) error {
	if len(r.By)+len(r.Best)+len(r.Where) > 0 || r.Minimise != "" {
		return requestErrorf("--by, --best, --minimise and --where are for a sweep, not %s", what)
	}
	return nil
}

func (r Request) yOr(usual ...string) []string {
	if len(r.Y) == 0 {
		return usual
	}
	return r.Y
}

// figure chooses the scales of the panels and sets them side by side.
func (r Request) figure(panels []figures.Panel) figures.Figure {
	for i := range panels {
		p := &panels[i]
		var xs, ys []float64
		for _, series := range p.Series {
			for _, point := range series.Points {
				xs, ys = append(xs, point.X), append(ys, point.Y)
				// A mean above 0 must not hide a seed that is not.
				if point.Low <= 0 {
					ys = append(ys, point.Low)
				}
			}
		}
		if len(p.X.Categories) == 0 {
			p.X.Log = r.isLog(r.XScale, p.X.Label, xs)
		}
		p.Y.Log = r.isLog(r.YScale, p.Y.Label, ys)
	}
	return figures.Figure{Columns: 2, PanelWidth: 360, PanelHeight: 240, Panels: panels}
}

// isLog chooses a logarithmic axis for positive values that span a wide range.
func (r Request) isLog(scale, label string, values []float64) bool {
	const wide = 8
	values = slices.DeleteFunc(values, math.IsNaN)
	if len(values) == 0 || scale == "linear" {
		return false
	}
	low, high := slices.Min(values), slices.Max(values)
	if scale == "log" && low <= 0 {
		r.Note(fmt.Sprintf("A logarithmic axis cannot show the points where %s is 0 or less.", label))
	}
	return scale == "log" || low > 0 && high >= wide*low && !isAccuracy(label)
}

// isAccuracy reports whether a column holds accuracies, or differences of them.
func isAccuracy(column string) bool {
	return strings.Contains(column, "accuracy") && !isSetting(column) || column == outcomes.Forgetting
}

package plotting

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/gpurun/gpurun/cmd/gpurun/internal/plot/figures"
	"github.com/gpurun/gpurun/cmd/gpurun/internal/plot/outcomes"
	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/internal/settings"
)

// mostCurves is three rounds of the palette.
const mostCurves = 3 * int(figures.Colours)

func isBetterHigh(column string) bool { return isAccuracy(column) && column != outcomes.Forgetting }

// shortfall names what the best accuracy has least of.
func shortfall(accuracy string) string { return "1 − " + accuracy }

// sweepPlot is a request, checked against a sweep's table.
type sweepPlot struct {
	Request
	cells outcomes.Cells
	// xIsFigure is whether X is something measured, and not a setting.
	xIsFigure  bool
	categories []string
	// caveat, unless empty, goes under the figure.
	caveat string
	// longFormulas spells out those that the labels cut short.
	longFormulas []string
	// doubts name the columns whose best may be among the runs that were stopped.
	doubts []string
}

func drawSweep(t table, r Request) (figures.Figure, error) {
	s, err := newSweepPlot(&t, r)
	if err != nil {
		return figures.Figure{}, err
	}
	curves := s.curves()
	if len(curves) > mostCurves {
		return figures.Figure{}, requestErrorf("that would be %d curves, as the runs differ in %s: choose some with --where, or minimise over a setting with --best",
			len(curves), strings.Join(s.others(s.cells), ", "))
	}
	var panels []figures.Panel
	for _, y := range s.Y {
		if outcomes.IsCost(y) && slices.ContainsFunc(t.rows, func(row map[string]string) bool { return row["cost"] == "" }) {
			s.Note(fmt.Sprintf("The runs without a cost formula have no %s to draw.", y))
		}
		panel := figures.Panel{X: figures.Axis{Label: s.X, Categories: s.categories}, Y: figures.Axis{Label: y}}
		for i, c := range curves {
			panel.Series = append(panel.Series, s.series(c, y, figures.Colour(i)))
		}
		panels = append(panels, stretchLevels(panel))
	}
	figure := s.figure(panels)
	figure.Note = s.footnote()
	return figure, nil
}

func newSweepPlot(t *table, r Request) (*sweepPlot, error) {
	r.Y = r.yOr("m1")
	t.fillRevisions()
	t.fillSizes()
	t.unifySpellings()
	if err := t.keep(r.Where); err != nil {
		return nil, err
	}
	if err := r.checkColumns(*t); err != nil {
		return nil, err
	}
	s := &sweepPlot{Request: r, xIsFigure: t.isNumeric(r.X) && !isSetting(r.X)}
	s.separateRevisions(*t)
	s.cells = outcomes.Group(s.runs(*t))
	if s.X == "" {
		varying := s.others(s.cells)
		if len(varying) == 0 {
			return nil, requestErrorf("no setting is left to vary in %s: name a column with --x", t.path)
		}
		s.X = slices.MaxFunc(varying, func(a, b string) int { return s.countValues(a) - s.countValues(b) })
	}
	if !s.WholeFormulas {
		s.shortenFormulas()
	}
	if !t.isNumeric(s.X) || outcomes.IsList(s.X) {
		for _, group := range s.cells.Split(s.X) {
			s.categories = append(s.categories, cmp.Or(group[0].Settings[s.X], "–"))
		}
	}
	if s.X == "widths" {
		slices.SortStableFunc(s.categories, compareWidths)
	}
	return s, nil
}

// countValues ranks a setting as the x axis. One that takes a word counts for nothing, as its
// few values do better as curves.
func (s *sweepPlot) countValues(setting string) int {
	if outcomes.IsList(setting) {
		return len(s.cells.Split(setting))
	}
	return len(s.cells.Levels(setting))
}

func (r Request) checkColumns(t table) error {
	problems := []error{t.checkNumbers("--y", r.Y...), t.check("--by", r.By...), t.check("--best", r.Best...)}
	if r.X != "" {
		problems = append(problems, t.check("--x", r.X))
	}
	if r.Minimise != "" && len(r.Best) == 0 {
		problems = append(problems, requestErrorf("--minimise has no effect without --best"))
	} else if r.Minimise != "" {
		problems = append(problems, t.checkNumbers("--minimise", r.Minimise))
	}
	if err := errors.Join(problems...); err != nil {
		return err
	}
	for _, name := range r.Best {
		if !isSetting(name) || name == "seed" || name == revisionColumn || name == taskColumn || name == r.X || slices.Contains(r.By, name) {
			return requestErrorf("--best %s: name a setting to minimise over, other than the seed, the task, the revision and those of --x and --by", name)
		}
		if slices.Contains(r.Y, name) && r.Minimise == "" {
			return requestErrorf("to draw the best %s, say what it is best for, as in --minimise m1", name)
		}
	}
	return nil
}

var defaults = settings.Of(new(engine.DefaultConfig()))

func isSetting(name string) bool {
	return name == "data-checksum" || name == revisionColumn || name == taskColumn || settings.IsOneParam(name) ||
		slices.ContainsFunc(defaults, func(s settings.Setting) bool { return s.Name == name })
}

// runs tells rows apart by their settings, and by any other column that the request groups by.
func (s *sweepPlot) runs(t table) []outcomes.Run {
	var runs []outcomes.Run
	repeatedSizes := s.repeatedSizes(t)
	for _, row := range t.rows {
		run := outcomes.Run{Settings: map[string]string{}, Values: map[string]float64{}, Diverged: row["status"] == string(engine.Diverged)}
		run.Converged = row["status"] == string(engine.Reached) || row["status"] == string(engine.Limit) && number(row["target-accuracy"]) == 0
		run.Stopped = row["status"] == string(engine.Budget)
		run.Seed, _ = strconv.ParseUint(row["seed"], 10, 64)
		for _, name := range t.columns {
			run.Values[name] = number(row[name])
			if isBetterHigh(name) {
				run.Values[shortfall(name)] = 1 - run.Values[name]
			}
			distinguishes := isSetting(name) && outcomes.Distinguishes(name, row) && !slices.Contains(repeatedSizes(row), name) && !s.repeatsParams(name)
			if row[name] != "" && (s.names(name) || distinguishes) {
				run.Settings[name] = row[name]
			}
		}
		runs = append(runs, run)
	}
	return runs
}

// names reports whether the request groups runs by a column.
func (s *sweepPlot) names(column string) bool {
	return column == s.X && !s.xIsFigure || slices.Contains(s.By, column) || slices.Contains(s.Best, column)
}

// others lists the settings that vary among cells, but for those that the request names.
func (s *sweepPlot) others(cells outcomes.Cells) []string {
	return slices.DeleteFunc(cells.Varying(), func(name string) bool {
		return name == s.X || slices.Contains(s.By, name) || slices.Contains(s.Best, name)
	})
}

func (s *sweepPlot) footnote() string {
	notes := slices.Concat(s.longFormulas, s.doubts)
	if s.caveat != "" {
		notes = append(notes, s.caveat)
	}
	if len(s.Best) > 0 {
		notes = append(notes, fmt.Sprintf("Each point has the best %s for %s, among runs that converged.", strings.Join(s.Best, ", "), cmp.Or(s.Minimise, "its panel")))
	}
	if slices.ContainsFunc(s.cells, func(cell outcomes.Cell) bool { return len(cell.Runs) > 1 }) {
		notes = append(notes, figures.SpreadNote)
		for _, column := range slices.Compact(slices.Sorted(slices.Values(append([]string{s.X, s.Minimise}, s.Y...)))) {
			if outcomes.IsSigned(column) && !isSetting(column) {
				notes = append(notes, fmt.Sprintf("The means of %s are arithmetic, as it can be negative.", column))
			}
		}
	}
	return strings.Join(notes, " ")
}

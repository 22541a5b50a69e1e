package plotting

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/gpurun/gpurun/cmd/gpurun/internal/plot/figures"
	"github.com/gpurun/gpurun/cmd/gpurun/internal/plot/outcomes"
)

// taskColumn counts the tasks of a sequence from 1, in its curve and in a sweep's tasks.csv.
const taskColumn = "task"

// tasks cuts the curve of a sequence into that of each task. It is nil for any other curve.
func (t table) tasks() []table {
	if !t.isNumeric(taskColumn) {
		return nil
	}
	var tasks []table
	for i, row := range t.rows {
		if i == 0 || row[taskColumn] != t.rows[i-1][taskColumn] {
			tasks = append(tasks, table{path: t.path, columns: t.columns})
		}
		last := &tasks[len(tasks)-1]
		last.rows = append(last.rows, row)
	}
	return tasks
}

func (t table) lastRow() map[string]string { return t.rows[len(t.rows)-1] }

// taskEnds marks where each task of a sequence ends, along the column x.
func (t table) taskEnds(x string, colour figures.Colour, labelled bool) []figures.Divider {
	// Beyond this many, a task's number alone has a better chance to fit.
	const mostSpelledOut = 5
	var ends []figures.Divider
	tasks := t.tasks()
	for _, task := range tasks {
		end := figures.Divider{X: number(task.lastRow()[x]), Colour: colour}
		if labelled {
			end.Label = task.lastRow()[taskColumn]
			if len(tasks) <= mostSpelledOut {
				end.Label = "task " + end.Label
			}
		}
		ends = append(ends, end)
	}
	return ends
}

// drawSequence shows each task's accuracy and energy through one sequence.
func drawSequence(t table, x string, r Request) (figures.Figure, error) {
	ys := r.yOr("accuracy", "m1")
	if len(r.Y) == 0 && !t.isNumeric("m1") {
		// The run diverged before its first validation.
		ys = ys[:1]
	}
	if err := errors.Join(t.checkNumbers("--x", x), t.checkNumbers("--y", ys...)); err != nil {
		return figures.Figure{}, err
	}
	var panels []figures.Panel
	for _, y := range ys {
		panel := figures.Panel{X: figures.Axis{Label: x}, Y: figures.Axis{Label: y}, Dividers: t.taskEnds(x, figures.Grey, true)}
		switch {
		case y == "accuracy":
			panel.Title, panel.Series = "The accuracy on each task", t.taskAccuracies(x)
		case isRunningTotal(y):
			panel.Title, panel.Series = "What each task spends, from its start", t.taskShares(x, y)
		default:
			panel.Series = []figures.Series{t.curve(x, y, figures.Black)}
		}
		panels = append(panels, panel)
	}
	// Each task's share starts at 0.
	if r.YScale != "log" {
		r.YScale = "linear"
	}
	return r.figure(panels), nil
}

// isRunningTotal reports whether a column of a curve sums an energy over the samples so far. Those
// that describe the weights at one moment, m1_direct and unconsolidated, do not.
func isRunningTotal(column string) bool {
	if strings.HasSuffix(column, "m1_direct") {
		return false
	}
	return strings.Contains(column, "m_alpha_") || outcomes.IsCost(column) ||
		slices.ContainsFunc(strings.Split(column, "_"), func(word string) bool { return word == "m0" || word == "m1" })
}

// taskSeries has no points yet. Black is left for the mean, and a legend of very many tasks would be of no use.
func taskSeries(task int) figures.Series {
	series := figures.Series{Colour: figures.Colour(task), Style: figures.Line}
	if task < mostCurves {
		series.Name = fmt.Sprint("task ", task)
	}
	return series
}

// taskAccuracies returns a line for each task, also before and after its turn, and one for their mean.
func (t table) taskAccuracies(x string) []figures.Series {
	var all []figures.Series
	for task := 1; slices.Contains(t.columns, fmt.Sprint("accuracy_", task)); task++ {
		series := taskSeries(task)
		series.Points = t.points(x, fmt.Sprint("accuracy_", task))
		if len(t.rows) == 1 {
			series.Style = figures.Measured
		}
		all = append(all, series)
	}
	if len(all) == 0 {
		return []figures.Series{t.curve(x, "accuracy", figures.Black)}
	}
	mean := figures.Series{Name: "mean", Style: figures.Guide}
	for i, point := range all[0].Points {
		var sum float64
		for _, series := range all {
			sum += series.Points[i].Y
		}
		mean.Points = append(mean.Points, figures.At(point.X, sum/float64(len(all))))
	}
	return append(all, mean)
}

// taskShares returns a line for each task, of what it has added to the running total y.
func (t table) taskShares(x, y string) []figures.Series {
	var all []figures.Series
	// before is the row at which a task starts.
	before := map[string]string{y: "0"}
	if x == "samples" || isRunningTotal(x) {
		before[x] = "0"
	}
	for i, task := range t.tasks() {
		series := taskSeries(i + 1)
		for _, row := range append([]map[string]string{before}, task.rows...) {
			series.Points = append(series.Points, figures.At(number(row[x]), number(row[y])-number(before[y])))
		}
		all, before = append(all, series), task.lastRow()
	}
	return all
}

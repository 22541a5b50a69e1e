// Package outcomes groups finished runs by their settings, and finds the best among them.
// A run that did not converge is never dropped: it cannot be an optimum, and its cost is a bound.
package outcomes

import (
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/gpurun/gpurun/cmd/gpurun/internal/paper/evidence"
	"github.com/gpurun/gpurun/internal/settings"
)

// Run is one finished training.
type Run struct {
	// Settings holds, as text under their flags' names, the settings that tell runs apart.
	Settings map[string]string
	Seed     uint64
	// Converged is whether it reached its target or, having none, ran to its end.
	Converged bool
	Diverged  bool
	// Stopped is whether a search or a budget ended it. It might have converged later.
	Stopped bool
	// Searched marks a run that only searches have. How far it gets if its setting loses depends on
	// timing, so nothing is concluded from such a run unless all its seeds converged.
	Searched bool
	// Values holds its figures under their column names.
	Values map[string]float64
}

// Distinguishes reports whether a setting, among all those of a run, makes it a different
// experiment. A limit does not if there is a target, nor do fractions that follow from the size,
// or the default score, which comes and goes with select.
func Distinguishes(name string, all map[string]string) bool {
	switch name {
	case "seed", "device", "threads":
		return false
	case "mask-fraction":
		return all["paths"] == ""
	case "score":
		return all["score"] != "abs(dw)"
	case "max-samples", "max-m0", "max-m1":
		return all["target-accuracy"] == "0"
	default:
		return true
	}
}

// Cell is the runs that differ only in their seed.
type Cell struct {
	Settings map[string]string
	Runs     []Run
}

// Cells is a set of cells, in the order of their first runs.
type Cells []Cell

// Group sorts runs into cells. Of two runs with the same settings and seed, it keeps the one
// that converged or else went further.
func Group(runs []Run) Cells {
	var cells Cells
	places := map[string]int{}
	for _, run := range runs {
		key := fmt.Sprintf("%q", run.Settings)
		if _, known := places[key]; !known {
			places[key] = len(cells)
			cells = append(cells, Cell{Settings: run.Settings})
		}
		cells[places[key]].add(run)
	}
	return cells
}

func (c *Cell) add(run Run) {
	twin := slices.IndexFunc(c.Runs, func(other Run) bool { return other.Seed == run.Seed })
	if twin < 0 {
		c.Runs = append(c.Runs, run)
	} else if old := c.Runs[twin]; !old.Converged && (run.Converged || run.Values["samples"] > old.Values["samples"]) {
		c.Runs[twin] = run
	}
}

// Converged reports whether every seed converged.
func (c Cell) Converged() bool { return len(c.Runs) > 0 && c.ConvergedSeeds() == len(c.Runs) }

// ConvergedSeeds counts the seeds that converged.
func (c Cell) ConvergedSeeds() int {
	count := 0
	for _, run := range c.Runs {
		if run.Converged {
			count++
		}
	}
	return count
}

// Diverged reports whether any seed diverged.
func (c Cell) Diverged() bool {
	return slices.ContainsFunc(c.Runs, func(run Run) bool { return run.Diverged })
}

// Stopped reports whether some seed was stopped by a search or a budget, and no other failed.
func (c Cell) Stopped() bool { return !c.Converged() && len(c.Runs) > 0 && !c.failed() }

// failed reports whether any seed diverged or hit its limit.
func (c Cell) failed() bool {
	return slices.ContainsFunc(c.Runs, func(run Run) bool { return !run.Converged && !run.Stopped })
}

func (c Cell) searched() bool {
	return slices.ContainsFunc(c.Runs, func(run Run) bool { return run.Searched })
}

// IsList reports whether a setting's values are lists, which have no place on a scale of numbers.
func IsList(setting string) bool { return setting == "widths" || setting == "sequence" }

// Number returns a setting as a number, or NaN. Of a pair for the two layers it is the first.
func (c Cell) Number(setting string) float64 {
	first, _, _ := strings.Cut(c.Settings[setting], ",")
	number, err := strconv.ParseFloat(first, 64)
	if err != nil || IsList(setting) {
		return math.NaN()
	}
	return number
}

// Cost returns what each seed paid to reach the target: a lower bound unless all converged.
// The figures of a run that diverged mean nothing, so its cell has no cost.
func (c Cell) Cost(column string) evidence.Quantity {
	if c.Diverged() {
		return evidence.Quantity{AtLeast: true, Notes: []string{"a run diverged"}}
	}
	if c.searched() && !c.Converged() {
		return evidence.Quantity{AtLeast: true, Notes: []string{noWinnerNote}}
	}
	cost := evidence.Quantity{Seeds: map[uint64]float64{}}
	for _, run := range c.informative(column) {
		cost.Seeds[run.Seed] = run.Values[column]
	}
	if len(c.Runs) == 0 {
		return cost.Noting("the plan has no such run")
	}
	if !c.Converged() {
		cost.AtLeast = true
		return cost.Noting("a run did not converge, so its cost is a lower bound")
	}
	return cost
}

// informative returns the runs that say something of a column. Once a seed has failed, a search stops
// the others wherever they are. Those that had spent less than the seeds that ended are left out.
func (c Cell) informative(column string) []Run {
	if !c.failed() {
		return c.Runs
	}
	ended := Cell{Runs: slices.DeleteFunc(slices.Clone(c.Runs), func(run Run) bool { return run.Stopped })}
	if IsSigned(column) || len(ended.Runs) == len(c.Runs) {
		return ended.Runs
	}
	typical := ended.Typical(column)
	return slices.DeleteFunc(slices.Clone(c.Runs), func(run Run) bool { return run.Stopped && !(run.Values[column] >= typical) })
}

// Forgetting is the column of what a sequence loses of its accuracies.
const Forgetting = "forgetting"

// IsCost reports whether a column sums a user's cost formula, in all layers or in some.
func IsCost(column string) bool {
	return strings.HasSuffix(column, "m_cost") && !settings.IsOneParam(column)
}

// IsSigned reports whether a column can be negative.
func IsSigned(column string) bool {
	return column == Forgetting || IsCost(column) || settings.IsOneParam(column)
}

// Typical returns the geometric mean of a column over the seeds, or NaN. If the column [IsSigned], it is
// the arithmetic mean.
func (c Cell) Typical(column string) float64 {
	cost := c.Cost(column)
	if IsSigned(column) {
		return cost.Mean().Value
	}
	if slices.Contains(cost.Values(), 0) {
		return 0
	}
	return cost.GeometricMean().Value
}

// Describe lists those of the named settings that the cell has.
func (c Cell) Describe(names ...string) string {
	var parts []string
	for _, name := range names {
		if value := c.Settings[name]; value != "" {
			parts = append(parts, name+"="+value)
		}
	}
	return strings.Join(parts, " ")
}

// Varying lists the settings that differ between the cells, in alphabetical order.
func (cells Cells) Varying() []string {
	varying := map[string]bool{}
	for _, cell := range cells {
		for _, given := range []map[string]string{cell.Settings, cells[0].Settings} {
			for name := range given {
				if cell.Settings[name] != cells[0].Settings[name] {
					varying[name] = true
				}
			}
		}
	}
	return slices.Sorted(maps.Keys(varying))
}

// Filter returns the cells that keep accepts.
func (cells Cells) Filter(keep func(Cell) bool) Cells {
	return slices.DeleteFunc(slices.Clone(cells), func(cell Cell) bool { return !keep(cell) })
}

// Split groups the cells that agree in the named settings, in the order of their first cells.
func (cells Cells) Split(names ...string) []Cells {
	var groups []Cells
	places := map[string]int{}
	for _, cell := range cells {
		key := cell.Describe(names...)
		if _, known := places[key]; !known {
			places[key], groups = len(groups), append(groups, nil)
		}
		groups[places[key]] = append(groups[places[key]], cell)
	}
	return groups
}

// With returns the cells in which a numeric setting has the given value.
func (cells Cells) With(setting string, value float64) Cells {
	return cells.Filter(func(cell Cell) bool { return cell.Number(setting) == value })
}

// Levels returns the values that a numeric setting takes, in increasing order.
func (cells Cells) Levels(setting string) []float64 {
	var levels []float64
	for _, cell := range cells {
		if level := cell.Number(setting); !math.IsNaN(level) {
			levels = append(levels, level)
		}
	}
	slices.Sort(levels)
	return slices.Compact(levels)
}

package outcomes

import (
	"math"
	"slices"

	"github.com/gpurun/gpurun/cmd/gpurun/internal/paper/evidence"
)

const (
	edgeNote     = "an optimum is at the edge of its grid"
	noWinnerNote = "no setting converged"
)

// Optimum is the cell that has least of a column. Its zero value stands for no runs at all.
type Optimum struct {
	Cell
	// Over lists the settings that were searched.
	Over []string
	// Edge is whether a better value may lie beyond those tried.
	Edge bool
}

// Best returns the cell with the least geometric mean of a column, among those where every
// seed converged. If there is none, it is the one that gives the lowest bound, or among the
// runs of a search a cell without settings or cost.
func (cells Cells) Best(column string) Optimum {
	candidates := cells.Filter(Cell.Converged)
	if len(candidates) == 0 {
		if at := slices.IndexFunc(cells, Cell.searched); at >= 0 {
			return Optimum{Cell: Cell{Runs: slices.Repeat([]Run{{Searched: true}}, len(cells[at].Runs))}}
		}
		candidates = cells
	}
	var best Optimum
	least := math.NaN()
	for _, cell := range candidates {
		if value := cell.Typical(column); value < least || math.IsNaN(least) {
			best.Cell, least = cell, value
		}
	}
	best.Over = cells.Varying()
	best.Edge = best.Converged() && slices.ContainsFunc(best.Over, func(setting string) bool {
		below, above := cells.openBeyond(best.Cell, setting, column)
		return below || above
	})
	return best
}

// openBeyond reports whether a better value of a setting may lie below or above that of best:
// because the grid ends there, or because the next value hit its limit before it had spent as much.
func (cells Cells) openBeyond(best Cell, setting, column string) (below, above bool) {
	levels, value := cells.Levels(setting), best.Number(setting)
	at := slices.Index(levels, value)
	if at < 0 || len(levels) < 2 {
		return false, false
	}
	open := func(next int) bool {
		if next < 0 || next == len(levels) {
			return true
		}
		cheaper := func(cell Cell) bool { return cell.Typical(column) < best.Typical(column) }
		beaten := func(cell Cell) bool { return cell.Converged() || cell.searched() || cell.Stopped() && !cheaper(cell) }
		neighbours := cells.With(setting, levels[next])
		return !slices.ContainsFunc(neighbours, beaten) && slices.ContainsFunc(neighbours, cheaper)
	}
	return open(at - 1), open(at+1) && !best.atCeiling(setting)
}

// Undercut reports whether a cell was stopped before it had spent as much as the best, and so may be better.
func (cells Cells) Undercut(best Optimum, column string) bool {
	return best.Converged() && slices.ContainsFunc(cells, func(cell Cell) bool { return cell.Stopped() && cell.Typical(column) < best.Typical(column) })
}

// atCeiling reports whether a setting can go no higher.
func (c Cell) atCeiling(setting string) bool {
	switch setting {
	case "plastic", "paths":
		return c.Number(setting) >= c.Number("hidden")
	case "select-fraction", "mask-fraction":
		return c.Number(setting) >= 1
	default:
		return false
	}
}

// Cost is that of the cell, with a note if the optimum is at an edge.
func (o Optimum) Cost(column string) evidence.Quantity {
	if o.Edge {
		return o.Cell.Cost(column).Noting(edgeNote)
	}
	return o.Cell.Cost(column)
}

// Least returns the cost of the best cell.
func (cells Cells) Least(column string) evidence.Quantity { return cells.Best(column).Cost(column) }

// EachSeedsBest returns the value of a setting at which each seed has least of a column, among
// the cells where every seed converged.
func (cells Cells) EachSeedsBest(setting, column string) evidence.Quantity {
	places := evidence.Quantity{Seeds: map[uint64]float64{}}
	least := map[uint64]float64{}
	for _, cell := range cells.Filter(Cell.Converged) {
		for _, run := range cell.Runs {
			if lowest, seen := least[run.Seed]; !seen || run.Values[column] < lowest {
				least[run.Seed], places.Seeds[run.Seed] = run.Values[column], cell.Number(setting)
			}
		}
	}
	return places
}

// BestValue estimates the value of a setting that minimises a column. A grid has no t interval,
// so the interval spans the seeds' own optima, and is open where the optimum is at an edge.
func (cells Cells) BestValue(setting, column string) evidence.Estimate {
	best := cells.Best(column)
	if !best.Converged() {
		return evidence.Unknown(noWinnerNote)
	}
	places := append(cells.EachSeedsBest(setting, column).Values(), best.Number(setting))
	estimate := evidence.Estimate{Value: best.Number(setting), Low: slices.Min(places), High: slices.Max(places), Seeds: len(best.Runs)}
	below, above := cells.openBeyond(best.Cell, setting, column)
	if below {
		estimate.Low = 0
	}
	if above {
		estimate.High = math.Inf(1)
	}
	if below || above {
		estimate.Notes = []string{edgeNote}
	}
	return estimate
}

// Onset estimates the value of a setting from which learning fails. It lies above the last
// value where every seed converged, and no higher than the next where none did.
func (cells Cells) Onset(setting string) evidence.Estimate {
	working := cells.Filter(Cell.Converged).Levels(setting)
	if len(working) == 0 {
		return evidence.Unknown(noWinnerNote)
	}
	low := slices.Max(working)
	estimate := evidence.Estimate{Value: low, Low: low, High: math.Inf(1), Seeds: len(cells[0].Runs)}
	failing := cells.Filter(func(cell Cell) bool { return cell.ConvergedSeeds() == 0 && cell.Number(setting) > low })
	if levels := failing.Levels(setting); len(levels) > 0 {
		estimate.High, estimate.Value = levels[0], math.Sqrt(low*levels[0])
	}
	return estimate
}

// Point is the best cell at one value of a setting.
type Point struct {
	X float64
	Optimum
}

// Along returns, for each value of a setting, the cell with least of a column.
func (cells Cells) Along(setting, column string) []Point {
	var points []Point
	for _, level := range cells.Levels(setting) {
		points = append(points, Point{level, cells.With(setting, level).Best(column)})
	}
	return points
}

// Fit fits a power law to a column of the points.
func Fit(points []Point, column string) evidence.PowerLaw {
	xs, ys := make([]float64, len(points)), make([]evidence.Quantity, len(points))
	for i, point := range points {
		xs[i], ys[i] = point.X, point.Cost(column)
	}
	return evidence.FitPowerLaw(xs, ys)
}

package store

import (
	"maps"
	"math"
	"slices"
	"strconv"

	"gonum.org/v1/gonum/stat"

	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/internal/files/csvtext"
)

// summaryRows gives each group's mean and standard deviation over its converged seeds. A group
// has a row for each of its revisions, as their figures must not be averaged.
func summaryRows(records []*Record, columns []string) [][]string {
	energies := energyColumnsOf(records)
	header := append(textCells(columns...), "seeds", "converged", "diverged")
	figures := figureHeader(energies)
	for _, name := range figures {
		header = append(header, name+"_mean", name+"_std")
	}
	rows := [][]string{append(header, "revision")}
	for _, group := range splitByRevision(byGroup(records)) {
		var converged [][]string
		var diverged int64
		for _, r := range group {
			if r.Converged() {
				converged = append(converged, r.figureCells(energies))
			} else if r.Status == engine.Diverged {
				diverged++
			}
		}
		row := append(group[0].settingCells(columns), strconv.Itoa(len(group)), strconv.Itoa(len(converged)), csvtext.Int(diverged))
		for figure := range figures {
			mean, deviation := meanAndDeviation(converged, figure)
			row = append(row, csvtext.Float(mean), csvtext.Float(deviation))
		}
		rows = append(rows, append(row, strconv.Itoa(group[0].Revision)))
	}
	return rows
}

func splitByRevision(groups [][]*Record) [][]*Record {
	var split [][]*Record
	for _, group := range groups {
		parts := map[int][]*Record{}
		for _, r := range group {
			parts[r.Revision] = append(parts[r.Revision], r)
		}
		for _, revision := range slices.Sorted(maps.Keys(parts)) {
			split = append(split, parts[revision])
		}
	}
	return split
}

// meanAndDeviation is over a column's cells that are not empty. It is NaN where they are too few.
func meanAndDeviation(rows [][]string, column int) (mean, deviation float64) {
	values := make([]float64, 0, len(rows))
	for _, row := range rows {
		if row[column] != "" {
			value, _ := strconv.ParseFloat(row[column], 64)
			values = append(values, value)
		}
	}
	if len(values) == 0 {
		return math.NaN(), math.NaN()
	}
	return stat.MeanStdDev(values, nil)
}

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
	rows := [][]string{append(textCells(columns...), summaryHeader(energies)...)}
	for _, group := range splitByRevision(byGroup(records)) {
		rows = append(rows, append(group[0].settingCells(columns), summaryCells(group, energies)...))
	}
	return rows
}

// summaryHeader names the columns after the settings.
func summaryHeader(energies csvtext.EnergyColumns) []string {
	header := []string{"seeds", "converged", "diverged"}
	for _, name := range figureHeader(energies) {
		header = append(header, name+"_mean", name+"_std")
	}
	return append(header, "stopped", "revision")
}

func summaryCells(group []*Record, energies csvtext.EnergyColumns) []string {
	var converged [][]string
	statuses := map[engine.Status]int{}
	for _, r := range group {
		if statuses[r.Status]++; r.Converged() {
			converged = append(converged, r.figureCells(energies))
		}
	}
	cells := []string{strconv.Itoa(len(group)), strconv.Itoa(len(converged)), strconv.Itoa(statuses[engine.Diverged])}
	for figure := range figureHeader(energies) {
		mean, deviation := meanAndDeviation(converged, figure)
		cells = append(cells, csvtext.Float(mean), csvtext.Float(deviation))
	}
	return append(cells, strconv.Itoa(statuses[engine.Budget]), strconv.Itoa(group[0].Revision))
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

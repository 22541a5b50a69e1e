package engine

import (
	"encoding/csv"
	"io"
	"slices"
	"strconv"

	"github.com/gpurun/gpurun/internal/files/csvtext"
)

// WriteCurve writes the Curve as the CSV file of `gpurun train --curve`.
func (r Result) WriteCurve(w io.Writer) error {
	// A curve has no column that is always empty, so that numpy.loadtxt can read it.
	energies := csvtext.EnergyColumns{Cost: r.Config.Cost != "", Alphas: r.Config.Alpha}
	// One hidden layer would only repeat the columns hidden_ and output_.
	if layers := len(r.Energy.Layers); layers > 2 {
		energies.Layers = layers
	}
	header := slices.Concat([]string{"samples", "accuracy"}, energies.Header())
	if len(r.Tasks) > 0 {
		header = append(header, "task")
		for task := range r.Tasks[0].Accuracies {
			header = append(header, "accuracy_"+strconv.Itoa(task+1))
		}
	}
	rows := [][]string{header}
	for _, point := range r.Curve {
		row := slices.Concat([]string{csvtext.Int(point.Samples), csvtext.Float(point.Accuracy)}, energies.Cells(point.Energy))
		if point.Task > 0 {
			row = append(row, strconv.Itoa(point.Task))
		}
		for _, accuracy := range point.Accuracies {
			row = append(row, csvtext.Float(accuracy))
		}
		rows = append(rows, row)
	}
	return csv.NewWriter(w).WriteAll(rows)
}

package store

import (
	"slices"

	"github.com/gpurun/gpurun/energy"
	"github.com/gpurun/gpurun/internal/files/csvtext"
)

// energyColumns are those that a table needs for all of its runs.
type energyColumns struct {
	alphas []float64
	// layers is how many have columns of their own. It is 0 unless a run is deep, as hidden_ and
	// output_ then say it all.
	layers int
}

func energyColumnsOf(records []*Record) (e energyColumns) {
	for _, r := range records {
		e.alphas = append(e.alphas, r.Config.Alpha...)
		if layers := len(r.Energy.Layers); layers > 2 {
			e.layers = max(e.layers, layers)
		}
	}
	slices.Sort(e.alphas)
	e.alphas = slices.Compact(e.alphas)
	return e
}

func (e energyColumns) header() []string {
	return append(csvtext.EnergyHeader(e.alphas), csvtext.LayerHeader(e.layers, e.alphas)...)
}

func (e energyColumns) cells(bill energy.Bill) []string {
	return append(csvtext.EnergyCells(bill, e.alphas), csvtext.LayerCells(bill, e.layers, e.alphas)...)
}

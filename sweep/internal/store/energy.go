package store

import (
	"slices"

	"github.com/gpurun/gpurun/internal/files/csvtext"
)

// energyColumnsOf returns those that a table needs for all of its runs. Layers have their own only
// if a run is deep, as hidden_ and output_ otherwise say it all.
func energyColumnsOf(records []*Record) csvtext.EnergyColumns {
	e := csvtext.EnergyColumns{Cost: true}
	for _, r := range records {
		e.Alphas = append(e.Alphas, r.Config.Alpha...)
		if layers := len(r.Energy.Layers); layers > 2 {
			e.Layers = max(e.Layers, layers)
		}
	}
	slices.Sort(e.Alphas)
	e.Alphas = slices.Compact(e.Alphas)
	return e
}

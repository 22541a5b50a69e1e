package model

import "github.com/gpurun/gpurun/internal/model/share"

// Demand says what a run of the rule needs of its frozen units, on splits of these sizes.
func (r *Rule) Demand(train, validation int) share.Demand {
	first := r.First()
	d := share.Demand{Runs: 1, Units: first.Units, Columns: first.Columns(), Classes: r.Output().Units, Samples: [2]int{train, validation}}
	for _, layer := range r.Layers {
		d.Synapses += float64(layer.Units) * float64(layer.Columns())
	}
	if cut := share.Tiles(first.PlasticUnits); cut < share.Tiles(first.Units) {
		// With more layers in between, frozen units have no constant share of the outputs.
		d.Cuts, d.Drives = []int{cut}, len(r.Hidden()) > 1 || r.Output().PlasticInputs > first.PlasticUnits
	}
	return d
}

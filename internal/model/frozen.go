package model

import "github.com/gpurun/gpurun/internal/model/share"

// Demand says what a run of the rule needs of its frozen units, on splits of these sizes.
func (r *Rule) Demand(train, validation int) share.Demand {
	first := r.First()
	d := share.Demand{Runs: 1, Units: first.Units, Columns: first.Columns(), Classes: r.Output().Units, Samples: [2]int{train, validation}}
	if cut := share.Tiles(first.PlasticUnits); cut < share.Tiles(first.Units) {
		d.Cuts, d.Drives = []int{cut}, r.Output().PlasticInputs > first.PlasticUnits
	}
	return d
}

// PlasticSnapshotter is a learner or a device that can leave frozen units out of a snapshot.
type PlasticSnapshotter interface {
	// PlasticSnapshot is a snapshot whose first layer may end anywhere after the last plastic unit.
	PlasticSnapshot() (Snapshot, error)
}

// PlasticSnapshot takes the shortest snapshot that a learner or a device offers.
func PlasticSnapshot(of interface{ Snapshot() (Snapshot, error) }) (Snapshot, error) {
	if short, ok := of.(PlasticSnapshotter); ok {
		return short.PlasticSnapshot()
	}
	return of.Snapshot()
}

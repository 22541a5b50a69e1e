package share

import "slices"

// TileUnits is the hidden units in one of the CPU device's tiles.
const TileUnits = 64

// The most bytes that a family keeps unless it is granted more. Beyond them, vectors are computed again.
const (
	// outputBudget is for each split and cut.
	outputBudget = 64 << 20
	// driveBudget is for the validation split. A run meets too few training samples twice to keep theirs.
	driveBudget = 400 << 20
)

// Split is a part of the data.
type Split int

// The splits.
const (
	Train Split = iota
	Validation
)

// Demand says what some runs need of their frozen units.
type Demand struct {
	Runs int
	// Units and Columns are the shape of the first layer.
	Units, Columns, Classes int
	// Synapses counts those of all layers.
	Synapses float64
	// Samples is the size of each [Split].
	Samples [2]int
	// Cuts lists each run's first frozen tile, ascending and without repeats. It is empty if there is none.
	Cuts []int
	// Drives is set if the frozen units' outgoing weights learn. A sample's vector is then w1·x from
	// the first cut on. Otherwise it has, for each cut, the share of the outputs of all tiles from there on.
	Drives bool
}

// Tiles returns the number of tiles that so many units fill.
func Tiles(units int) int { return units/TileUnits + min(1, units%TileUnits) }

// With adds the demand of more runs, which differ at most in their cuts.
func (d Demand) With(more Demand) Demand {
	more.Runs += d.Runs
	more.Cuts = slices.Compact(slices.Sorted(slices.Values(slices.Concat(d.Cuts, more.Cuts))))
	return more
}

// Width returns the length of a sample's vector.
func (d Demand) Width() int {
	if d.Drives {
		return (Tiles(d.Units) - d.Cuts[0]) * TileUnits
	}
	return len(d.Cuts) * d.Classes
}

// capacities returns how many vectors each split keeps, if there are extra bytes beyond the budgets.
func (d Demand) capacities(extra float64) (vectors [2]int) {
	size := 4 * float64(d.Width())
	keep := func(split Split, bytes float64) { vectors[split] = int(min(float64(d.Samples[split]), bytes/size)) }
	if d.Drives {
		keep(Validation, driveBudget+extra)
		keep(Train, min(extra, driveBudget+extra-size*float64(vectors[Validation])))
	} else {
		keep(Validation, outputBudget*float64(len(d.Cuts)))
		keep(Train, outputBudget*float64(len(d.Cuts)))
	}
	return vectors
}

// Bytes returns the memory of a family's tiles and tables. It exceeds Bytes(0) by at most extra,
// give or take a vector.
func (d Demand) Bytes(extra float64) float64 {
	if len(d.Cuts) == 0 {
		return 0
	}
	tiles := float64(Tiles(d.Units))
	// Each tile has a row for its sums.
	values := (tiles - float64(d.Cuts[0])) * TileUnits * float64(d.Columns+1)
	if d.NeedsOutputLayer() {
		values += (tiles + 1) * TileUnits * float64(d.Classes+1)
	}
	vectors := d.capacities(extra)
	values += float64(d.Width()) * float64(vectors[Train]+vectors[Validation])
	return 4*values + entryBytes*float64(d.Samples[Train]+d.Samples[Validation])
}

// NeedsOutputLayer reports whether a run may have changed outgoing weights that are frozen in another.
func (d Demand) NeedsOutputLayer() bool { return !d.Drives && len(d.Cuts) > 1 }

// StartBytes returns the memory of Family.Start.
func (d Demand) StartBytes() float64 { return 4 * d.Synapses }

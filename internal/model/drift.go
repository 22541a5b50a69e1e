package model

import "math"

// Drift is what a bill needs to know of a layer's weights.
type Drift struct {
	// Distance is Σ|weight − initial weight|, added up in the order of [Weights].
	Distance float64
	// Unconsolidated is Σ|transient|.
	Unconsolidated float64
}

// Drifter is a learner or a device that measures its layers without copying them.
type Drifter interface {
	// Drifts has the bits that [Synapses.Drift] would give for each layer of a snapshot.
	Drifts(start Weights) ([]Drift, error)
}

// Drifts measures the layers of a learner or a device, from a snapshot unless it is a [Drifter].
func Drifts(of interface{ Snapshot() (Snapshot, error) }, start Weights) ([]Drift, error) {
	if drifter, ok := of.(Drifter); ok {
		return drifter.Drifts(start)
	}
	snapshot, err := of.Snapshot()
	return snapshot.Drifts(start), err
}

// Drifts measures each layer.
func (s Snapshot) Drifts(start Weights) []Drift {
	drifts := make([]Drift, len(s))
	for layer, synapses := range s {
		drifts[layer] = synapses.Drift(start[layer])
	}
	return drifts
}

// Drift measures the layer against its initial weights.
func (s Synapses) Drift(start []float32) Drift {
	drift := Drift{Unconsolidated: s.Unconsolidated}
	for i, w := range s.Weights {
		drift.Distance += math.Abs(float64(w) - float64(start[i]))
	}
	return drift
}

// Package share keeps what frozen hidden units compute, for one run or for several at once.
//
// Under a fixed neuron mask or subnet, the tiles of units from some cut on keep their initial
// weights. What they make of a sample is then the same at every step, and in every run that starts
// from those weights, wherever its own cut is. A [Family] holds the weights once, and a [Table] of
// vectors for each split of the data. A lone run is a family of one.
package share

import (
	"context"
	"sync"
)

// Family is what some runs have in common. All its methods are safe for concurrent use.
type Family struct {
	Demand
	// Start is the initial weights, and Tiles is their frozen part in the device's own form.
	Start Lazy[[][]float32]
	Tiles Lazy[any]
	// Tables has one for each [Split].
	Tables [2]*Table
}

// New returns a family that takes at most demand.Bytes(extra), beside Start.
func New(demand Demand, extra float64) *Family {
	f := &Family{Demand: demand}
	for split, capacity := range demand.capacities(extra) {
		t := newTable(demand.Samples[split], capacity, demand.Width())
		if Split(split) == Validation {
			holdsAll := capacity == demand.Samples[split]
			// Early-exit validation visits most samples only at the run's end, and a drive that is
			// used once costs more to keep than it is worth.
			t.onSecondUse = demand.Drives && (demand.Runs == 1 || !holdsAll)
			t.needsAll = holdsAll && !t.onSecondUse
		}
		f.Tables[split] = t
	}
	return f
}

// Lazy is a value that the first run to ask for it makes, while the others wait.
type Lazy[T any] struct {
	mutex sync.Mutex
	value T
	made  bool
}

// Get returns the value. If build panics, the next caller builds it.
func (l *Lazy[T]) Get(build func() T) T {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if !l.made {
		l.value = build()
		l.made = true
	}
	return l.value
}

type contextKey struct{}

// Into returns a context under which engine.Train is one of a family's runs. The caller vouches
// that they agree in data, initial weights and activation, and that the family's demand has each one's.
func Into(ctx context.Context, family *Family) context.Context {
	return context.WithValue(ctx, contextKey{}, family)
}

// From returns the context's family, or nil.
func From(ctx context.Context) *Family {
	family, _ := ctx.Value(contextKey{}).(*Family)
	return family
}

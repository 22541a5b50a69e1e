package engine

import (
	"math"

	"github.com/gpurun/gpurun/energy"
	"github.com/gpurun/gpurun/internal/model"
)

// overBudget reports whether there is a budget, and the energy has passed each one.
func (c Config) overBudget(spent energy.Figures) bool {
	return (c.MaxM0 > 0 || c.MaxM1 > 0) && (c.MaxM0 == 0 || float64(spent.M0) > c.MaxM0) && (c.MaxM1 == 0 || spent.M1 > c.MaxM1)
}

// checkBudget follows a validation that has missed the target.
func (r *run) checkBudget(account model.Account) {
	t, c := &r.task, r.config
	if c.MaxM0 == 0 && c.MaxM1 == 0 && r.options.stop == nil {
		return
	}
	// Drifts would take a pass over the weights, and are not charged.
	point := Point{Samples: r.result.Samples, Accuracy: math.NaN(), Energy: r.price(account, make([]model.Drift, len(account.Layers)), nil)}
	if t.measuredAt == t.samples {
		point.Accuracy = t.accuracy
	}
	if r.isSequence() {
		point.Task = t.number + 1
	}
	atEnd := r.atLimit() && t.number == r.tasks.Tasks-1
	switch {
	case c.overBudget(point.Energy.Figures):
		t.status = Budget
	case r.options.stop != nil && !atEnd && r.options.stop(point):
		t.status, r.stopped = Budget, true
	}
}

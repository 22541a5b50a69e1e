package cpu

import (
	"math"

	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/kernels/cpu/internal/pool"
	"github.com/gpurun/gpurun/kernels/cpu/internal/simd"
)

// This file has the triggers that consolidate a whole unit. A unit's load is the largest of its
// transient weights that may consolidate, or their sum, and it fires when that reaches the threshold.
//
// A hidden unit is a lane of one tile, which decides alone. An output unit is a row of every tile, so
// its step has two passes: one adds the proposal and weighs the rows, and one consolidates.

// rowLoads is the output layer's state under such a trigger.
type rowLoads struct {
	// parts has each tile's part in the load of each row, and fired the rows that consolidate in this step.
	parts []float64
	fired []int
	task  pool.Task
}

// newRowLoads returns nil unless the layer, which has a cache, needs them.
func newRowLoads(l *layer) *rowLoads {
	if !l.isOutput || l.rule.Write.CacheTrigger == model.EachSynapse {
		return nil
	}
	return &rowLoads{parts: make([]float64, len(l.transient)), fired: make([]int, 0, l.rows)}
}

// synapseLimit is infinite if the trigger does not need to know which synapses are past the limit.
func (l *layer) synapseLimit(limit float32) float32 {
	if l.rowLoads != nil || l.rule.Write.CacheTrigger == model.SumInNeuron {
		return float32(math.Inf(1))
	}
	return limit
}

// wholeUnits replaces a tile's crossings with all allowed synapses of the units that fire. held is
// the sum of all its magnitudes.
func (l *layer) wholeUnits(tile int, t transients, crossings []simd.Crossing, allowed []uint64, held float64, limit float32, own *scratch) []simd.Crossing {
	whole := own.crossings[:0]
	if l.rowLoads != nil {
		for _, r := range l.rowLoads.fired {
			whole = append(whole, simd.Crossing{Row: r, Lanes: allowed[r]})
		}
		return whole
	}
	var fired uint64
	if l.rule.Write.CacheTrigger == model.AnyInNeuron {
		for _, crossing := range crossings {
			fired |= crossing.Lanes
		}
	} else if held >= float64(limit)/2 {
		// The half leaves room for the two sums to round differently.
		loads := &own.drained[0]
		*loads = row{}
		l.simd.Weigh(l.tile(l.transient, tile), t.centre, loads, allowed)
		for lane, load := range loads[:l.plasticLanes(tile)] {
			if load >= limit {
				fired |= 1 << lane
			}
		}
	}
	for r := 0; fired != 0 && r < l.rows; r++ {
		if gate := fired & allowed[r]; gate != 0 {
			whole = append(whole, simd.Crossing{Row: r, Lanes: gate})
		}
	}
	return whole
}

// weighRows finds an output tile's part in the load of each row.
func (l *layer) weighRows(tile int, consolidating gating, own *scratch) {
	stored, parts := l.tile(l.transient, tile), l.rowLoads.parts[tile*l.rows:]
	if l.rule.Write.CacheSpread {
		stored = append(own.tile[:0], stored...)
		zeroClosed(stored, l.allowed(tile, consolidating, own))
	}
	for r := range stored {
		if l.rule.Write.CacheTrigger == model.AnyInNeuron {
			parts[r] = float64(math.Float32frombits(l.simd.Largest(stored[r:][:1])))
		} else {
			signs := l.simd.Tally(stored[r:][:1])
			parts[r] = signs.Up + signs.Down
		}
	}
}

// findFired puts the parts together.
func (l *layer) findFired() {
	loads := l.rowLoads
	loads.fired = loads.fired[:0]
	for r := range l.rows {
		var load float64
		for i := r; i < len(loads.parts); i += l.rows {
			if l.rule.Write.CacheTrigger == model.AnyInNeuron {
				load = max(load, loads.parts[i])
			} else {
				load += loads.parts[i]
			}
		}
		if load >= float64(l.rule.Write.CacheThreshold) {
			loads.fired = append(loads.fired, r)
		}
	}
}

// consolidateOutput ends the output layer's step, if its trigger has waited for all tiles.
func (s *stepper) consolidateOutput() {
	if !s.isLast || s.output.rowLoads == nil {
		return
	}
	loads := s.output.rowLoads
	if loads.task == nil {
		loads.task = s.consolidateOutputTile
	}
	s.output.findFired()
	s.pool.Run(len(s.output.persistentSums), 2*tileStepTime, loads.task)
}

func (s *stepper) consolidateOutputTile(worker, tile int) {
	l, own := s.output, s.scratch[worker]
	l.endCacheStep(tile, &own.zero[0], own.noValues, s.consolidating.output, own)
	l.refreshInUse(tile)
}

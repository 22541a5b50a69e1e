package cpu

import (
	"math"

	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/kernels/cpu/internal/pool"
	"github.com/gpurun/gpurun/kernels/cpu/internal/simd"
)

func (d *device) Snapshot() (model.Snapshot, error) {
	var snapshot model.Snapshot
	for _, l := range d.own.layers {
		snapshot = append(snapshot, l.report(d.pool))
	}
	d.frozenWeights.fillIn(snapshot[0].Weights, d.plastic.end)
	return snapshot, nil
}

// Drifts reads the hidden layers in place: a copy would be a third of a large run's memory.
func (d *device) Drifts(start model.Weights) (drifts []model.Drift, _ error) {
	for number, l := range d.own.layers {
		if l.isOutput {
			drifts = append(drifts, l.report(d.pool).Drift(start[number]))
		} else {
			drifts = append(drifts, l.drift(start[number]))
		}
	}
	return drifts, nil
}

// drift measures the plastic tiles of a hidden layer.
func (l *layer) drift(initial []float32) model.Drift {
	drift := model.Drift{Unconsolidated: l.unconsolidated()}
	for unit := range min(l.units, len(l.accounts)*lanes) {
		tile, lane := unit/lanes, uint(unit)%lanes
		for r, from := range initial[unit*l.rows:][:l.rows] {
			w := l.weights[tile*l.rows+r][lane]
			if l.transient != nil {
				w += l.transient[tile*l.rows+r][lane]
			}
			drift.Distance += math.Abs(float64(w) - float64(from))
		}
	}
	return drift
}

func (l *layer) unconsolidated() (sum float64) {
	for _, t := range simd.Flat(l.transient) {
		sum += math.Abs(float64(t))
	}
	return sum
}

// report copies the layer, with zeros in its frozen tiles.
func (l *layer) report(workers *pool.Pool) (s model.Synapses) {
	count := l.synapses()
	weights := untile(l.layout, workers, make([]float32, count), simd.Flat(l.weights))
	s.Weights = untile(l.layout, workers, weights, simd.Flat(l.transient))
	s.Unconsolidated = l.unconsolidated()
	if l.rule.Charge.PerSynapse {
		s.M0 = untile(l.layout, workers, make([]int64, count), l.m0)
		s.M1 = untile(l.layout, workers, make([]float64, count), l.m1)
		if l.rule.Write.Cached() {
			s.Held = untile(l.layout, workers, make([]float64, count), l.held)
		}
		if l.cost != nil {
			s.Cost = untile(l.layout, workers, make([]float64, count), l.cost.totals)
		}
	}
	return s
}

// untile adds tiled values, which may stop after any tile, to a row-major matrix.
func untile[T float32 | float64 | int64](l layout, workers *pool.Pool, matrix, tiled []T) []T {
	l.eachLine(len(tiled)/lanes/l.rows, workers, func(row, first, step, count int) {
		for lane, value := range tiled[row*lanes:][:count] {
			matrix[first+lane*step] += value
		}
	})
	return matrix
}

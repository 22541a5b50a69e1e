package cpu

import (
	"sync/atomic"
	"time"

	"github.com/gpurun/gpurun/energy"
	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/kernels/cpu/internal/pool"
	"github.com/gpurun/gpurun/kernels/cpu/internal/simd"
)

const lanes = simd.Lanes

type row = simd.Row

// layer is a matrix of synapses cut into tiles of 64 hidden units. A tile has a row for each
// input in a hidden layer and for each class in the output layer, so one set of kernels
// writes both. The output layer's tile 0 holds the bias, in its first lane.
type layer struct {
	layout
	rule *model.LayerRule
	simd *simd.Kernels
	// weights leaves out the transient part.
	weights []row
	// inUse includes it. Only the output layer has this.
	inUse []row
	// feedback, unless nil, passes errors down in the weights' place. It is laid out like them.
	feedback []row
	// sums holds the sum of each tile's rows, transient part included. An input that is the
	// same in most rows then costs one row, not all.
	sums []row
	// accounts has one entry for each tile, so that no sum depends on the threads.
	accounts []energy.Tally
	ones     []float32

	// The rest covers the tiles that can change, and is nil unless the rule needs it.
	transient, persistentSums []row
	rowLoads                  *rowLoads
	mean, square              []row
	m0                        []int64
	m1, held                  []float64
	// parts has what the sparse path has learned and not yet added to weights.
	parts    []part
	formulas *formulas
	cost     *costMeter
	// nonFinite is set once a state or a score that counts is not finite.
	nonFinite atomic.Bool
}

// layout places the synapses of a row-major matrix in tiles.
type layout struct {
	rows, units int
	isOutput    bool
}

// firstTile is the tile of the first hidden unit.
func (l layout) firstTile() int {
	if l.isOutput {
		return 1
	}
	return 0
}

func (l layout) tiles() int { return l.firstTile() + simd.RowsFor(l.units) }

// line returns where a tile's row lies in the row-major matrix: its first synapse, the
// distance between its lanes, and their number.
func (l layout) line(tile, r int) (first, step, count int) {
	unit := (tile - l.firstTile()) * lanes
	switch {
	case !l.isOutput:
		return unit*l.rows + r, l.rows, min(lanes, l.units-unit)
	case tile == 0:
		return r*(l.units+1) + l.units, 1, 1
	}
	return r*(l.units+1) + unit, 1, min(lanes, l.units-unit)
}

func (l layout) synapses() int { return l.rows * (l.units + l.firstTile()) }

// eachLine calls visit with the number of each row of the first tiles, and its line.
func (l layout) eachLine(tiles int, workers *pool.Pool, visit func(row, first, step, count int)) {
	workers.Run(tiles, time.Duration(l.rows)*lanes*time.Nanosecond, func(_, tile int) {
		for r := range l.rows {
			first, step, count := l.line(tile, r)
			visit(tile*l.rows+r, first, step, count)
		}
	})
}

// newLayer tiles the start weights. Only the first plasticTiles can change.
func (n *network) newLayer(rule *model.LayerRule, shape layout, start []float32, plasticTiles int) *layer {
	l := &layer{
		layout: shape, rule: rule, simd: n.simd,
		weights: simd.Rows(shape.tiles() * shape.rows), sums: simd.Rows(shape.tiles()),
		accounts: make([]energy.Tally, plasticTiles), ones: repeated[float32](1, shape.rows),
	}
	l.eachLine(l.tiles(), n.pool, func(row, first, step, count int) {
		values := l.weights[row][:count]
		for lane := range values {
			values[lane] = start[first+lane*step]
		}
	})
	for tile := range l.accounts {
		l.accounts[tile] = energy.NewTally(rule.Charge.Alphas)
	}
	plasticRows := plasticTiles * l.rows
	if rule.Write.Cached() {
		l.transient, l.persistentSums = simd.Rows(plasticRows), simd.Rows(plasticTiles)
		l.rowLoads = newRowLoads(l)
	}
	if rule.Propose.Optimizer == model.Adam {
		l.mean, l.square = simd.Rows(plasticRows), simd.Rows(plasticRows)
	}
	if rule.Charge.PerSynapse {
		l.m0, l.m1 = make([]int64, plasticRows*lanes), make([]float64, plasticRows*lanes)
		if rule.Write.Cached() {
			l.held = make([]float64, plasticRows*lanes)
		}
	}
	if shape.isOutput {
		if l.inUse = l.weights; rule.Write.Cached() {
			l.inUse = simd.Rows(len(l.weights))
			copy(l.inUse, l.weights)
		}
	}
	if n.rule.HasSynapseFormulas() {
		n.openFormulas(l, plasticRows)
	}
	if rule.Charge.Cost != nil {
		l.cost = n.newCostMeter(l, plasticTiles)
	}
	for tile := range l.sums {
		l.refreshSums(tile)
	}
	return l
}

// tileFeedback gives a layer its matrix of random feedback, if the network has them.
func (n *network) tileFeedback(l *layer, matrices model.Weights, number int) {
	if n.rule.Feedback != model.RandomFeedback {
		return
	}
	matrix, columns := matrices[number], l.rule.Columns()
	l.feedback = simd.Rows(len(l.weights))
	l.eachLine(l.tiles(), n.pool, func(row, first, step, count int) {
		// The matrix lacks the bias, which is the last column of each unit.
		if first%columns == columns-1 {
			return
		}
		first, step = first-first/columns, step-step/columns
		for lane := range count {
			l.feedback[row][lane] = matrix[first+lane*step]
		}
	})
}

// tile returns one tile of a tiled matrix.
func (l *layer) tile(matrix []row, tile int) []row { return matrix[tile*l.rows:][:l.rows] }

func (l *layer) isCached(tile int) bool { return tile < len(l.persistentSums) }

// refreshSums adds up a tile afresh, which drops the rounding of running sums.
func (l *layer) refreshSums(tile int) {
	sum := l.sums[tile : tile+1]
	clear(sum)
	l.simd.Mix(sum, l.tile(l.weights, tile), 1, l.ones)
	if l.isCached(tile) {
		l.persistentSums[tile] = sum[0]
		l.simd.Mix(sum, l.tile(l.transient, tile), 1, l.ones)
	}
}

func repeated[T any](value T, count int) []T {
	values := make([]T, count)
	fill(values, value)
	return values
}

func fill[T any](values []T, value T) {
	for i := range values {
		values[i] = value
	}
}

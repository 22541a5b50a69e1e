package cpu

import (
	"time"

	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/kernels/cpu/internal/pool"
	"github.com/gpurun/gpurun/kernels/cpu/internal/simd"
)

// outerLog charges each synapse of an inner layer for a block of outer products. Counts and magnitudes
// factor as the writes do, so each is one matrix product over the block's steps.
type outerLog struct {
	*network
	steps int
	// For each of the synapseMeasures, errors has blockSize rows for each tile, and inputs a row for
	// each input, with a lane for each step.
	errors, inputs [len(synapseMeasures)][]row
	chargeTask     pool.Task
}

func outerLogBytes(l *model.LayerRule) float64 {
	return float64(len(synapseMeasures)) * 4 * blockSize * (padded(l.PlasticUnits) + padded(l.Inputs))
}

func newOuterLog(n *network) *outerLog {
	o := &outerLog{network: n}
	for i := range synapseMeasures {
		o.errors[i], o.inputs[i] = simd.Rows(n.plastic.end*blockSize), simd.Rows(n.hidden.rows+simd.BatchGroup)
	}
	o.chargeTask = o.chargeTile
	return o
}

func (o *outerLog) add(errors []row, inputs []float32) {
	for i, measure := range synapseMeasures {
		for tile := range errors {
			logged := &o.errors[i][tile*blockSize+o.steps]
			for lane, e := range &errors[tile] {
				logged[lane] = measure(e)
			}
		}
		for r, input := range inputs {
			o.inputs[i][r][o.steps] = measure(input)
		}
	}
	o.steps++
}

func (o *outerLog) charge() {
	if o.steps > 0 {
		o.pool.Run(o.plastic.end, lanes*rowTime*time.Duration(o.hidden.rows), o.chargeTask)
	}
	o.steps = 0
}

func (o *outerLog) chargeTile(worker, tile int) {
	l, sums := o.hidden, o.scratch[worker].deltas
	for first := 0; first < l.rows; first += len(sums) {
		count := min(len(sums), l.rows-first)
		for i := range synapseMeasures {
			clear(sums)
			o.simd.FeedBatch(sums, 1, o.errors[i][tile*blockSize:][:o.steps], o.inputs[i][first:], 1, groupsOf(count), widthOf(tile, l.units), 0)
			l.noteMeasured(i, tile*l.rows+first, sums[:count])
		}
	}
}

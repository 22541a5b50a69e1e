package cpu

import (
	"time"

	"github.com/gpurun/gpurun/kernels"
	"github.com/gpurun/gpurun/kernels/cpu/internal/pool"
	"github.com/gpurun/gpurun/kernels/cpu/internal/simd"
)

// listShare is the plastic share up to which synapses are written one by one.
const listShare = 0.02

// masked learns under a mask of synapses that changes from step to step, or is too full for
// [sparse]. The forward pass is that of the general path. The write goes through the gate of every
// row or, under a thin mask, to each synapse on a list.
type masked struct {
	*stepwise
	writeTask pool.Task
}

func newMasked(w *stepwise) *masked {
	m := &masked{stepwise: w}
	m.writeTask = m.writeTile
	if w.drawer.listsHidden = w.hiddenRule.Mask.Fraction <= listShare; w.drawer.listsHidden {
		m.writeTask = m.writeList
	}
	return m
}

func (m *masked) write(kernels.Span) {
	if m.gated {
		return
	}
	m.expandInput()
	each := m.tileTime()
	if lists := m.proposing.hidden.lists; lists != nil {
		each = time.Duration(len(lists[0])) * rowTime
	}
	m.wroteBackwards = !m.wroteBackwards
	m.pool.Sweep(m.plastic.count(), each, m.writeTask, m.wroteBackwards)
}

func (m *masked) writeList(worker, tile int) {
	l, own, list := m.hidden, m.scratch[worker], m.proposing.hidden.lists[tile]
	writes := own.tile[:simd.RowsFor(len(list))]
	clear(simd.Flat(writes)[len(list):])
	addListed(simd.Flat(l.tile(l.weights, tile)), simd.Flat(writes), list, m.deltaOf(tile), &l.sums[tile], m.input.values)
	l.accounts[tile].Writes.Add(m.simd.Tally(writes))
	if l.wantsDetail() {
		for i, place := range list {
			l.noteDetail(tile, int(place/lanes), int(place%lanes), simd.Flat(writes)[i])
		}
	}
}

// addListed adds the listed entries of the outer product of units and inputs to a tile and to its
// sums, and leaves them in writes.
func addListed(tile, writes []float32, list []uint32, units, sums *row, inputs []float32) {
	// Added to a large sum one by one, the equal writes of equal inputs would all round the same way.
	var written row
	writes = writes[:len(list)]
	for i, place := range list {
		write := units[place%lanes] * inputs[place/lanes]
		tile[place] += write
		written[place%lanes] += write
		writes[i] = write
	}
	for lane, sum := range &written {
		sums[lane] += sum
	}
}

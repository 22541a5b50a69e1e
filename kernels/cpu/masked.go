package cpu

import (
	"time"

	"github.com/gpurun/gpurun/kernels"
	"github.com/gpurun/gpurun/kernels/cpu/internal/pool"
	"github.com/gpurun/gpurun/kernels/cpu/internal/simd"
)

// masked learns under any mask of synapses, and needs each draw for one step only. The forward pass
// is that of the general path. The write goes through the gate of every row or, under a thin mask,
// to each synapse on a list.
type masked struct {
	*stepwise
	// all holds the current sample's inputs, by their sign.
	all bySign
	// counts is of no use here, but the kernel needs room for it.
	counts    []simd.Counts
	writeTask pool.Task
}

func newMasked(w *stepwise) *masked {
	m := &masked{stepwise: w, all: newBySign(w.hidden.rows), counts: make([]simd.Counts, w.pool.Workers())}
	m.writeTask = m.writeGated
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
	} else {
		m.all.sort(m.input.terms, m.input.values)
	}
	m.wroteBackwards = !m.wroteBackwards
	m.pool.Sweep(m.plastic.count(), each, m.writeTask, m.wroteBackwards)
}

func (m *masked) writeGated(worker, tile int) {
	l := m.hidden
	gates := m.proposing.hidden.gates(tile, m.scratch[worker].gates[:l.rows])
	// The longer group goes first, as the kernel fetches ahead in the order of the rows.
	groups := [2][]simd.Term(m.all[:2])
	if len(groups[0]) < len(groups[1]) {
		groups[0], groups[1] = groups[1], groups[0]
	}
	for _, terms := range groups {
		l.accounts[tile].Writes.Add(m.simd.WriteGated(l.tile(l.weights, tile), m.deltaOf(tile), &l.sums[tile], &m.counts[worker], terms, gates))
	}
	if l.wantsDetail() {
		l.noteProposal(tile, &proposal{lanes: m.deltaOf(tile), terms: m.input.terms, gates: gates}, m.scratch[worker])
	}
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
// sums, and leaves them in writes. Inlined, its loops would run out of registers.
//
//go:noinline
func addListed(tile, writes []float32, list []uint32, units, sums *row, inputs []float32) {
	// Added to a large sum one by one, the equal writes of equal inputs would all round the same way.
	var written row
	writes = writes[:len(list)]
	for i, place := range list {
		write := units[place%lanes] * inputs[place/lanes]
		written[place%lanes] += write
		writes[i] = write
	}
	// Nearly every weight misses the cache, and a short loop keeps the most misses in flight.
	for i, place := range list {
		tile[place] += writes[i]
	}
	for lane, sum := range &written {
		sums[lane] += sum
	}
}

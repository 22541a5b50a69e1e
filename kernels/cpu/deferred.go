package cpu

import (
	"github.com/gpurun/gpurun/kernels"
	"github.com/gpurun/gpurun/kernels/cpu/internal/pool"
	"github.com/gpurun/gpurun/kernels/cpu/internal/simd"
	"github.com/gpurun/gpurun/masks"
)

// deferred learns under a few masks of synapses that come again and again: one for each class, or
// a fixed one that is too full for [sparse]. A step writes only the rows of its listed inputs. To
// every other row it owes δ·background, through that row's gate, and the debt is settled when the
// row is next listed or the block ends. With T_m the running total of δ·background over the block's
// steps under mask m, a row r that was last written before step s takes
//
//	w_r += Σ_m gate_m[r] ⊙ (T_m now − T_m before step s)
//
// which is one addition for each mask, however many steps have passed. A step charges what it owes
// at once, and adds it to the tiles' sums, from the number of each unit's unlisted synapses.
type deferred struct {
	*stepwise
	// draws is indexed by a draw's number, and inBlock holds those that the block has used.
	draws   []owingDraw
	inBlock []*owingDraw
	// drawOf has the draw of each of the block's steps that wrote.
	drawOf [blockSize]*owingDraw
	// before has blockSize rows for each tile: each step's T_m, as it was before that step.
	before []row
	// since has, for each row, the first of the block's steps that may owe it something.
	since []uint8
	// firsts[s] has a bit for each draw's first write from step s on.
	firsts [blockSize + 1]uint64
	// listed holds the current sample's listed inputs by their sign, and terms in the order of the rows.
	listed bySign
	terms  []simd.Term
	// counts has each worker's count of the listed synapses of a tile.
	counts []simd.Counts

	forwardTask, writeTask, settleTask pool.Task
}

// owingDraw is a draw, and what the block's steps under it owe.
type owingDraw struct {
	*draw
	// synapses counts each unit's, and total is T_m. Both have an entry for each tile.
	synapses []simd.Counts
	total    []row
	// after is the step after its last write in the block, or 0.
	after int
	// debts are about to be settled.
	debts []simd.Debt
}

func deferredBytes(mask masks.Mask, classes int) float64 {
	draws := float64(keptDraws(mask, classes))
	return padded(mask.Hidden)*(4*blockSize+8*draws) + 8*draws*float64(mask.Inputs+1)
}

func newDeferred(w *stepwise) *deferred {
	rows, tiles := w.hidden.rows, w.plastic.count()
	d := &deferred{
		stepwise: w, draws: make([]owingDraw, len(w.drawer.draws)), inBlock: make([]*owingDraw, 0, blockSize),
		before: simd.Rows(tiles * blockSize), since: make([]uint8, rows),
		listed: newBySign(rows), terms: make([]simd.Term, rows), counts: make([]simd.Counts, w.pool.Workers()),
	}
	for number := range d.draws {
		d.draws[number] = owingDraw{synapses: make([]simd.Counts, tiles), total: simd.Rows(tiles), debts: make([]simd.Debt, 0, rows)}
	}
	d.beginTask()
	d.writeTask, d.settleTask = d.writeTile, d.settle
	d.forwardTask = func(worker, tile int) {
		d.settle(worker, tile)
		d.forwardTile(worker, tile)
	}
	return d
}

// beginTask draws the masks, and counts each unit's synapses in them.
func (d *deferred) beginTask() {
	d.stepwise.beginTask()
	for number := range d.draws {
		o := &d.draws[number]
		o.draw = d.drawer.at(0, number)
		clear(o.synapses)
		for tile := range o.synapses {
			for _, gate := range d.gates(o, 0, tile) {
				for lane := range simd.Open(gate) {
					o.synapses[tile][lane]++
				}
			}
		}
	}
}

func (d *deferred) gates(o *owingDraw, worker, tile int) []uint64 {
	return o.hidden.gates(tile, d.scratch[worker].gates[:d.hidden.rows])
}

func (d *deferred) forward(step kernels.Span) {
	d.begin(step)
	d.dropDebts()
	terms, _ := d.inputs.list(d.sample)
	for _, term := range terms {
		// This step owes a listed row nothing.
		d.listDebts(term.Row(), d.sample+1)
	}
	d.pool.Sweep(d.plastic.count(), 3*d.listTime(), d.forwardTask, !d.wroteBackwards)
}

func (d *deferred) dropDebts() {
	for _, o := range d.inBlock {
		o.debts = o.debts[:0]
	}
}

// listDebts lists the debts to a row, which then has none before the given step.
func (d *deferred) listDebts(r, next int) {
	for step := range simd.Open(d.firsts[d.since[r]]) {
		o := d.drawOf[step]
		o.debts = append(o.debts, simd.Debt{Row: uint32(r) * simd.RowBytes, Step: uint32(step) * simd.RowBytes})
	}
	d.since[r] = uint8(next)
}

func (d *deferred) settle(worker, tile int) {
	for _, o := range d.inBlock {
		d.simd.Settle(d.hidden.tile(d.hidden.weights, tile), &o.total[tile], d.before[tile*blockSize:], o.debts, d.gates(o, worker, tile))
	}
}

func (d *deferred) write(kernels.Span) {
	if d.gated {
		return
	}
	if d.hidden.wantsDetail() {
		d.expandInput()
	}
	terms, values := d.inputs.list(d.sample)
	for i, term := range terms {
		d.terms[i] = simd.Term{Offset: term.Offset, Value: values[i]}
	}
	d.listed.sort(d.terms[:len(terms)], values)
	o := &d.draws[d.proposing.number%int64(len(d.draws))]
	// A background of zero writes nothing.
	if d.drawOf[d.sample] = o; d.inputs.background != 0 {
		if o.after == 0 {
			d.inBlock = append(d.inBlock, o)
		}
		for ; o.after <= d.sample; o.after++ {
			d.firsts[o.after] |= 1 << d.sample
		}
	}
	// The write starts where the forward pass ended.
	d.pool.Sweep(d.plastic.count(), 2*d.listTime(), d.writeTask, d.wroteBackwards)
}

func (d *deferred) writeTile(worker, tile int) {
	l, o, counts, delta := d.hidden, d.drawOf[d.sample], &d.counts[worker], d.deltaOf(tile)
	gates, writes := d.gates(o, worker, tile), &l.accounts[tile].Writes
	*counts = simd.Counts{}
	for _, terms := range d.listed {
		writes.Add(d.simd.WriteGated(l.tile(l.weights, tile), delta, &l.sums[tile], counts, terms, gates))
	}
	writes.Add(d.simd.Owe(&d.before[tile*blockSize+d.sample], &o.total[tile], delta, &l.sums[tile], &o.synapses[tile], counts, d.inputs.background))
	if l.wantsDetail() {
		l.noteProposal(tile, &proposal{lanes: delta, terms: d.input.terms, gates: gates}, d.scratch[worker])
	}
}

// charge settles every debt, as the block ends.
func (d *deferred) charge(span kernels.Span) {
	d.dropDebts()
	for r := range d.since {
		d.listDebts(r, 0)
	}
	d.pool.Run(d.plastic.count(), d.tileTime(), d.settleTask)
	for _, o := range d.inBlock {
		o.debts, o.after = o.debts[:0], 0
		clear(o.total)
	}
	d.inBlock = d.inBlock[:0]
	clear(d.firsts[:])
	d.stepwise.charge(span)
}

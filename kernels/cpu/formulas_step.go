package cpu

import (
	"math"

	"github.com/gpurun/gpurun/energy"
	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/internal/model/formula"
	"github.com/gpurun/gpurun/kernels/cpu/internal/interpreter"
	"github.com/gpurun/gpurun/kernels/cpu/internal/simd"
)

// This file takes a tile through a user's state, proposal and score, a chunk of rows at a time. Under
// such formulas δ comes without the rate and unmasked, as they may read it.

// beginStep takes the signals of a step. Each has a number for each row, or a row for each tile.
func (f *formulas) beginStep(pre, post, err []float32, step int64) {
	for i, values := range [...][]float32{pre, post, err} {
		if variable := formula.Pre + formula.Op(i); f.shapes[variable] == interpreter.ByLane {
			f.variables[variable] = simd.AsRows(values)
		} else {
			copy(simd.Flat(f.variables[variable]), values)
		}
	}
	fill(simd.Flat(f.variables[formula.Time]), float32(step))
	for _, p := range f.all {
		p.BeginStep()
	}
}

// beginTile puts a tile's variables by lane in own, and has some programs start on it.
func (l *layer) beginTile(tile int, own *scratch, programs ...*program) {
	f := l.formulas
	for variable, shape := range f.shapes {
		if shape == interpreter.ByLane {
			own.variables[variable] = f.variables[variable][tile:][:1]
		}
	}
	for _, p := range programs {
		if p != nil {
			p.frames[own.worker].BeginTile(&own.variables)
		}
	}
}

// beginChunk puts the variables of some rows of a tile in own, but for dw.
func (l *layer) beginChunk(tile, first, count int, own *scratch) {
	for _, variable := range [...]formula.Op{formula.Weight, formula.Start, formula.State} {
		if rows := l.formulas.variables[variable]; rows != nil {
			own.variables[variable] = rows[tile*l.rows+first:][:count]
		}
	}
}

// rememberWeights keeps a cached hidden tile's weights in use, before a step changes them.
func (l *layer) rememberWeights(tile int) {
	if inUse := l.formulas.variables[formula.Weight]; inUse != nil && l.isCached(tile) && !l.isOutput {
		l.simd.EachCombine(l.tile(inUse, tile), l.tile(l.weights, tile), l.tile(l.transient, tile), l.ones, l.ones)
	}
}

// evaluate moves a tile's state, and fills in its proposals and scores, unless they are nil. The gates
// say which synapses may propose.
func (s *stepper) evaluate(l *layer, tile int, gates []uint64, proposals, scores []row, own *scratch) {
	f := l.formulas
	l.rememberWeights(tile)
	l.beginTile(tile, own, f.state, f.proposal, f.score)
	for first := 0; first < l.rows; first += chunkRows {
		end := min(first+chunkRows, l.rows)
		s.moveState(l, tile, first, end-first, own)
		if l.checkFinite(own.variables[formula.State], gates[first:]); proposals != nil {
			f.propose(proposals[first:end], first, own)
		}
		if scores != nil {
			f.score.frames[own.worker].Run(scores[first:end], first, &own.variables)
			l.checkFinite(scores[first:end], gates[first:])
		}
	}
}

// moveState begins a chunk of so many rows, and takes it through Adam and the state.
func (s *stepper) moveState(l *layer, tile, first, count int, own *scratch) {
	f := l.formulas
	l.beginChunk(tile, first, count, own)
	if l.mean != nil {
		byLane, byRow := formula.Err, formula.Pre
		if l.isOutput {
			byLane, byRow = byRow, byLane
		}
		own.variables[formula.Change] = own.builtIn[:count]
		l.propose(own.builtIn[:count], tile, first, &own.variables[byLane][0], simd.Flat(f.variables[byRow])[first:], s.adam, own)
	}
	if f.state != nil {
		f.state.frames[own.worker].Run(own.variables[formula.State], first, &own.variables)
	}
}

// propose follows moveState, and makes dst the chunk's dw.
func (f *formulas) propose(dst []row, first int, own *scratch) {
	if f.proposal != nil {
		f.proposal.frames[own.worker].Run(dst, first, &own.variables)
	} else {
		copy(dst, own.variables[formula.Change])
	}
	own.variables[formula.Change] = dst
}

// evaluateAndWrite is a hidden tile's step if nothing ranks synapses and there is no cache. It writes
// each chunk of proposals while that is in the L1 cache.
func (w *stepwise) evaluateAndWrite(tile int, own *scratch) {
	l, f := w.hidden, w.hidden.formulas
	mask, weights := w.proposing.hidden, l.tile(l.weights, tile)
	plastic, open := own.open, own.open
	isWhole := mask.units[tile] == allLanes && mask.synapses == nil && mask.inputs == nil && w.hiddenRule.Winners == model.AllWin
	if !isWhole {
		plastic, open = mask.gates(tile, own.plastic[:l.rows]), w.openGates(tile, own)
	}
	l.beginTile(tile, own, f.state, f.proposal, l.cost.inTile())
	// The write fetches the next chunk of the weights, and of one more array that the formulas read.
	streamed := weights
	for _, variable := range [...]formula.Op{formula.Start, formula.State} {
		if rows := f.variables[variable]; rows != nil {
			streamed = l.tile(rows, tile)
		}
	}
	// Added to the tile's large sums chunk by chunk, the writes would be rounded dozens of times.
	clear(own.shift)
	for first := 0; first < l.rows; first += chunkRows {
		end := min(first+chunkRows, l.rows)
		writes, factors := own.chunk[:end-first], l.ones
		w.moveState(l, tile, first, end-first, own)
		if f.proposal != nil && !l.wantsDetail() {
			writes, factors = f.proposal.frames[own.worker].RunUpToFactors(writes, first, &own.variables)
		} else if f.propose(writes, first, own); l.wantsDetail() {
			l.noteChunk(tile, w.input.terms[first:end], writes, open[first:end], own)
		}
		var written energy.Signed
		if isWhole {
			written = w.simd.WriteWhole(weights[first:end], writes, streamed[first:], factors, &own.shift[0])
		} else {
			written = w.simd.WriteDense(weights[first:end], writes, streamed[first:], factors, &own.shift[0], open[first:end])
		}
		l.accounts[tile].Writes.Add(written)
		// If a multiple of the whole state was written, as in momentum, a finite sum saves a look at it.
		state := own.variables[formula.State]
		if isKnownFinite := isWhole && state != nil && &writes[0] == &state[0] && written.Up+written.Down < math.Inf(1); !isKnownFinite {
			l.checkFinite(state, plastic[first:])
		}
	}
	own.addTimes(l.sums[tile:], own.shift, 1, w.simd)
}

// checkFinite sets nonFinite unless the values are finite wherever their gates are open.
func (l *layer) checkFinite(values []row, gates []uint64) {
	const infinity = 0x7f800000
	if len(values) == 0 || l.simd.Largest(values) < infinity {
		return
	}
	for r := range values {
		for lane := range simd.Open(gates[r]) {
			if simd.Magnitude(values[r][lane]) >= infinity {
				l.nonFinite.Store(true)
			}
		}
	}
}

package cpu

import (
	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/internal/model/formula"
	"github.com/gpurun/gpurun/kernels/cpu/internal/interpreter"
	"github.com/gpurun/gpurun/kernels/cpu/internal/simd"
)

// This file takes a tile through a user's state, proposal and score, a chunk of rows at a time. Under
// such formulas δ comes without the rate and unmasked, as they may read it.

const chunkRows = interpreter.ChunkRows

// formulas is a layer's part of a rule that has [model.SynapseFormulas].
type formulas struct {
	shapes interpreter.Shapes
	// variables has the whole layer's: a row for each tile if one varies by lane, and laid out like the
	// weights if it varies by synapse. It lacks dw, and those that nothing reads.
	variables interpreter.Variables
	// proposal is nil if that is Adam's step as it is, and state and score if the rule has none.
	state, proposal, score *program
	// all lists the layer's programs.
	all []*program
}

// program has a frame for each worker.
type program struct {
	*interpreter.Program
	frames []*interpreter.Frame
}

func (w workers) compile(e *formula.Expression, shapes *interpreter.Shapes, variables *interpreter.Variables, rows int) *program {
	p := &program{Program: interpreter.Compile(e, shapes, variables, rows, w.simd)}
	for range w.pool.Workers() {
		p.frames = append(p.frames, p.NewFrame())
	}
	return p
}

// The built-in proposals that are formulas themselves. In the second, s stands for lr times the decay.
var (
	gradientStep = formula.Of("lr*err*pre")
	decayingStep = formula.Of("lr*err*pre - s*w")
)

// proposesGradient reports whether a layer's proposal is rate·δ·xᵀ, whatever else its formulas do.
func proposesGradient(l *model.LayerRule) bool {
	return l.Propose.Optimizer == model.SGD && l.Propose.WeightDecay == 0 && l.Propose.Formula == nil
}

// builtInStep returns dw as a formula, so that it is computed along with what reads it. Adam's is a variable.
func builtInStep(l *model.LayerRule) *formula.Expression {
	switch {
	case l.Propose.Optimizer == model.Adam:
		return formula.Of("dw")
	case l.Propose.WeightDecay != 0:
		return decayingStep.With(map[formula.Op]*formula.Expression{formula.State: formula.Number(l.Propose.Rate * l.Propose.WeightDecay)})
	}
	return gradientStep
}

// openFormulas must come after the layer has its weights and its cache.
func (n *network) openFormulas(l *layer, plasticRows int) {
	f, rule := &formulas{}, l.rule
	l.formulas = f
	units, inputs := interpreter.ByLane, interpreter.ByRow
	if l.isOutput {
		units, inputs = inputs, units
	}
	f.shapes = interpreter.Shapes{
		formula.Change: interpreter.Each, formula.Weight: interpreter.Each, formula.Start: interpreter.Each, formula.State: interpreter.Each,
		formula.Pre: inputs, formula.Post: units, formula.Err: units,
	}
	for _, variable := range []formula.Op{formula.Pre, formula.Post, formula.Err, formula.Time} {
		if f.shapes[variable] != interpreter.ByLane {
			f.variables[variable] = simd.Rows(simd.RowsFor(l.rows))
		}
	}
	copyOfWeights := func() []row { return append(simd.Rows(plasticRows)[:0], l.weights[:plasticRows]...) }
	switch {
	case l.isOutput:
		f.variables[formula.Weight] = l.inUse
	case !rule.Write.Cached():
		f.variables[formula.Weight] = l.weights
	case rule.Reads(formula.Weight) || builtInStep(rule).Reads(formula.Weight):
		f.variables[formula.Weight] = copyOfWeights()
	}
	if rule.Reads(formula.Start) {
		f.variables[formula.Start] = copyOfWeights()
	}
	if rule.Propose.State != nil || rule.Reads(formula.State) {
		f.variables[formula.State] = simd.Rows(plasticRows)
	}
	n.compileFormulas(l)
}

func (n *network) compileFormulas(l *layer) {
	f, rule := l.formulas, l.rule
	builtIn := map[formula.Op]*formula.Expression{formula.Change: builtInStep(rule)}
	f.state = n.compileFor(l, rule.Propose.State.With(builtIn))
	if proposal := rule.Propose.Formula.With(builtIn); proposal != nil {
		f.proposal = n.compileFor(l, proposal)
	} else if rule.Propose.Optimizer != model.Adam {
		f.proposal = n.compileFor(l, builtIn[formula.Change])
	}
	score := rule.Select.Score
	if score == nil && rule.Winners.AmongSynapses() {
		score = formula.Of("abs(dw)")
	}
	if proposesGradient(rule) {
		score = score.With(builtIn)
	}
	f.score = n.compileFor(l, score)
}

// compileFor returns nil for nil.
func (n *network) compileFor(l *layer, e *formula.Expression) *program {
	if e == nil {
		return nil
	}
	f := l.formulas
	f.all = append(f.all, n.compile(l.rule.Specialize(e), &f.shapes, &f.variables, l.rows))
	return f.all[len(f.all)-1]
}

// formulaBytes estimates the memory of a layer's programs, with the frames of a few workers.
func formulaBytes(l *model.LayerRule) (bytes float64) {
	const frames = 8
	for _, e := range l.Formulas() {
		bytes += interpreter.Bytes(e, max(l.Columns(), l.Units), frames)
	}
	return bytes
}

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
		if s.moveState(l, tile, first, gates[first:end], own); proposals != nil {
			f.propose(proposals[first:end], first, own)
		}
		if scores != nil {
			f.score.frames[own.worker].Run(scores[first:end], first, &own.variables)
			l.checkFinite(scores[first:end], gates[first:])
		}
	}
}

// moveState begins a chunk, which has a row for each gate, and takes it through Adam and the state.
func (s *stepper) moveState(l *layer, tile, first int, gates []uint64, own *scratch) {
	f := l.formulas
	l.beginChunk(tile, first, len(gates), own)
	if l.mean != nil {
		byLane, byRow := formula.Err, formula.Pre
		if l.isOutput {
			byLane, byRow = byRow, byLane
		}
		own.variables[formula.Change] = own.builtIn[:len(gates)]
		l.propose(own.builtIn[:len(gates)], tile, first, &own.variables[byLane][0], simd.Flat(f.variables[byRow])[first:], s.adam, own)
	}
	if f.state != nil {
		f.state.frames[own.worker].Run(own.variables[formula.State], first, &own.variables)
		l.checkFinite(own.variables[formula.State], gates)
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
		w.moveState(l, tile, first, plastic[first:end], own)
		if f.proposal != nil && !l.wantsDetail() {
			writes, factors = f.proposal.frames[own.worker].RunUpToFactors(writes, first, &own.variables)
		} else if f.propose(writes, first, own); l.wantsDetail() {
			l.noteChunk(tile, w.input.terms[first:end], writes, open[first:end], own)
		}
		if total := &l.accounts[tile].Writes; isWhole {
			total.Add(w.simd.WriteWhole(weights[first:end], writes, streamed[first:], factors, &own.shift[0]))
		} else {
			total.Add(w.simd.WriteDense(weights[first:end], writes, streamed[first:], factors, &own.shift[0], open[first:end]))
		}
	}
	own.addTimes(l.sums[tile:], own.shift, 1, w.simd)
}

// checkFinite sets nonFinite unless the values are finite wherever their gates are open.
func (l *layer) checkFinite(values []row, gates []uint64) {
	const infinity = 0x7f800000
	if l.simd.Largest(values) < infinity {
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

package cpu

import (
	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/internal/model/formula"
	"github.com/gpurun/gpurun/kernels/cpu/internal/interpreter"
	"github.com/gpurun/gpurun/kernels/cpu/internal/simd"
)

// This file gives a layer the arrays and the programs of a user's formulas.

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

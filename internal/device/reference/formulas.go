package reference

import (
	"errors"
	"math"
	"slices"

	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/internal/model/formula"
)

// formulas is a layer's part of the user's own rule. What the rule lacks is nil.
type formulas struct {
	newState, newProposal, score, cost *evaluator
	// These have a value for each synapse. before has the weights in use before the step, builtIn the
	// proposals before any formula, and writes the step's writes.
	start, before, builtIn, state, scores, writes, costs []float32
	totalCosts                                           []float64
	// pre has a value for each column, and post and err for each row.
	pre, post, err []float32
	step           int64
	// nonFinite is set if the step's state or score is not finite at a synapse that may propose.
	nonFinite bool
}

func newFormulas(l *model.LayerRule, start []float32) (f formulas, _ error) {
	size := len(start)
	var errs [4]error
	f.newState, errs[0] = newEvaluator(l.Propose.State, size)
	f.newProposal, errs[1] = newEvaluator(l.Propose.Formula, size)
	f.score, errs[2] = newEvaluator(l.Select.Score, size)
	f.cost, errs[3] = newEvaluator(l.Charge.Cost, size)
	if l.Reads(formula.Weight, formula.Start) {
		f.start, f.before = start, make([]float32, size)
	}
	if f.newState != nil || l.Reads(formula.State) {
		f.state = make([]float32, size)
	}
	if f.score != nil {
		f.scores = make([]float32, size)
	}
	if f.cost != nil {
		f.writes, f.costs = make([]float32, size), make([]float32, size)
		if l.Charge.PerSynapse {
			f.totalCosts = make([]float64, size)
		}
	}
	return f, errors.Join(errs[:]...)
}

// formulaBytes bounds the memory of a layer's formulas: the arrays above, and each node of their graphs.
func formulaBytes(l *model.LayerRule) (bytes float64) {
	synapses := float64(l.Units) * (float64(l.Inputs) + 1)
	for _, e := range l.Formulas() {
		bytes += 20*synapses + 64*float64(len(e.Nodes))*min(synapses, evaluatorWidth)
	}
	return bytes
}

func (f *formulas) close() error {
	return errors.Join(f.newState.close(), f.newProposal.close(), f.score.close(), f.cost.close())
}

// observe takes the signals of a step, gated or not.
func (l *layer) observe(pre, post, err []float32, step int64) {
	l.pre, l.post, l.err, l.step, l.nonFinite = pre, post, err, step, false
	copy(l.before, l.weights)
}

// variable returns a function that gives each variable at each synapse, with dw from changes.
func (l *layer) variable(changes []float32) func(op formula.Op, synapse int) float32 {
	return func(op formula.Op, synapse int) float32 {
		switch op {
		case formula.Change:
			return changes[synapse]
		case formula.Weight:
			return l.before[synapse]
		case formula.Start:
			return l.start[synapse]
		case formula.State:
			return l.state[synapse]
		case formula.Pre:
			return l.pre[synapse%l.Columns()]
		case formula.Post:
			return l.post[synapse/l.Columns()]
		case formula.Err:
			return l.err[synapse/l.Columns()]
		case formula.Rate:
			return l.Propose.Rate
		case formula.Time:
			return float32(l.step)
		case formula.Layer:
			return float32(l.Number)
		case formula.Output:
			if l.Activation == model.Linear {
				return 1
			}
			return 0
		}
		return float32(math.NaN())
	}
}

// applyFormulas turns the built-in proposals into the state, the user's proposals, and their scores.
func (l *layer) applyFormulas() error {
	if l.newState == nil && l.newProposal == nil && l.score == nil {
		return nil
	}
	l.builtIn = append(l.builtIn[:0], l.proposals...)
	for _, stage := range []struct {
		*evaluator
		results []float32
	}{{l.newState, l.state}, {l.newProposal, l.proposals}, {l.score, l.scores}} {
		if stage.evaluator == nil {
			continue
		}
		if err := stage.run(stage.results, l.variable(l.proposals)); err != nil {
			return err
		}
	}
	for _, values := range [][]float32{l.state, l.scores} {
		for i, value := range values {
			l.nonFinite = l.nonFinite || l.mayPropose(i) && notFinite(value)
		}
	}
	return nil
}

// chargeCost prices the writes that charge has noted in the step.
func (l *layer) chargeCost() error {
	if !slices.ContainsFunc(l.writes, func(write float32) bool { return write != 0 }) {
		return nil
	}
	if err := l.cost.run(l.costs, l.variable(l.writes)); err != nil {
		return err
	}
	for i, write := range l.writes {
		if write == 0 {
			continue
		}
		if l.tally.Cost += float64(l.costs[i]); l.totalCosts != nil {
			l.totalCosts[i] += float64(l.costs[i])
		}
	}
	clear(l.writes)
	return nil
}

func notFinite(v float32) bool { return !(magnitude(v) <= math.MaxFloat32) }

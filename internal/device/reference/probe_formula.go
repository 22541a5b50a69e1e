package reference

import (
	"math"

	"github.com/gpurun/gpurun/internal/model/formula"
)

// formulaPrecision is the error in a formula's result that counts as a flip: as a share of the
// layer's largest proposal, or of the step's costs. A formula can magnify the errors of its variables.
const formulaPrecision = 2e-4

// estimate is a value of a formula, with the scale of its error and the least margin of the decisions that led to it.
type estimate struct{ value, scale, margin float64 }

func known(value float32, scale float64) estimate {
	return estimate{float64(value), scale, math.Inf(1)}
}

// decided returns the estimate after one more decision.
func (e estimate) decided(distance, scale float64) estimate {
	if margin := math.Abs(distance) / scale; margin < e.margin {
		e.margin = margin
	}
	return e
}

// follow takes the error of the operands through an operation, to first order. From exact operands
// every device gets the same bits, unless it sums a series.
func follow(op formula.Op, a, b, c estimate) estimate {
	v := float64(float32(op.Apply(a.value, b.value, c.value)))
	r := estimate{value: v, margin: min(a.margin, b.margin)}
	slopeA, slopeB, isSeries := 1.0, 1.0, false
	switch op {
	case formula.Where:
		chosen := c
		if a.value != 0 {
			chosen = b
		}
		chosen.margin = min(chosen.margin, a.margin)
		return chosen.decided(a.value, a.scale)
	case formula.Sign:
		return r.decided(a.value, a.scale)
	case formula.Min, formula.Max:
		if r.scale = b.scale; v == a.value {
			r.scale = a.scale
		}
		fallthrough
	case formula.Less, formula.LessOrEqual, formula.Equal, formula.NotEqual:
		return r.decided(a.value-b.value, hypot(a.scale, b.scale))
	case formula.Mul:
		slopeA, slopeB = b.value, a.value
	case formula.Div:
		slopeA, slopeB, r = 1/b.value, v/b.value, r.decided(b.value, b.scale)
	case formula.Sqrt:
		slopeA, r = 0.5/v, r.decided(a.value, a.scale)
	case formula.Exp:
		slopeA, isSeries = v, true
	case formula.Log:
		slopeA, isSeries, r = 1/a.value, true, r.decided(a.value, a.scale)
	case formula.Tanh:
		slopeA, isSeries = 1-v*v, true
	case formula.Pow:
		slopeA, slopeB, isSeries, r = b.value*v/a.value, v*math.Log(math.Abs(a.value)), true, r.decided(a.value, a.scale)
	}
	if isSeries || a.scale != 0 || b.scale != 0 {
		r.scale = max(math.Abs(v), hypot(magnified(a.scale, slopeA), magnified(b.scale, slopeB)))
	}
	if notFinite(float32(v)) {
		r.scale = 0
	}
	return r
}

// magnified takes a slope that is not finite for one at an exact 0, or beyond an overflow.
func magnified(scale, slope float64) float64 {
	if product := scale * slope; !math.IsNaN(product) && !math.IsInf(product, 0) {
		return product
	}
	return 0
}

// noteFormula estimates a formula at one synapse, given its dw and s, and notes its decisions.
func (p *Probe) noteFormula(e *formula.Expression, layer, synapse int, change, state estimate) estimate {
	l, units := p.n.layers[layer], p.units[layer]
	row, column, variable := synapse/l.Columns(), synapse%l.Columns(), l.variable(nil)
	p.nodes = p.nodes[:0]
	for _, n := range e.Nodes {
		next, operands := known(n.Value, 0), [3]estimate{known(0, 0), known(0, 0), known(0, 0)}
		switch {
		case n.Op == formula.Change:
			next = change
		case n.Op == formula.State:
			next = state
		case n.Op.Arity() > 0:
			for i, operand := range n.Operands() {
				operands[i] = p.nodes[operand]
			}
			next = follow(n.Op, operands[0], operands[1], operands[2])
		case n.Op != formula.Constant:
			next = known(variable(n.Op, synapse), 0)
		}
		switch {
		case n.Op == formula.Weight && l.before[synapse] != l.start[synapse]:
			next.scale = p.next[layer].weight[synapse]
		case n.Op == formula.Pre && layer > 0 && column < l.Inputs:
			next.scale = p.units[layer-1].h[column]
		case n.Op == formula.Post && units.h != nil:
			next.scale = units.h[row]
		case n.Op == formula.Post:
			next.scale = units.a[row]
		case n.Op == formula.Err:
			next.scale = units.delta[row]
		}
		p.nodes = append(p.nodes, next)
	}
	result := p.nodes[len(p.nodes)-1]
	p.note(result.margin, 1)
	return result
}

// state returns a synapse's s after the step on trial.
func (p *Probe) state(layer, synapse int) estimate {
	if l := p.n.layers[layer]; l.state != nil {
		return known(l.state[synapse], p.next[layer].state[synapse])
	}
	return known(0, 0)
}

// scaleFormulas follows layer.applyFormulas, from the scales of the built-in proposals.
func (p *Probe) scaleFormulas(layer int) {
	l, next := p.n.layers[layer], p.next[layer]
	var largest, largestScale float64
	for i, builtIn := range l.builtIn {
		change := known(builtIn, next.proposal[i])
		if l.Propose.State != nil {
			next.state[i] = p.noteFormula(l.Propose.State, layer, i, change, known(p.states[layer][i], p.past[layer].state[i])).scale
		}
		if !l.mayPropose(i) {
			continue
		}
		if l.Propose.Formula != nil {
			change = p.noteFormula(l.Propose.Formula, layer, i, change, p.state(layer, i))
			next.proposal[i] = change.scale
			// NaN is no larger, and belongs to a loser or ends the run.
			if size := math.Abs(change.value); size > largest {
				largest = size
			}
			largestScale = max(largestScale, change.scale)
		}
		if l.Select.Score != nil {
			next.score[i] = p.noteFormula(l.Select.Score, layer, i, change, p.state(layer, i)).scale
		}
	}
	p.note(formulaPrecision*largest, largestScale)
}

// noteCost covers the cost of one write.
func (p *Probe) noteCost(layer, synapse int, write float32, scale float64) {
	if cost := p.n.layers[layer].Charge.Cost; cost != nil && write != 0 {
		result := p.noteFormula(cost, layer, synapse, known(write, scale), p.state(layer, synapse))
		p.costs.value, p.costs.scale = p.costs.value+math.Abs(result.value), p.costs.scale+result.scale
	}
}

//go:build gpu

package cuda

// #include "run.h"
import "C"

import (
	"cmp"
	"slices"

	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/internal/model/formula"
)

var (
	operationCodes = map[formula.Op]C.int{
		formula.Neg: C.OP_NEG, formula.Abs: C.OP_ABS, formula.Sign: C.OP_SIGN, formula.Sqrt: C.OP_SQRT,
		formula.Exp: C.OP_EXP, formula.Log: C.OP_LOG, formula.Tanh: C.OP_TANH, formula.Pow: C.OP_POW,
		formula.Add: C.OP_ADD, formula.Sub: C.OP_SUB, formula.Mul: C.OP_MUL, formula.Div: C.OP_DIV,
		formula.Min: C.OP_MIN, formula.Max: C.OP_MAX, formula.Less: C.OP_LESS, formula.LessOrEqual: C.OP_LESS_OR_EQUAL,
		formula.Equal: C.OP_EQUAL, formula.NotEqual: C.OP_NOT_EQUAL, formula.Where: C.OP_WHERE,
	}
	variableCodes = map[formula.Op]int{
		formula.Change: C.VAR_DW, formula.Weight: C.VAR_W, formula.Start: C.VAR_W0, formula.State: C.VAR_S,
		formula.Pre: C.VAR_PRE, formula.Post: C.VAR_POST, formula.Err: C.VAR_ERR, formula.Time: C.VAR_T,
	}
	// rowVariables are the same for all of a unit's synapses.
	rowVariables = []formula.Op{formula.Post, formula.Err, formula.Time}
)

type program []C.Instruction

// programs is a layer's formulas as src/interpreter.cuh runs them. The first four are as in C.Formulas.
type programs struct {
	row, propose, score, cost program
	// variables has the cell of each variable that is read. cells counts those and all others.
	variables map[formula.Op]C.int
	cells     int
	// free has the cells whose values no later instruction needs.
	free []C.int
	// keepsState is set if a step reads the state that an earlier one left.
	hasState, keepsState bool
}

// newPrograms returns nil for a layer without formulas.
func newPrograms(l *model.LayerRule, lazy bool) *programs {
	state, propose := l.Specialize(l.Propose.State), l.Specialize(l.Propose.Formula)
	score, cost := l.Specialize(l.Select.Score), l.Specialize(l.Charge.Cost)
	if cmp.Or(state, propose, score, cost) == nil {
		return nil
	}
	p := &programs{variables: map[formula.Op]C.int{}, hasState: state != nil}
	// A gated sample finds no new state, but can consolidate.
	p.keepsState = state.Reads(formula.State) || lazy && l.Write.Cached() && cost.Reads(formula.State)
	p.cellOf(formula.Change)
	p.propose = slices.Concat(p.compile(state, formula.State), p.compile(propose, formula.Change))
	if l.Winners == model.AnySynapses && cmp.Or(propose, score) != nil {
		p.score = slices.Concat(p.propose, p.compile(cmp.Or(score, formula.Of("abs(dw)")), formula.Change))
	}
	p.cost = p.compile(cost, formula.Change)
	return p
}

func (p *programs) reads(variable formula.Op) bool {
	if p == nil {
		return false
	}
	_, has := p.variables[variable]
	return has
}

func (p *programs) newCell() C.int {
	p.cells++
	return C.int(p.cells - 1)
}

func (p *programs) cellOf(variable formula.Op) C.int {
	if !p.reads(variable) {
		p.variables[variable] = p.newCell()
	}
	return p.variables[variable]
}

// temporaryCell is for a value that is needed only within one program.
func (p *programs) temporaryCell() (cell C.int) {
	if len(p.free) == 0 {
		return p.newCell()
	}
	cell, p.free = p.free[len(p.free)-1], p.free[:len(p.free)-1]
	return cell
}

// compile returns the program that leaves an expression, which may be nil, in a variable's cell. It adds
// the operations that a whole row shares to p.row, which keeps their results in cells of their own.
func (p *programs) compile(e *formula.Expression, into formula.Op) program {
	if e == nil {
		return nil
	}
	sources, shared := make([]C.Source, len(e.Nodes)), make([]bool, len(e.Nodes))
	var ofRow, ofSynapse []int
	for i, n := range e.Nodes {
		switch sources[i].cell = C.NO_CELL; {
		case n.Op == formula.Constant:
			sources[i], shared[i] = C.Source{cell: C.CONSTANT, value: C.float(n.Value)}, true
		case n.Op.Arity() == 0:
			sources[i].cell, shared[i] = p.cellOf(n.Op), slices.Contains(rowVariables, n.Op)
		case slices.ContainsFunc(n.Operands(), func(operand int) bool { return !shared[operand] }):
			ofSynapse = append(ofSynapse, i)
		default:
			ofRow, shared[i] = append(ofRow, i), true
		}
	}
	result := len(e.Nodes) - 1
	handedOn := []int{result}
	for _, i := range ofSynapse {
		handedOn = append(handedOn, e.Nodes[i].Operands()...)
	}
	for _, i := range handedOn {
		if shared[i] && sources[i].cell == C.NO_CELL {
			sources[i].cell = p.newCell()
		}
	}
	p.row = append(p.row, p.emit(e, ofRow, sources)...)
	if len(ofSynapse) == 0 {
		return program{{operation: C.OP_COPY, cell: p.cellOf(into), sources: [3]C.Source{sources[result], {cell: C.NO_CELL}}}}
	}
	sources[result].cell = p.cellOf(into)
	return p.emit(e, ofSynapse, sources)
}

// emit returns an instruction for each of some nodes. One that has no cell in sources gets a temporary
// one, if any instruction but the next needs its result.
func (p *programs) emit(e *formula.Expression, nodes []int, sources []C.Source) (code program) {
	lastUse, temporary := make([]int, len(e.Nodes)), make([]bool, len(e.Nodes))
	for place, i := range nodes {
		for _, operand := range e.Nodes[i].Operands() {
			lastUse[operand] = place
		}
	}
	for place, i := range nodes {
		instruction := C.Instruction{operation: operationCodes[e.Nodes[i].Op]}
		for k := range instruction.sources {
			instruction.sources[k].cell = C.NO_CELL
		}
		for k, operand := range e.Nodes[i].Operands() {
			if place == 0 || operand != nodes[place-1] {
				instruction.sources[k] = sources[operand]
			}
			if temporary[operand] && lastUse[operand] == place {
				p.free, temporary[operand] = append(p.free, sources[operand].cell), false
			}
		}
		if sources[i].cell == C.NO_CELL && lastUse[i] > place+1 {
			sources[i].cell, temporary[i] = p.temporaryCell(), true
		}
		instruction.cell = sources[i].cell
		code = append(code, instruction)
	}
	return code
}

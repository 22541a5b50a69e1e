package model

import (
	"reflect"
	"slices"

	"github.com/gpurun/gpurun/internal/model/formula"
)

// SynapseFormulas are the features that evaluate a formula at each synapse. A cost of the write alone
// is none of them: like an exponent, it can be charged on any path.
var SynapseFormulas = Support{"state", "propose", "score", SynapseCost}

// HasSynapseFormulas reports whether the rule has any of [SynapseFormulas].
func (r *Rule) HasSynapseFormulas() bool {
	return slices.ContainsFunc(r.Features, func(f Feature) bool { return slices.Contains(SynapseFormulas, f) })
}

// Specialize puts the layer's own lr, layer and output into one of its formulas, which may be nil.
func (l *LayerRule) Specialize(e *formula.Expression) *formula.Expression {
	var isOutput float32
	if l.Activation == Linear {
		isOutput = 1
	}
	return e.With(map[formula.Op]*formula.Expression{
		formula.Rate: formula.Number(l.Propose.Rate), formula.Layer: formula.Number(float32(l.Number)), formula.Output: formula.Number(isOutput),
	})
}

// Formulas returns those that the layer has.
func (l Layer) Formulas() []*formula.Expression {
	all := []*formula.Expression{l.Propose.State, l.Propose.Formula, l.Select.Score, l.Charge.Cost}
	return slices.DeleteFunc(all, func(e *formula.Expression) bool { return e == nil })
}

// Reads reports whether any of the layer's formulas has any of the variables.
func (l Layer) Reads(variables ...formula.Op) bool {
	return slices.ContainsFunc(l.Formulas(), func(e *formula.Expression) bool { return e.Reads(variables...) })
}

// NeedsGatedErrors reports whether a gated sample must still find δ: it may consolidate, at a cost that reads err.
func (l Layer) NeedsGatedErrors() bool { return l.Write.Cached() && l.Charge.Cost.Reads(formula.Err) }

func (c Charge) needsSynapse() bool {
	return c.Cost != nil && c.PerSynapse ||
		c.Cost.Reads(formula.Weight, formula.Start, formula.State, formula.Pre, formula.Post, formula.Err, formula.Time)
}

// builtIn holds what a stage computes without a formula.
var builtIn = map[string]*formula.Expression{"propose": formula.Of("dw"), "score": formula.Of("abs(dw)")}

// bindSetting returns the expression of a formula among checked settings. It is nil if there is none, or
// if it comes to what is built in, so that the default keeps its fast path however it is spelled.
func bindSetting(setting string, values map[string]reflect.Value) *formula.Expression {
	if !values[setting].IsValid() {
		return nil
	}
	var parameters map[string]float64
	if given := values["param"]; given.IsValid() {
		parameters = given.Convert(reflect.TypeOf(parameters)).Interface().(map[string]float64)
	}
	parsed, err := formula.Parse(values[setting].String())
	if err != nil {
		panic(err)
	}
	e, err := parsed.Bind(parameters)
	if err != nil {
		panic(err)
	}
	if reflect.DeepEqual(e, builtIn[setting]) {
		return nil
	}
	return e
}

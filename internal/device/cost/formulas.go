package cost

import (
	"reflect"

	"github.com/gpurun/gpurun/internal/model/formula"
)

// formulaWork is what a run's formulas add to a step.
type formulaWork int

const (
	// noFormula also stands for those that come to the default.
	noFormula formulaWork = iota
	// eachWrite is a cost of the write alone, which any path can charge.
	eachWrite
	// eachSynapse takes a pass over all synapses.
	eachSynapse
)

func (s settings) formulaWork() formulaWork {
	isOwn := func(text, standard string) bool {
		return text != "" && text != standard && !reflect.DeepEqual(s.bind(text), formula.Of(standard))
	}
	switch {
	case s.State != "" || isOwn(s.Propose, "dw") || isOwn(s.Score, "abs(dw)"):
		return eachSynapse
	case s.Cost == "":
		return noFormula
	case s.PerSynapse || s.bind(s.Cost).Reads(formula.Weight, formula.Start, formula.State, formula.Pre, formula.Post, formula.Err, formula.Time):
		return eachSynapse
	}
	return eachWrite
}

// bind returns nil for a mistake, which resolved settings do not have.
func (s settings) bind(text string) *formula.Expression {
	parsed, err := formula.Parse(text)
	if err != nil {
		return nil
	}
	bound, _ := parsed.Bind(s.Param)
	return bound
}

// chargedShare is what a cost of the write alone adds to a step, as a share of a pass over the plastic
// synapses. It is an estimate, from the fifth of MNIST's inputs that differ from the background.
func (s settings) chargedShare() float64 {
	if s.formulas == eachWrite {
		return 0.2
	}
	return 0
}

package cost

import (
	"cmp"
	"reflect"

	"github.com/gpurun/gpurun/internal/model"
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

// formulaWork asks the model, unless the settings plainly have no formula: that is too slow for each run of a large sweep.
func (s settings) formulaWork(config any) formulaWork {
	if s.State == "" && s.Cost == "" && cmp.Or(s.Propose, "dw") == "dw" && cmp.Or(s.Score, "abs(dw)") == "abs(dw)" {
		return noFormula
	}
	pointer := reflect.New(reflect.TypeOf(config))
	pointer.Elem().Set(reflect.ValueOf(config))
	switch {
	case model.FromSettings(pointer.Interface(), 1, 1, 1).Rule().HasSynapseFormulas():
		return eachSynapse
	case s.Cost != "":
		return eachWrite
	}
	return noFormula
}

// chargedShare is what a cost of the write alone adds to a step, as a share of a pass over the plastic
// synapses. It is an estimate, from the fifth of MNIST's inputs that differ from the background.
func (s settings) chargedShare() float64 {
	if s.formulas == eachWrite {
		return 0.2
	}
	return 0
}

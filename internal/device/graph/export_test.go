package graph

import (
	"slices"

	"gorgonia.org/gorgonia"

	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/kernels"
)

// Swap names two incoming edges of an operation.
type Swap struct {
	Operation     string
	First, Second int
}

// miswired builds a graph with one Swap, and lists the swaps that would change it.
type miswired struct {
	builder
	swap     Swap
	possible *[]Swap
}

func (m miswired) apply(o operation, span kernels.Span, operands ...*gorgonia.Node) *gorgonia.Node {
	for second := range operands {
		for first := range second {
			if swap := (Swap{o.name, first, second}); operands[first] != operands[second] && !slices.Contains(*m.possible, swap) {
				*m.possible = append(*m.possible, swap)
			}
		}
	}
	if o.name == m.swap.Operation {
		operands[m.swap.First], operands[m.swap.Second] = operands[m.swap.Second], operands[m.swap.First]
	}
	return m.builder.apply(o, span, operands...)
}

// NewMiswiredLearner is NewLearner with two edges swapped. It adds every such pair to possible.
func NewMiswiredLearner(device kernels.Device, network model.Network, swap Swap, possible *[]Swap) (model.Learner, error) {
	return newLearner(device, network, func(b builder) builder { return miswired{b, swap, possible} })
}

// RunMiswiredCohort runs the graph of WireCohort once with two edges swapped, through the tape machine
// or round it. It adds every such pair to possible.
func RunMiswiredCohort(cohort kernels.Cohort, tasks int, direct bool, swap Swap, possible *[]Swap) error {
	p, err := compile(cohort, func(b builder) { wireLaunch(miswired{b, swap, possible}, cohort) })
	if err != nil {
		return err
	}
	p.lastWasShort = direct
	return p.execute(tasks)
}

// Evaluator makes a learner's next runs go through the tape machine, or round it.
type Evaluator struct {
	model.Learner
	Direct bool
}

func (e Evaluator) Learn(samples []int32) error {
	e.Learner.(*learner).training.lastWasShort = e.Direct
	return e.Learner.Learn(samples)
}

func (e Evaluator) Classify(samples []int32, visit model.Visitor) error {
	e.Learner.(*learner).validation.lastWasShort = e.Direct
	return e.Learner.Classify(samples, visit)
}

package conformance

import (
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/masks"
)

// Shape is the size of a network, biases aside, and the number of samples that it learns.
type Shape struct {
	Inputs, Hidden, Classes, Steps int
	// Deeper has the units of any hidden layers after the first.
	Deeper []int
}

func (s Shape) sizes() []int {
	return slices.Concat([]int{s.Inputs, s.Hidden}, s.Deeper, []int{s.Classes})
}

func (s Shape) String() string { return fmt.Sprintf("%s-%d", joined(s.sizes(), "x"), s.Steps) }

func joined(numbers []int, separator string) string {
	return strings.ReplaceAll(strings.Trim(fmt.Sprint(numbers), "[]"), " ", separator)
}

// validationSamples gives the longer cases several batches.
func (s Shape) validationSamples() int { return min(s.Steps, 300) + 3 }

// rule is a named combination of options.
type rule struct {
	name    string
	options []option
}

func named(name string, options ...option) rule { return rule{name, options} }

func (r rule) on(shape Shape, data dataKind) *Case {
	return newCase(recipe{name: fmt.Sprintf("%s/%s/%s", r.name, data, shape), shape: shape, data: data, options: r.options})
}

var (
	subnet      = unitMask(masks.Subnet, 0.4)
	neuronMask  = unitMask(masks.Neuron, 0.4)
	someCache   = cache(2.7, 0.98)
	neuronCache = both(cache(8, 0.98), triggered(model.AnyInNeuron))
	sumCache    = both(someCache, triggered(model.SumInNeuron))
	perTask     = both(drawn(masks.PerTask), threeTasks)
	activations = []model.Activation{model.LeakyReLU, model.ReLU, model.ELU, model.Sigmoid}
	quickShape  = Shape{Inputs: 19, Hidden: 35, Classes: 3, Steps: 75}
	selections  = []masks.Contest{masks.InLayer, masks.InNeuron, masks.ByError, masks.ByActivity}
)

// mainRules takes each stage alone, and a subnet with those that the paper combines it with.
var mainRules = []rule{
	named("plain"),
	named("synapse-mask", synapseMask(0.2, 0.6)),
	named("neuron-mask", neuronMask),
	named("subnet", subnet),
	named("output-only", outputOnly),
	named("select-layer", selectBy(masks.InLayer, 0.03)),
	named("select-neuron", selectBy(masks.InNeuron, 0.3)),
	named("by-error", selectBy(masks.ByError, 0.3)),
	named("by-activity", selectBy(masks.ByActivity, 0.3)),
	named("cache", someCache),
	named("cache+subnet", someCache, subnet),
	named("select-layer+subnet", selectBy(masks.InLayer, 0.1), subnet),
	named("lazy", lazy),
	named("adam", adam),
	named("weight-decay", weightDecay),
	named("per-synapse", perSynapse, alphas(0.5, 2)),
	named("feedback", randomFeedback),
	named("cache-by-neuron", neuronCache),
	named("cache-by-sum", sumCache),
	named("subnet+per-task", subnet, perTask),
}

func otherRules() []rule {
	rules := []rule{
		named("relu", activation(model.ReLU)),
		named("elu", activation(model.ELU)),
		named("sigmoid", activation(model.Sigmoid)),
		named("no-leak", leak(0)),
		named("linear", leak(1)),
		named("cross-entropy", crossEntropy),
		named("alphas", alphas(0, 0.25, 1, 3)),
		named("hidden-rate-0", zeroHiddenRates, perSynapse),
		named("output-rate-0", zeroOutputRate, alphas(0)),
		named("synapse-mask-hidden-only", synapseMask(0.1, 1)),
		named("cache-no-decay", cache(2.7, 1)),
		named("cache-full-decay", cache(0.7, 0)),
		named("cache+per-synapse", someCache, perSynapse, alphas(0.5)),
		named("cache+lazy", someCache, lazy),
		named("cache+output-only", someCache, outputOnly),
		named("cache-spread+output-only", someCache, outputOnly, spread),
		named("adam+lazy", adam, lazy, weightDecay),
	}
	for _, mask := range []rule{named("synapse-mask", synapseMask(0.3, 0.7)), named("neuron-mask", neuronMask), named("subnet", subnet)} {
		rules = append(rules,
			mask.and("per-sample", drawn(masks.PerSample)), mask.and("per-class", drawn(masks.PerClass)),
			mask.and("cache-spread", someCache, spread), mask.and("adam+per-sample", adam, drawn(masks.PerSample)),
			mask.and("cache+per-class", someCache, drawn(masks.PerClass)))
	}
	for _, by := range selections {
		selection := selecting(by, 0.25)
		rules = append(rules, selection.and("subnet", subnet), selection.and("synapse-mask", synapseMask(0.1, 0.5)),
			selection.and("cache", someCache), selection.and("per-synapse", perSynapse, alphas(0.5)))
	}
	return rules
}

func selecting(by masks.Contest, fraction float64) rule {
	return named(fmt.Sprintf("select-%s-%g", by, fraction), selectBy(by, fraction))
}

func (r rule) and(name string, options ...option) rule {
	return rule{r.name + "+" + name, slices.Concat(r.options, options)}
}

// edgeCases take each stage to its limits.
func edgeCases() []*Case {
	shape := Shape{Inputs: 21, Hidden: 37, Classes: 3, Steps: 24}
	var cases []*Case
	add := func(data dataKind, rules ...rule) {
		for _, r := range rules {
			cases = append(cases, r.on(shape, data))
		}
	}
	for _, by := range selections {
		some := selecting(by, 0.2)
		add(tiedBytes, some.and("tied-units", tiedUnits, perSynapse), selecting(by, 1e-9), some.and("zero-errors", perfect(9)))
		add(tiedSigns, selecting(by, 0.5).and("relu", activation(model.ReLU)), some.and("tied-units+sigmoid", tiedUnits, activation(model.Sigmoid)))
		add(denseFloats, selecting(by, 1), selecting(by, 0.9999), some.and("hidden-rate-0", zeroHiddenRates))
		add(sparseFloats, some.and("few-plastic-outputs", synapseMask(0.3, 0.2)), some.and("output-fraction-0", synapseMask(0.7, 0)))
		add(uncentred, selecting(by, 0.9), some.and("fraction-0", synapseMask(0, 1)), some.and("diverges", diverging))
	}
	for _, g := range activations {
		add(sparseBytes, named("zero-drive+"+string(g), tiedUnits, activation(g)))
	}
	add(sparseBytes,
		named("zero-errors", perfect(shape.Steps), alphas(0)), named("zero-errors+adam", adam, perfect(9)),
		named("zero-errors+cache", someCache, perfect(9)), named("zero-errors+weight-decay", weightDecay, perfect(1)),
		named("lazy+tied-outputs", lazy, zeroOutputs), named("lazy+all-correct", lazy, perfect(shape.Steps), weightDecay),
		named("fraction-0", synapseMask(0, 0)), named("fraction-1", synapseMask(1, 1)), named("output-fraction-0", synapseMask(0.5, 0)),
		named("subnet-of-1", unitMask(masks.Subnet, 0)), named("subnet-of-all", unitMask(masks.Subnet, 1)),
		named("neuron-mask-past-all", unitMask(masks.Neuron, 2), drawn(masks.PerSample)),
		named("cache-always", cache(1e-6, 0.9)), named("cache-never", cache(1e6, 0.9)),
		named("adam-epsilon", adam, faintErrors), named("softmax-overflow", crossEntropy, raisedOutputs),
		named("diverges", diverging), named("diverges+subnet", subnet, diverging), named("diverges+cache", someCache, diverging),
		named("diverges+adam", adam, diverging), named("diverges+synapse-mask", synapseMask(0.3, 1), diverging))
	return cases
}

// Quick returns the main rules on a small network. Drawing them all takes a fraction of a second.
func Quick() []*Case { return slices.Clone(quick()) }

var quick = sync.OnceValue(func() (cases []*Case) {
	for _, r := range slices.Concat(mainRules, mainFormulas) {
		cases = append(cases, r.on(quickShape, sparseBytes))
	}
	return cases
})

// All returns the whole suite, [Written] and [Drawn]. Keep the results, as for Drawn.
func All[C Config[C]]() []*Case { return slices.Concat(Written(), Drawn[C]()) }

// Written returns the cases that are written out: [Quick], the edge cases, combinations of rules
// that have paths of their own, deep networks, sequences of tasks, and some large shapes.
func Written() []*Case { return slices.Clone(written()) }

var written = sync.OnceValue(func() []*Case {
	cases := slices.Concat(quick(), edgeCases(), deepCases(), feedbackCases(), triggerCases(), taskCases(), formulaCases())
	for i, r := range otherRules() {
		cases = append(cases, r.on(Shape{Inputs: 33, Hidden: 70, Classes: 10, Steps: 80}, dataKinds[i%len(dataKinds)]))
	}
	for _, data := range dataKinds {
		cases = append(cases, mainRules[0].on(Shape{Inputs: 130, Hidden: 67, Classes: 10, Steps: 150}, data))
	}
	// A GPU's warp takes 32 classes at a time, and shared memory holds the errors of 64.
	for _, classes := range []int{70, 140} {
		cases = append(cases, named("cross-entropy", crossEntropy).on(Shape{Inputs: 4, Hidden: 33, Classes: classes, Steps: 3}, denseFloats))
	}
	for _, data := range []dataKind{sparseBytes, denseFloats} {
		cases = append(cases, selecting(masks.InLayer, 0.02).on(Shape{Inputs: 1030, Hidden: 5, Classes: 2, Steps: 4}, data))
	}
	return slices.Concat(cases, Large(
		Shape{Inputs: 1, Hidden: 1, Classes: 2, Steps: 30},
		Shape{Inputs: 6, Hidden: 9, Classes: 4, Steps: 1100},
		Shape{Inputs: 17, Hidden: 530, Classes: 17, Steps: 80},
		Shape{Inputs: 300, Hidden: 66, Classes: 5, Steps: 20}))
})

// Large returns the main rules at each of the shapes, for a device whose tiles are larger than
// those of [All]. Keep the results: each call draws its cases anew.
//
// Rules that make a decision for every synapse get fewer inputs where the hidden layer would
// pass 100,000 synapses, as hardly a step would then be clear of near misses.
func Large(shapes ...Shape) []*Case {
	var cases []*Case
	for i, shape := range shapes {
		for j, r := range mainRules {
			fitted := shape
			if r.name == "adam" || r.name == "weight-decay" || strings.HasPrefix(r.name, "cache") {
				fitted.Inputs = min(shape.Inputs, max(1, 100_000/shape.Hidden))
			}
			// Every other case has the data that matters most.
			data := sparseBytes
			if (i+j)%2 == 1 {
				data = dataKinds[(i+j/2)%len(dataKinds)]
			}
			cases = append(cases, r.on(fitted, data))
		}
	}
	return cases
}

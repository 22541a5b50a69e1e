package conformance

import (
	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/masks"
)

// deepShapes have 2, 3 and 4 hidden layers, which grow, shrink, and straddle vectors, warps and tiles.
var deepShapes = []Shape{
	{Inputs: 9, Hidden: 35, Deeper: []int{67}, Classes: 3, Steps: 70},
	{Inputs: 13, Hidden: 66, Deeper: []int{15, 33}, Classes: 4, Steps: 24},
	{Inputs: 7, Hidden: 17, Deeper: []int{31, 9, 23}, Classes: 3, Steps: 24},
}

// smallDeepShapes are the same depths at less cost.
var smallDeepShapes = []Shape{
	{Inputs: 8, Hidden: 37, Deeper: []int{21}, Classes: 3, Steps: 20},
	{Inputs: 11, Hidden: 12, Deeper: []int{34, 7}, Classes: 5, Steps: 20},
	{Inputs: 5, Hidden: 19, Deeper: []int{8, 16, 11}, Classes: 2, Steps: 20},
}

// inTurn gives each rule the next of the shapes, and of the kinds of data.
func inTurn(shapes []Shape, rules ...rule) (cases []*Case) {
	for i, r := range rules {
		cases = append(cases, r.on(shapes[i%len(shapes)], dataKinds[i%len(dataKinds)]))
	}
	return cases
}

// deepCases take the main rules at each depth, the others at one, and the limits of the stages.
func deepCases() (cases []*Case) {
	for i, shape := range deepShapes {
		for j, r := range mainRules {
			cases = append(cases, r.on(shape, dataKinds[(i+j)%len(dataKinds)]))
		}
	}
	rules := append(otherRules(),
		named("subnet-of-1", unitMask(masks.Subnet, 0)), named("subnet-past-some", unitMask(masks.Subnet, 1)),
		named("fraction-0", synapseMask(0, 0.5)), named("cache-always", cache(1e-6, 0.9)),
		named("zero-errors", perfect(9), alphas(0)), named("diverges", diverging), named("diverges+cache", neuronCache, diverging))
	for _, by := range selections {
		some := selecting(by, 0.2)
		rules = append(rules, selecting(by, 1e-9), selecting(by, 0.7).and("relu", activation(model.ReLU)),
			some.and("subnet+per-sample", subnet, drawn(masks.PerSample)), some.and("diverges", diverging))
	}
	cases = append(cases, inTurn(smallDeepShapes, rules...)...)
	for _, by := range []masks.Contest{masks.InLayer, masks.InNeuron} {
		tied := selecting(by, 0.3).and("tied-inputs", activation(model.Sigmoid), tiedInputs)
		cases = append(cases, tied.on(smallDeepShapes[0], sparseBytes))
	}
	return append(cases,
		mainRules[0].on(Shape{Inputs: 1, Hidden: 1, Deeper: []int{1, 1}, Classes: 2, Steps: 12}, denseFloats),
		mainRules[0].on(Shape{Inputs: 3, Hidden: 5, Deeper: []int{4, 6, 3, 7, 5, 4, 6}, Classes: 2, Steps: 12}, denseFloats),
		// These have more units than one thread, or one thread block, takes.
		mainRules[0].on(Shape{Inputs: 4, Hidden: 530, Deeper: []int{9}, Classes: 3, Steps: 8}, sparseBytes),
		named("subnet", subnet).on(Shape{Inputs: 4, Hidden: 260, Deeper: []int{131}, Classes: 3, Steps: 6}, sparseBytes),
		named("cache-by-sum", sumCache).on(Shape{Inputs: 4, Hidden: 6, Deeper: []int{530, 5}, Classes: 3, Steps: 8}, sparseBytes))
}

// everyDepth has 1 to 4 hidden layers, and one more shape so that rules in pairs or fours see them all.
var everyDepth = append([]Shape{{Inputs: 21, Hidden: 70, Classes: 5, Steps: 70}, {Inputs: 14, Hidden: 37, Classes: 3, Steps: 24}}, smallDeepShapes...)

// companions are what a feature is combined with: a rule from each path of each device.
func companions() []rule {
	rules := []rule{
		named("lazy", lazy), named("adam", adam), named("per-synapse", perSynapse, alphas(0.5)),
		named("subnet", subnet), named("neuron-mask", neuronMask), named("synapse-mask", synapseMask(0.3, 0.6)),
	}
	for _, by := range selections {
		rules = append(rules, selecting(by, 0.25))
	}
	return rules
}

func combined(feature rule, others ...rule) (rules []rule) {
	for _, other := range others {
		rules = append(rules, other.and(feature.name, feature.options...))
	}
	return rules
}

func feedbackCases() []*Case {
	return inTurn(everyDepth, combined(named("feedback", randomFeedback), append(companions(), named("cache", someCache), named("weight-decay", weightDecay))...)...)
}

func triggerCases() (cases []*Case) {
	for i, trigger := range []rule{named("cache-by-neuron", neuronCache), named("cache-by-sum", sumCache)} {
		rules := append(combined(trigger, companions()...),
			trigger.and("subnet+spread", subnet, spread), trigger.and("synapse-mask+spread", synapseMask(0.4, 0.6), spread),
			trigger.and("subnet+per-sample+spread+lazy", subnet, drawn(masks.PerSample), spread, lazy),
			trigger.and("neuron-mask+per-class", neuronMask, drawn(masks.PerClass)), trigger.and("output-only+spread", outputOnly, spread))
		cases = append(cases, inTurn(everyDepth[i:], rules...)...)
		// Transient weights that are exactly zero are no writes.
		cases = append(cases, trigger.and("relu", activation(model.ReLU)).on(quickShape, uncentred), trigger.and("listed-zeros", listedZeros).on(quickShape, tiedBytes))
	}
	return cases
}

func taskCases() []*Case {
	rules := combined(named("tasks", threeTasks), append(companions(), named("cache", someCache), named("output-only", outputOnly))...)
	return inTurn(everyDepth, append(rules, combined(named("per-task", perTask),
		named("synapse-mask", synapseMask(0.3, 0.6)), named("full-synapse-mask", synapseMask(0.7, 1)), named("neuron-mask", neuronMask),
		named("subnet+cache", subnet, someCache), named("subnet+cache-by-sum+spread", subnet, sumCache, spread),
		selecting(masks.InLayer, 0.2).and("subnet", subnet), selecting(masks.InNeuron, 0.3).and("subnet", subnet),
		selecting(masks.ByActivity, 0.5).and("neuron-mask+adam", neuronMask, adam))...)...)
}

package conformance

import (
	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/masks"
)

// InnerLayers returns deep networks with several tiles on both sides of an inner layer, for a device
// that cuts such a layer into pieces, skips some, or puts off its writes. Keep the results, as for [Large].
func InnerLayers() []*Case {
	wide := []Shape{
		{Inputs: 4, Hidden: 135, Deeper: []int{325}, Classes: 3, Steps: 7},
		{Inputs: 3, Hidden: 192, Deeper: []int{128, 70}, Classes: 2, Steps: 9},
	}
	few, feedback := unitMask(masks.Subnet, 0.02), named("feedback", randomFeedback)
	var cases []*Case
	for _, shape := range wide {
		cases = append(cases, inTurn([]Shape{shape},
			named("lazy+per-synapse", lazy, perSynapse, alphas(0.5)), named("neuron-mask", neuronMask), feedback.and("subnet", subnet),
			named("few+per-sample", few, drawn(masks.PerSample)), named("subnet+per-task", subnet, perTask))...)
	}
	cases = append(cases, inTurn(wide,
		feedback, named("output-only", outputOnly), selecting(masks.ByError, 0.01), selecting(masks.InNeuron, 0.01),
		selecting(masks.InLayer, 0.01), selecting(masks.InLayer, 0.3).and("subnet+per-task", subnet, perTask),
		named("neuron-mask+cache", neuronMask, someCache), named("few+per-sample+cache+spread", few, drawn(masks.PerSample), someCache, spread),
		named("thin+per-sample", synapseMask(0.015, 0.6), drawn(masks.PerSample)), named("few+per-class+weight-decay", few, drawn(masks.PerClass), weightDecay),
		named("sigmoid+subnet", activation(model.Sigmoid), subnet), feedback.and("cache+lazy", someCache, lazy))...)
	// One unit wins each step, so that successive steps write different tiles.
	cases = append(cases, selecting(masks.ByError, 1e-9).on(Shape{Inputs: 5, Hidden: 9, Deeper: []int{200}, Classes: 3, Steps: 40}, sparseFloats))
	// These last for several blocks, in which a cache's decay can be put off.
	long := Shape{Inputs: 20, Hidden: 9, Deeper: []int{66, 5}, Classes: 3, Steps: 140}
	return append(cases, inTurn([]Shape{long},
		named("rare-cache+lazy", cache(9, 0.995), lazy), named("fast-cache", cache(2, 0.6)), named("lazy+per-synapse", lazy, perSynapse))...)
}

package conformance

import (
	"slices"
	"sync"

	"github.com/gpurun/gpurun/masks"
)

// Brief returns a few small cases that take every path of the GPU's kernel and every kind of
// selection between them.
func Brief() []*Case { return slices.Clone(brief()) }

var brief = sync.OnceValue(func() (cases []*Case) {
	for _, r := range []rule{
		named("per-synapse", perSynapse, alphas(0.5, 2)),
		// Each path has its own way to charge a cost of the write.
		writeCost.and("synapse-mask", synapseMask(0.2, 0.6)),
		// The path CACHE is for a high threshold only.
		writeCost.and("rare-cache+subnet", cache(8, 0.98), subnet),
		named("adam", adam),
		selecting(masks.ByError, 0.3).and(writeCost.name, writeCost.options...),
		selecting(masks.ByActivity, 0.3).and("neuron-mask", neuronMask),
	} {
		cases = append(cases, r.on(Shape{Inputs: 19, Hidden: 35, Classes: 3, Steps: 20}, sparseBytes))
	}
	// Under a synapse mask the winners have no pattern, and finding them is slow.
	for _, by := range []masks.Contest{masks.InLayer, masks.InNeuron} {
		r := selecting(by, 0.3).and("synapse-mask", synapseMask(0.5, 0.7))
		cases = append(cases, r.on(Shape{Inputs: 19, Hidden: 6, Classes: 3, Steps: 4}, denseFloats))
	}
	deep := Shape{Inputs: 7, Hidden: 19, Deeper: []int{35, 9}, Classes: 3, Steps: 6}
	// An inner layer selects among its inputs in its own way.
	for _, r := range []rule{
		selecting(masks.InNeuron, 0.3).and("subnet", subnet),
		selecting(masks.InLayer, 0.1).and(writeCost.name, writeCost.options...),
		momentum.and("feedback+cache-by-sum", randomFeedback, sumCache),
	} {
		cases = append(cases, r.on(deep, sparseBytes))
	}
	cases = append(cases, everyFormula.on(Shape{Inputs: 7, Hidden: 9, Classes: 3, Steps: 4}, denseFloats))
	// This one has enough units for a team of thread blocks.
	return append(cases, selecting(masks.InLayer, 0.03).on(Shape{Inputs: 5, Hidden: 1100, Classes: 3, Steps: 4}, sparseBytes))
})

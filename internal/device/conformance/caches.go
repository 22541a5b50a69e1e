package conformance

import "github.com/gpurun/gpurun/masks"

// Caches returns rules with a cache, on layers of several tiles that learn for several blocks, for
// a device that puts off decay or upkeep. Keep the results, as for [Large].
func Caches() (cases []*Case) {
	rare, perSample := cache(9, 0.995), drawn(masks.PerSample)
	for i, r := range []rule{
		named("cache", someCache),
		named("rare-cache", rare),
		named("rare-cache+lazy+per-synapse", rare, lazy, perSynapse, alphas(0.5)),
		named("rare-cache+by-error+subnet", rare, selectBy(masks.ByError, 0.5), unitMask(masks.Subnet, 0.95)),
		named("rare-cache+neuron-mask+per-sample", rare, neuronMask, perSample),
		named("fast-decay", cache(2, 0.82)),
		named("faster-decay+lazy", cache(1.5, 0.3), lazy),
		named("select-layer+fast-decay", selectBy(masks.InLayer, 0.4), cache(2, 0.7), perSynapse),
		named("select-layer+spread+lazy", selectBy(masks.InLayer, 0.1), rare, synapseMask(0.3, 0.7), perSample, spread, lazy),
		named("select-neuron+spread", selectBy(masks.InNeuron, 0.3), rare, subnet, spread),
	} {
		data := sparseBytes
		if i%3 == 2 {
			data = sparseFloats
		}
		cases = append(cases, r.on(Shape{Inputs: 70, Hidden: 75, Classes: 3, Steps: 150}, data))
	}
	return append(cases,
		// Every write consolidates at once, so rounding that is left in the cache would count as one.
		named("select-layer+least-threshold", selectBy(masks.InLayer, 0.6), cache(1e-9, 0.995)).on(Shape{Inputs: 30, Hidden: 20, Classes: 3, Steps: 70}, sparseBytes),
		named("very-rare-cache", cache(50, 0.995)).on(Shape{Inputs: 370, Hidden: 7, Classes: 2, Steps: 330}, sparseBytes),
		named("rare-cache", rare).on(Shape{Inputs: 140, Hidden: 9, Classes: 2, Steps: 330}, sparseBytes),
		named("rare-cache", rare).on(Shape{Inputs: 12, Hidden: 530, Classes: 2, Steps: 70}, sparseBytes))
}

package conformance

import "github.com/gpurun/gpurun/masks"

// SynapseMasks returns thin and full masks of synapses under every draw, and fixed ones in layers
// of thousands of units, for a device that treats these differently. Keep the results, as for [Large].
func SynapseMasks() (cases []*Case) {
	add := func(shape Shape, rules ...rule) {
		for _, r := range rules {
			cases = append(cases, r.on(shape, dataKinds[len(cases)%len(dataKinds)]))
		}
	}
	for _, draw := range []masks.Draw{masks.Fixed, masks.PerSample, masks.PerClass} {
		thin := named("thin+"+string(draw), synapseMask(0.015, 0.6), drawn(draw))
		full := named("full+"+string(draw), synapseMask(0.7, 0.3), drawn(draw))
		for _, r := range []rule{thin, full} {
			add(Shape{Inputs: 140, Hidden: 131, Classes: 15, Steps: 12}, r, r.and("per-synapse", perSynapse, alphas(0.5)))
			add(Shape{Inputs: 33, Hidden: 70, Classes: 3, Steps: 140}, r.and("by-error+lazy", selectBy(masks.ByError, 0.3), lazy))
		}
	}
	add(Shape{Inputs: 9, Hidden: 1400, Classes: 3, Steps: 20}, named("long-lists", synapseMask(0.3, 0.5), perSynapse))
	add(Shape{Inputs: 5, Hidden: 8192, Classes: 2, Steps: 8}, named("short-lists", synapseMask(0.01, 0.5)))
	for _, r := range []rule{named("thin", synapseMask(0.2, 1)), named("full", synapseMask(0.7, 1))} {
		cases = append(cases, r.and("listed-zeros", listedZeros).on(quickShape, tiedBytes))
	}
	return cases
}

// listedZeros centres tiedBytes on its middle value, so that inputs which are not stored as zero become zero.
func listedZeros(d *draft) {
	d.Train.Mean = 128 * d.Train.Scale
	d.Validation.Mean = d.Train.Mean
}

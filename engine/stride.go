package engine

import (
	"strings"

	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/masks"
)

const (
	// blockLength is the samples that the CPU and a GPU work on together.
	blockLength = 64
	// longestStride is the samples in one run of a device's graph.
	longestStride = 16 * blockLength
	// On the CPU a stride takes about strideSeconds, or up to blockSeconds if that makes a whole block.
	strideSeconds, blockSeconds = 1, 4
)

// strideLength is the samples between two looks at the context, which keeps Ctrl-C prompt. It
// depends on the settings alone, never on a clock, because where blocks begin affects rounding.
func strideLength(network model.Network, device string) int {
	var samples float64
	switch {
	case device == "reference":
		samples = 2e7 / (network.Synapses() * (1 + formulaNodes(network.Layers[0])))
	case strings.HasPrefix(device, "cuda"):
		synapseSteps := 1e9
		if len(network.Hidden()) == 1 && network.Rule().First().RankOne {
			synapseSteps = 3e10
		}
		// Ten nodes of a formula are taken for one more pass.
		synapseSteps /= 1 + formulaNodes(network.Layers[0])/10
		// A GPU pays for a whole block however few samples it gets.
		samples = max(blockLength, synapseSteps/network.Synapses())
	default:
		step := cpuStepSeconds(network.WithoutIdleStages())
		if samples = strideSeconds / step; blockLength*step <= blockSeconds {
			samples = max(blockLength, samples)
		}
	}
	length := int(min(longestStride, max(1, samples)))
	if length > blockLength {
		length -= length % blockLength
	}
	return length
}

// cpuStepSeconds is a rough time for a step on one core. The times for a synapse are rounded from
// steps on MNIST at 10,000 and 100,000 units, with AVX2.
func cpuStepSeconds(network model.Network) float64 {
	// The first layer's block products cost every synapse this many picoseconds. An inner layer
	// is read at every step, from memory once it is large enough to shorten a stride.
	// A node of a formula takes from 40 for a sum to 1000 for a power.
	const products, inner, node = 20, 400, 100
	// The conversions forbid a fused multiply-add, which only some CPUs would use.
	picoseconds := float64(products * network.Synapses())
	for i, l := range network.Rule().Hidden() {
		plastic := float64(l.PlasticUnits) * float64(l.PlasticInputs+1)
		picoseconds += float64((learningPicoseconds(l) + float64(node*formulaNodes(l.Layer))) * plastic)
		if i > 0 {
			picoseconds += float64(inner * float64(l.Units) * float64(l.Columns()))
		}
	}
	return picoseconds / 1e12
}

func formulaNodes(l model.Layer) (nodes float64) {
	for _, e := range l.Formulas() {
		nodes += float64(len(e.Nodes))
	}
	return nodes
}

// learningPicoseconds is what a layer's rule adds for a plastic synapse.
func learningPicoseconds(l model.LayerRule) float64 {
	masksSynapses := l.Mask.Kind == masks.Synapse
	switch {
	case l.RankOne:
		return 0
	case !l.OuterProposal || l.Winners == model.AnySynapses || masksSynapses && l.Mask.Draw != masks.Fixed:
		return 1000
	case l.Write.Cached():
		return 300
	case masksSynapses:
		return 20 + float64(1000*min(l.Mask.Fraction, 0.5))
	default:
		return 25
	}
}

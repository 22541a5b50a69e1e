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
		samples = 2e7 / network.Synapses()
	case strings.HasPrefix(device, "cuda"):
		synapseSteps := 1e9
		if network.Rule().First().RankOne {
			synapseSteps = 3e10
		}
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
	// The block products cost every synapse this many picoseconds, and the rule adds to it for a plastic one.
	const products = 20
	first := network.Rule().First()
	masksSynapses := first.Mask.Kind == masks.Synapse
	var learning float64
	switch {
	case first.RankOne:
	case !first.OuterProposal || first.Winners == model.AnySynapses || masksSynapses && first.Mask.Draw != masks.Fixed:
		learning = 1000
	case first.Write.Cached():
		learning = 300
	case masksSynapses:
		learning = 20 + float64(1000*min(first.Mask.Fraction, 0.5))
	default:
		learning = 25
	}
	// The conversions forbid a fused multiply-add, which only some CPUs would use.
	plastic := float64(first.PlasticUnits) * float64(first.Columns())
	return (float64(products*network.Synapses()) + float64(learning*plastic)) / 1e12
}

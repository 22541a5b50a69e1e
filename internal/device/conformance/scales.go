package conformance

import (
	"math"
	"math/rand/v2"

	"github.com/gpurun/gpurun/internal/model"
)

// A draft's numbers are scaled to its shape, so that drives and outputs are of order 1 and learning
// is brisk but stable.

// deviation is that of a layer's initial weights, and of its random feedback.
func (d *draft) deviation(layer int) float64 {
	l := d.Network.Layers[layer]
	switch layer {
	case 0:
		return 0.7 / d.length
	case len(d.Network.Layers) - 1:
		return 0.5 / math.Sqrt(float64(l.Inputs+l.Units))
	}
	return 1.7 / math.Sqrt(float64(l.Inputs+l.Units))
}

func gaussians(generator *rand.Rand, count int, deviation float64) []float32 {
	values := make([]float32, count)
	for i := range values {
		values[i] = float32(deviation * generator.NormFloat64())
	}
	return values
}

func (d *draft) hasAdam() bool { return d.Network.Output().Propose.Optimizer == model.Adam }

// stableRate is smaller for Adam, which moves every weight by about its rate.
func (d *draft) stableRate(layer int) float32 {
	columns := float32(d.Network.Layers[layer].Columns())
	switch {
	case layer == 0 && d.hasAdam():
		return float32(0.02 / (d.length * math.Sqrt(float64(columns))))
	case layer == 0:
		return float32(0.1 / (d.length * d.length))
	case d.hasAdam():
		return 0.02 / columns
	}
	return 0.15 / columns
}

func (d *draft) useStableRates() {
	for i := range d.Network.Layers {
		d.Network.Layers[i].Propose.Rate = d.stableRate(i)
	}
}

// mildDecay is of a size with the gradient in a hidden layer, without wiping out any layer.
func (d *draft) mildDecay() float32 {
	var fastest float32
	for _, l := range d.Network.Layers {
		fastest = max(fastest, l.Propose.Rate)
	}
	return 0.002 / fastest
}

// typicalProposal is that of the layer whose proposals are smallest.
func (d *draft) typicalProposal() float64 {
	smallest := math.Inf(1)
	for i, l := range d.Network.Layers {
		size := float64(l.Propose.Rate)
		switch {
		case d.hasAdam():
		case i == 0:
			size *= 0.3 * d.length / math.Sqrt(float64(l.Columns()*(l.Units+d.shape.Classes)))
		case i < len(d.Network.Layers)-1:
			size *= 0.15 / math.Sqrt(float64(l.Units+d.shape.Classes))
		default:
			size *= 0.2
		}
		smallest = min(smallest, size)
	}
	return smallest
}

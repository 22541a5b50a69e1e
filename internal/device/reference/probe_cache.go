package reference

import (
	"math"

	"github.com/gpurun/gpurun/internal/model"
)

// heldPrecision is the error in a layer's Σ|transient|, as a share of it, that counts as a flip.
// Where nearly all consolidates, that sum may be one small difference of large terms.
const heldPrecision = 2e-4

// noteThresholds follows layer.writeThroughCache.
func (p *Probe) noteThresholds(layer int) {
	l, scales := p.n.layers[layer], p.next[layer].transient
	sizes := make([]float64, len(scales))
	for i, change := range l.proposals {
		sizes[i], scales[i] = magnitude(l.transient[i]+change), hypot(p.past[layer].transient[i], p.next[layer].proposal[i])
	}
	var open []int
	for unit := range l.Units {
		open = open[:0]
		for i := unit * l.Columns(); i < (unit+1)*l.Columns(); i++ {
			if l.mayConsolidate(i) {
				open = append(open, i)
			}
		}
		p.noteTrigger(layer, open, sizes, scales)
	}
	var held, heldSquares float64
	for unit := range l.Units {
		// A row's proposals share their δ, so their errors add up.
		var row float64
		for i := unit * l.Columns(); i < (unit+1)*l.Columns(); i++ {
			held, row = held+sizes[i], row+scales[i]
			scales[i] *= float64(l.Write.Keep())
		}
		heldSquares += row * row
	}
	p.note(heldPrecision*held, math.Sqrt(heldSquares))
}

// noteTrigger follows layer.consolidate, given the unit's synapses that may. It zeroes the sizes and
// scales of those that do.
func (p *Probe) noteTrigger(layer int, open []int, sizes, scales []float64) {
	l := p.n.layers[layer]
	threshold := float64(l.Write.CacheThreshold)
	var largest, sum, sumScale float64
	// lead is the margin of the synapse that is most clearly past the threshold, or nearest to it.
	lead := math.Inf(-1)
	for _, i := range open {
		size, scale := sizes[i], max(scales[i], sizes[i])
		largest, sum, sumScale, lead = max(largest, size), sum+size, sumScale+scale, max(lead, (size-threshold)/scale)
		if l.Write.CacheTrigger == model.EachSynapse {
			p.note(size-threshold, scale)
		}
	}
	switch l.Write.CacheTrigger {
	case model.AnyInNeuron:
		p.note(lead, 1)
	case model.SumInNeuron:
		p.note(sum-threshold, sumScale)
	case model.EachSynapse:
	}
	for _, i := range open {
		if !l.triggers(sizes[i], largest, sum) {
			continue
		}
		// With its neighbours, a transient weight of any size is written, and its sign and being zero count.
		if l.Write.CacheTrigger != model.EachSynapse {
			if p.note(sizes[i], scales[i]); scales[i] != 0 && sizes[i] < smallestWrite {
				p.margin = 0
			}
		}
		p.noteCost(layer, i, l.transient[i]+l.proposals[i], scales[i])
		sizes[i], scales[i] = 0, 0
	}
}

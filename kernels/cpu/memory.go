package cpu

import (
	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/internal/model/formula"
	"github.com/gpurun/gpurun/masks"
)

// Memory estimates the bytes that Open and learning need. It allocates little, and copes
// with sizes that could never be allocated.
func Memory(problem model.Problem) float64 {
	rule := problem.Network.Rule()
	first, output, last := rule.First(), rule.Output(), len(rule.Hidden())-1
	// The first layer's weights that can change, and some blocks of inputs.
	bytes := 4*padded(first.PlasticUnits)*float64(first.Columns()) + 64*blockSize*float64(first.Columns()+output.Units) + pathFor(rule).bytes(rule)
	if frozen := rule.Demand(problem.Train.Len(), problem.Validation.Len()); len(frozen.Cuts) > 0 {
		// Each split has the shares of a wave.
		bytes += frozen.Bytes(0) + 2*4*min(padded(first.Units)/groupTiles+lanes, waveGroups*lanes)*float64(output.Units)
	}
	// Random feedback is as large as the weights.
	weightBytes := 4.0
	if rule.Feedback == model.RandomFeedback {
		weightBytes = 8
	}
	for number := range rule.Layers {
		bytes += formulaBytes(&rule.Layers[number])
	}
	for number := range rule.Hidden() {
		l := &rule.Layers[number]
		// A block's drive, and what the stages keep.
		bytes += 4*blockSize*padded(liveUnits(rule, number)) + padded(l.PlasticUnits)*float64(l.Columns())*bytesPerPlasticSynapse(l)
		if l.Mask.Kind == masks.Synapse {
			bytes += drawerBytes(l.Masks, output.Units)
		}
		if number > 0 {
			bytes += weightBytes*padded(l.Units)*float64(l.Columns()) + innerBytes(l)
		}
	}
	return bytes + float64(output.Units)*(weightBytes*padded(output.Inputs)+padded(liveUnits(rule, last))*bytesPerPlasticSynapse(output))
}

// padded is at least the lanes that some units take in any layer.
func padded(units int) float64 { return float64(units) + 2*lanes }

func bytesPerPlasticSynapse(l *model.LayerRule) float64 {
	var bytes float64
	add := func(needed bool, size float64) {
		if needed {
			bytes += size
		}
	}
	add(l.Write.Cached(), 4)
	add(l.Propose.Optimizer == model.Adam, 8)
	add(l.Charge.PerSynapse, 16)
	add(l.Charge.PerSynapse && l.Write.Cached(), 8)
	add(l.Charge.PerSynapse && l.Charge.Cost != nil, 8)
	add(l.Charge.Cost != nil, float64(costListBytes)/lanes/float64(l.Columns()))
	add(l.Propose.State != nil, 4)
	add(l.Reads(formula.Start), 4)
	add(l.Write.Cached() && (l.Reads(formula.Weight) || l.Propose.WeightDecay != 0), 4)
	// The proposals, the scores and the candidates, with room for slices that grow.
	add(l.Winners == model.AnySynapses, 9)
	add(l.Winners == model.AnySynapses && l.Select.By == masks.InLayer, 40)
	return bytes
}

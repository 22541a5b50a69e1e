package cpu

import (
	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/masks"
)

// Memory estimates the bytes that Open and learning need. It allocates little, and copes
// with sizes that could never be allocated.
func Memory(problem model.Problem) float64 {
	rule := problem.Network.Rule()
	hidden, output := rule.First(), rule.Output()
	rows := float64(hidden.Columns() + output.Units)
	// The weights that can change, the block's drive, and some blocks of inputs.
	bytes := 4*(padded(hidden.PlasticUnits)*float64(hidden.Columns())+padded(hidden.Units)*float64(output.Units)+padded(output.PlasticInputs)*blockSize) +
		64*blockSize*rows
	if frozen := rule.Demand(problem.Train.Len(), problem.Validation.Len()); len(frozen.Cuts) > 0 {
		// Each split has the shares of a wave.
		bytes += frozen.Bytes(0) + 2*4*min(padded(hidden.Units)/groupTiles+lanes, waveGroups*lanes)*float64(output.Units)
	}
	if hidden.Mask.Kind == masks.Synapse {
		bytes += drawerBytes(rule.First().Masks)
	}
	return bytes + pathFor(rule).bytes(rule) +
		padded(hidden.PlasticUnits)*float64(hidden.Columns())*bytesPerPlasticSynapse(hidden) +
		padded(output.PlasticInputs)*float64(output.Units)*bytesPerPlasticSynapse(output)
}

// padded is at least the lanes that some units take in either layer.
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
	// The proposals and the candidates, with room for slices that grow.
	add(l.Winners == model.AnySynapses, 4)
	add(l.Winners == model.AnySynapses && l.Select.By == masks.InLayer, 40)
	return bytes
}

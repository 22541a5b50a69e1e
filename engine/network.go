package engine

import (
	"math/bits"

	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/masks"
)

// Network is the state of the synapses at the end of a run.
type Network struct {
	// Hidden is the first of the Layers, and Output the last.
	Hidden, Output Layer
	Layers         []Layer
}

// Layer is a row-major matrix of synapses, with the biases in its last column.
type Layer struct {
	Rows, Columns int
	// Weights are those in use, transient parts included.
	Weights []float32
	// Mask is 1 where a synapse is plastic. A mask for each class gives one matrix after
	// another; a mask for each sample gives all ones, as any synapse may change.
	Mask []uint8
	// M0 and M1 are each synapse's energies, under Config.PerSynapse.
	M0 []int64
	M1 []float64
	// Feedback is the fixed matrix of random feedback, shaped like Weights without the bias column.
	// The first layer has none.
	Feedback []float32
}

func newNetwork(rule *model.Rule, snapshot model.Snapshot, cacheCost float64) *Network {
	mask, draws := rule.First().Masks, 1
	switch mask.Draw {
	case masks.PerClass:
		draws = rule.Output().Units
	case masks.PerSample:
		mask.Kind = masks.None
	case masks.Fixed, masks.PerTask:
	}
	var layers []Layer
	for i, s := range snapshot {
		for synapse, held := range s.Held {
			s.M1[synapse] += cacheCost * held
		}
		layers = append(layers, Layer{
			Rows: rule.Layers[i].Units, Columns: rule.Layers[i].Columns(),
			Weights: s.Weights, Mask: make([]uint8, draws*len(s.Weights)), M0: s.M0, M1: s.M1,
		})
	}
	hidden, output := layers[model.HiddenLayer], layers[model.OutputLayer]
	for class := range draws {
		plastic := mask.At(0, class)
		fillHiddenMask(hidden.Mask[class*len(hidden.Weights):], plastic, hidden.Columns)
		for synapse := range output.Weights {
			if plastic.Outgoing(synapse/output.Columns, synapse%output.Columns) {
				output.Mask[class*len(output.Weights)+synapse] = 1
			}
		}
	}
	return &Network{Hidden: hidden, Output: output, Layers: layers}
}

// fillHiddenMask is Plastic.Incoming for every synapse, without a permutation for each.
func fillHiddenMask(mask []uint8, plastic masks.Plastic, columns int) {
	rows := make([]uint8, plastic.Rows.Total)
	for unit := range rows {
		if plastic.Rows.Contains(unit) {
			rows[unit] = 1
		}
	}
	members := make([]uint64, (plastic.Hidden.Total+63)/64)
	plastic.Hidden.Mark(members, nil)
	for word, set := range members {
		for ; set != 0; set &= set - 1 {
			synapse := word*64 + bits.TrailingZeros64(set)
			input, unit := synapse/len(rows), synapse%len(rows)
			mask[unit*columns+input] = rows[unit]
		}
	}
}

package model

import (
	"math/bits"

	"github.com/gpurun/gpurun/masks"
)

// Occasion is all that the draw of a mask can depend on. Each number counts from 0.
type Occasion struct {
	Step        int64
	Label, Task int
}

// Plastic is one draw of a layer's mask. A synapse is plastic if every subset that concerns it agrees.
type Plastic struct {
	// Units holds the plastic rows, and Inputs the plastic columns. The bias is no input, and its
	// column is always plastic.
	Units, Inputs masks.Subset
	// Synapses are numbered input·units + unit in a hidden layer, and row by row in the output layer.
	Synapses masks.Subset
	isOutput bool
}

// Plastic draws the mask of a layer, counted from 0.
func (r *Rule) Plastic(layer int, at Occasion) Plastic {
	draw := func(hidden int) masks.Plastic {
		mask := r.Layers[hidden].Masks
		mask.Task = at.Task
		return mask.At(at.Step, at.Label)
	}
	l := &r.Layers[layer]
	p := Plastic{Units: masks.Subset{Count: l.Units, Total: l.Units}, Inputs: masks.Subset{Count: l.Inputs, Total: l.Inputs}}
	if layer > 0 {
		below := draw(layer - 1)
		p.Inputs, p.Synapses = below.Columns, below.Output
	}
	if p.isOutput = layer == len(r.Layers)-1; !p.isOutput {
		own := draw(layer)
		p.Units, p.Synapses = own.Rows, own.Hidden
	}
	return p
}

// Contains reports whether the synapse in a row and column of the layer's matrix is plastic.
func (p Plastic) Contains(unit, input int) bool {
	synapse := input*p.Units.Total + unit
	if p.isOutput {
		synapse = unit*(p.Inputs.Total+1) + input
	}
	return p.Units.Contains(unit) && (input == p.Inputs.Total || p.Inputs.Contains(input)) && p.Synapses.Contains(synapse)
}

// Mark sets the plastic synapses of a row-major matrix of zeros to 1. It is [Plastic.Contains] for every
// synapse, without a permutation for each.
func (p Plastic) Mark(mask []uint8) {
	rows, columns := flags(p.Units), append(flags(p.Inputs), 1)
	if p.Synapses.Count == p.Synapses.Total {
		for unit, isPlastic := range rows {
			if isPlastic == 1 {
				copy(mask[unit*len(columns):], columns)
			}
		}
		return
	}
	members := make([]uint64, (p.Synapses.Total+63)/64)
	p.Synapses.Mark(members, nil)
	for word, set := range members {
		for ; set != 0; set &= set - 1 {
			synapse := word*64 + bits.TrailingZeros64(set)
			unit, input := synapse%len(rows), synapse/len(rows)
			if p.isOutput {
				unit, input = synapse/len(columns), synapse%len(columns)
			}
			mask[unit*len(columns)+input] = rows[unit] & columns[input]
		}
	}
}

// flags has a 1 for each member of a subset.
func flags(subset masks.Subset) []uint8 {
	members := make([]uint8, subset.Total)
	for position := range members {
		if subset.Contains(position) {
			members[position] = 1
		}
	}
	return members
}

func (p Plastic) isWhole() bool {
	return p.Units.Count == p.Units.Total && p.Inputs.Count == p.Inputs.Total && p.Synapses.Count == p.Synapses.Total
}

package cpu

import (
	"math"
	"math/bits"

	"github.com/gpurun/gpurun/kernels/cpu/internal/simd"
	"github.com/gpurun/gpurun/masks"
)

// allLanes is the gate that lets everything through.
const allLanes = math.MaxUint64

// drawBudget bounds the bytes of per-class masks that are kept between samples.
const drawBudget = 256 << 20

// gating is one draw of a mask for one layer, as a bit for each lane.
type gating struct {
	// units has, for each tile, the lanes with a plastic synapse.
	units []uint64
	// synapses has a gate for each row of each tile, unless units says it all.
	synapses []uint64
}

// gates returns the gate of each row of a tile, in buffer if they have to be spelled out.
func (g gating) gates(tile int, buffer []uint64) []uint64 {
	if g.synapses != nil {
		return g.synapses[tile*len(buffer):][:len(buffer)]
	}
	fill(buffer, g.units[tile])
	return buffer
}

// zeroClosed zeroes the lanes that are not open in the gate of their row.
func zeroClosed(rows []row, gates []uint64) {
	for i := range rows {
		switch gate := gates[i]; {
		case gate == allLanes:
		case bits.OnesCount64(gate) > lanes/2:
			for lane := range simd.Open(^gate) {
				rows[i][lane] = 0
			}
		default:
			var kept row
			for lane := range simd.Open(gate) {
				kept[lane] = rows[i][lane]
			}
			rows[i] = kept
		}
	}
}

// draw is one draw of a mask.
type draw struct {
	hidden, output gating
	// plasticUnits counts the units with a plastic incoming synapse.
	plasticUnits int
	// number is the step or label that it was drawn for.
	number int64
}

// drawer turns the draws of a mask into gates.
type drawer struct {
	mask           masks.Mask
	hidden, output layout
	draws          []*draw
	members        []uint64
	shifts         []uint32
}

func drawBytes(mask masks.Mask) float64 {
	return (float64(mask.Hidden) + 2*lanes) * float64(mask.Inputs+1+mask.Classes) / 8
}

// keptDraws is how many draws a drawer keeps.
func keptDraws(mask masks.Mask) int {
	if mask.Draw != masks.PerClass {
		return 1
	}
	return max(1, min(mask.Classes, int(drawBudget/drawBytes(mask))))
}

func (n *network) newDrawer(mask masks.Mask) *drawer {
	return &drawer{mask: mask, hidden: n.hidden.layout, output: n.output.layout, draws: make([]*draw, keptDraws(mask))}
}

// at returns the mask for a step. It is valid until the next call.
func (d *drawer) at(step int64, label int) *draw {
	var number int64
	switch d.mask.Draw {
	case masks.PerSample:
		number = step
	case masks.PerClass:
		number = int64(label)
	case masks.Fixed:
	}
	slot := &d.draws[number%int64(len(d.draws))]
	if *slot == nil {
		*slot = &draw{number: -1}
	}
	if drawn := *slot; drawn.number != number {
		plastic := d.mask.At(step, label)
		d.gate(&drawn.hidden, d.hidden, plastic.Rows, plastic.Hidden)
		d.gate(&drawn.output, d.output, plastic.Columns, plastic.Output)
		drawn.number, drawn.plasticUnits = number, 0
		for _, gate := range drawn.hidden.units {
			drawn.plasticUnits += bits.OnesCount64(gate)
		}
	}
	return *slot
}

// gate fills g from the subsets of a layer's units and synapses, one of which is whole.
func (d *drawer) gate(g *gating, l layout, units, synapses masks.Subset) {
	if g.units == nil {
		g.units = make([]uint64, l.tiles())
	}
	if synapses.Count == synapses.Total {
		g.units[0] = 1 // The output bias, unless the units overwrite it.
		d.shifts = units.Mark(g.units[l.firstTile():], d.shifts)
		return
	}
	if g.synapses == nil {
		g.synapses = make([]uint64, l.tiles()*l.rows)
	}
	// One spare word lets every gate be cut from two.
	words := simd.RowsFor(synapses.Total) + 1
	if len(d.members) < words {
		d.members = make([]uint64, words)
	}
	d.shifts = synapses.Mark(d.members[:words], d.shifts)
	rowLength := synapses.Total / l.rows
	for tile := range g.units {
		firstUnit := (tile - l.firstTile()) * lanes
		if firstUnit < 0 {
			firstUnit = l.units
		}
		_, _, count := l.line(tile, 0)
		var union uint64
		for r := range l.rows {
			bit := uint(r*rowLength + firstUnit)
			gate := (d.members[bit/64]>>(bit%64) | d.members[bit/64+1]<<(64-bit%64)) & (allLanes >> (lanes - count))
			g.synapses[tile*l.rows+r] = gate
			union |= gate
		}
		g.units[tile] = union
	}
}

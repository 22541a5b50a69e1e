package cpu

import (
	"math"
	"math/bits"

	"github.com/gpurun/gpurun/kernels/cpu/internal/simd"
	"github.com/gpurun/gpurun/kernels/cpu/internal/subsets"
	"github.com/gpurun/gpurun/masks"
)

// allLanes is the gate that lets everything through.
const allLanes = math.MaxUint64

// drawBudget bounds the bytes of a layer's per-class masks that are kept between samples.
const drawBudget = 256 << 20

// gating is one draw of a mask for one layer, as a bit for each lane.
type gating struct {
	// units has, for each tile, the lanes with a plastic synapse.
	units []uint64
	// inputs has a bit for each plastic input of an inner layer in a subnet, and is otherwise nil.
	// The bias is plastic without one.
	inputs []uint64
	// synapses has a gate for each row of each tile, unless those two say it all.
	synapses []uint64
	// lists takes the place of synapses if the drawer was told to list them. For each tile it has
	// the place of every plastic synapse, row·64 + lane, in no particular order.
	lists [][]uint32
}

// amongSynapses reports whether the mask is more than units.
func (g gating) amongSynapses() bool { return g.synapses != nil || g.lists != nil }

// gates returns the gate of each row of a tile, in buffer if they have to be spelled out.
func (g gating) gates(tile int, buffer []uint64) []uint64 {
	if g.synapses != nil {
		return g.synapses[tile*len(buffer):][:len(buffer)]
	}
	fill(buffer, g.units[tile])
	for word, gate := range g.inputs {
		rows := buffer[word*lanes : min((word+1)*lanes, len(buffer)-1)]
		if gate == 0 {
			clear(rows)
			continue
		}
		for lane := range simd.Open(^gate & (allLanes >> (lanes - len(rows)))) {
			rows[lane] = 0
		}
	}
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
	// number is the step, label or task that it was drawn for.
	number int64
}

// drawer turns the draws of a mask into gates.
type drawer struct {
	mask           masks.Mask
	hidden, output layout
	// isLast is set if the output layer lies above. below draws for the hidden layer below, if there is one.
	isLast bool
	below  *drawer
	// listsHidden asks for the hidden layer's synapses as lists.
	listsHidden bool
	draws       []*draw
	finder      subsets.Finder
}

func drawBytes(mask masks.Mask, classes int) float64 {
	return padded(mask.Hidden) * (float64(mask.Inputs) + 1 + float64(classes)) / 8
}

// drawerBytes counts the draws that are kept, and the finder's members and double grid.
func drawerBytes(mask masks.Mask, classes int) float64 {
	return float64(keptDraws(mask, classes)+3) * drawBytes(mask, classes)
}

// keptDraws is how many draws a drawer keeps.
func keptDraws(mask masks.Mask, classes int) int {
	if mask.Draw != masks.PerClass {
		return 1
	}
	return max(1, min(classes, int(drawBudget/drawBytes(mask, classes))))
}

func (n *network) newDrawer(mask masks.Mask) *drawer {
	return &drawer{
		mask: mask, hidden: n.hidden.layout, output: n.outputLayout(), isLast: n.isLast,
		draws: make([]*draw, keptDraws(mask, n.classes)), finder: subsets.Finder{Kernels: n.simd},
	}
}

// at returns the mask for a step. It is valid until the next call.
func (d *drawer) at(step int64, label int) *draw {
	var number int64
	switch d.mask.Draw {
	case masks.PerSample:
		number = step
	case masks.PerClass:
		number = int64(label)
	case masks.PerTask:
		number = int64(d.mask.Task)
	case masks.Fixed:
	}
	slot := &d.draws[number%int64(len(d.draws))]
	if *slot == nil {
		*slot = &draw{number: -1}
	}
	if drawn := *slot; drawn.number != number {
		plastic := d.mask.At(step, label)
		if d.listsHidden {
			d.list(&drawn.hidden, plastic.Hidden)
		} else {
			d.gate(&drawn.hidden, d.hidden, plastic.Rows, plastic.Hidden)
		}
		if d.mask.Kind == masks.Subnet && d.below != nil {
			drawn.hidden.inputs = append(drawn.hidden.inputs[:0], d.below.at(step, label).hidden.units...)
		}
		switch {
		case !d.isLast:
		case d.mask.Kind == masks.Subnet:
			// The same units open both layers, after the output bias.
			drawn.output.units = append(append(drawn.output.units[:0], 1), drawn.hidden.units...)
		default:
			d.gate(&drawn.output, d.output, plastic.Columns, plastic.Output)
		}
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
		copy(g.units[l.firstTile():], d.finder.Mark(units))
		return
	}
	if g.synapses == nil {
		g.synapses = make([]uint64, l.tiles()*l.rows)
	}
	members := d.finder.Mark(synapses)
	for tile := range g.units {
		firstUnit := (tile - l.firstTile()) * lanes
		if firstUnit < 0 {
			firstUnit = l.units
		}
		_, _, count := l.line(tile, 0)
		g.units[tile] = cutGates(g.synapses[tile*l.rows:][:l.rows], members, uint(firstUnit), uint(synapses.Total/l.rows), allLanes>>(lanes-count))
	}
}

// cutGates takes the open lanes of each gate from members, starting at the given bit and then
// stride bits further each time. It returns their union. Inlined, its loop would run out of registers.
//
//go:noinline
func cutGates(gates, members []uint64, bit, stride uint, open uint64) (union uint64) {
	for r := range gates {
		low, high := members[bit/64], members[bit/64+1]
		gate := bits.RotateLeft64(high^(high^low)&(allLanes<<(bit%64)), -int(bit)) & open
		gates[r] = gate
		union |= gate
		bit += stride
	}
	return union
}

// listRoom is the length that a tile's list passes in about one draw of 10⁹: six deviations above
// its mean. A list that does pass it grows.
func listRoom(fraction float64, rows int) float64 {
	mean := fraction * lanes * float64(rows)
	return mean + 6*math.Sqrt(mean) + 6
}

// list fills g from a subset of the hidden layer's synapses, in time proportional to its size.
func (d *drawer) list(g *gating, synapses masks.Subset) {
	if g.lists == nil {
		g.units, g.lists = make([]uint64, d.hidden.tiles()), make([][]uint32, d.hidden.tiles())
		for tile := range g.lists {
			g.lists[tile] = make([]uint32, int(listRoom(d.mask.Fractions[0], d.hidden.rows)))
		}
	}
	units, lists := g.units, g.lists
	for tile := range lists {
		units[tile], lists[tile] = 0, lists[tile][:0]
	}
	width := uint64(d.hidden.units)
	reciprocal := math.MaxUint64 / width
	inverse := d.finder.Invert(synapses)
	side := uint64(inverse.Side)
	for first := 0; first < synapses.Count; first += inverse.Side {
		rows, columns := inverse.Preimages(first, synapses.Count)
		for i, column := range columns[:len(rows)] {
			position := uint64(rows[i])*side + uint64(column)
			// This divides in a fraction of the time, but may come out one short.
			r, _ := bits.Mul64(position, reciprocal)
			unit := position - r*width
			if unit >= width {
				r, unit = r+1, unit-width
			}
			lists[unit/lanes] = append(lists[unit/lanes], uint32(r*lanes+unit%lanes))
			units[unit/lanes] |= 1 << (unit % lanes)
		}
	}
}

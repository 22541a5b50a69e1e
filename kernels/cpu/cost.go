package cpu

import (
	"github.com/gpurun/gpurun/internal/model/formula"
	"github.com/gpurun/gpurun/kernels/cpu/internal/interpreter"
	"github.com/gpurun/gpurun/kernels/cpu/internal/simd"
)

// This file charges a user's cost formula, on any path. Like all detail it feeds nothing back. Where
// most lanes of a row are written it takes whole rows. Scattered writes are first put on a list.

const (
	// listRows is the length of a tile's list, which shares a formula's calls among 256 writes.
	listRows = 4
	// crowdedWrites in a row cost about as much on a list as the whole row does.
	crowdedWrites = 6
)

// costMeter is a layer's cost formula.
type costMeter struct {
	// rows takes rows of a tile. If it reads only dw, they may be any rows.
	rows *program
	// listed takes a list, in which every variable has a value for each write. A tile's list is priced by
	// whichever worker fills it, so they take turns at the frames.
	listed *interpreter.Program
	frames chan *interpreter.Frame
	lists  []writeList
	// reads lists the variables other than dw.
	reads []formula.Op
	// totals has each synapse's, if those are kept.
	totals []float64
}

// writeList is writes to one tile that have not been priced.
type writeList struct {
	count     int
	variables interpreter.Variables
	synapses  []int
}

func (n *network) newCostMeter(l *layer, plasticTiles int) *costMeter {
	cost, c := l.rule.Specialize(l.rule.Charge.Cost), &costMeter{lists: make([]writeList, plasticTiles)}
	shapes := interpreter.Shapes{formula.Change: interpreter.Each}
	for variable := formula.Weight; int(variable) < formula.Variables; variable++ {
		if cost.Reads(variable) {
			c.reads, shapes[variable] = append(c.reads, variable), interpreter.Each
		}
	}
	listed := n.compile(cost, &shapes, &interpreter.Variables{}, chunkRows)
	c.listed, c.frames = listed.Program, make(chan *interpreter.Frame, len(listed.frames))
	c.listed.BeginStep()
	for _, frame := range listed.frames {
		c.frames <- frame
	}
	if c.reads != nil {
		c.rows = n.compileFor(l, cost)
	} else {
		c.rows = n.compile(cost, &shapes, &interpreter.Variables{}, chunkRows)
		c.rows.BeginStep()
	}
	if l.rule.Charge.PerSynapse {
		c.totals = make([]float64, plasticTiles*l.rows*lanes)
	}
	return c
}

// costListBytes bounds the memory of one tile's list.
const costListBytes = (formula.Variables*(listRows+1) + 2*listRows) * simd.RowBytes

// inTile returns the program that needs to know the tile, or nil.
func (c *costMeter) inTile() *program {
	if c == nil || c.reads == nil {
		return nil
	}
	return c.rows
}

// priceChunk is the cost's part of [layer.noteChunk].
func (l *layer) priceChunk(tile int, terms []simd.Term, writes []row, gates []uint64, own *scratch) {
	c, first := l.cost, terms[0].Row()
	areAdjacent := terms[len(terms)-1].Row()-first == len(terms)-1
	if c.totals == nil && (c.reads == nil || areAdjacent) && countOpen(gates) >= crowdedWrites*len(gates) {
		if c.reads != nil {
			l.beginChunk(tile, first, len(terms), own)
		}
		l.accounts[tile].Cost += l.costOfRows(first, writes, gates, own)
		return
	}
	for r, term := range terms {
		for lane := range simd.Open(gates[r]) {
			if write := writes[r][lane]; write != 0 {
				l.listWrite(tile, term.Row(), lane, write)
			}
		}
	}
}

// costOfRows prices a chunk of writes. If the formula reads more than dw, own has the chunk's variables.
func (l *layer) costOfRows(first int, writes []row, gates []uint64, own *scratch) float64 {
	if l.cost.reads == nil {
		first = 0
	}
	own.variables[formula.Change] = writes
	l.cost.rows.frames[own.worker].Run(own.costs[:len(writes)], first, &own.variables)
	return float64(l.simd.SumCosts(own.costs[:len(writes)], writes, gates))
}

// costOfOuter prices the outer product of some tiles' lanes and some values, for a formula of dw alone.
func (l *layer) costOfOuter(units []row, values []float32, own *scratch) (cost float64) {
	for i := range units {
		if l.simd.Largest(units[i:][:1]) == 0 {
			continue
		}
		for first := 0; first < len(values); first += chunkRows {
			writes := own.chunk[:min(chunkRows, len(values)-first)]
			l.simd.Outer(writes, &units[i], values[first:][:len(writes)])
			cost += l.costOfRows(0, writes, own.open, own)
		}
	}
	return cost
}

// costOfSample is costOfOuter for a sample's inputs. Those that are not listed are priced once for all.
func (l *layer) costOfSample(units []row, b *block, sample int, own *scratch) float64 {
	_, values := b.list(sample)
	cost := l.costOfOuter(units, values, own)
	if unlisted := b.rows - len(values); unlisted > 0 {
		own.factor[0] = b.background
		cost += float64(unlisted) * l.costOfOuter(units, own.factor[:], own)
	}
	return cost
}

// listWrite takes one write, which is not zero, and the variables of its synapse as they are now.
func (l *layer) listWrite(tile, r, lane int, write float32) {
	c, list := l.cost, &l.cost.lists[tile]
	if list.synapses == nil {
		list.synapses = make([]int, listRows*lanes)
		for _, variable := range append([]formula.Op{formula.Change}, c.reads...) {
			list.variables[variable] = simd.Rows(listRows)
		}
	}
	synapse := (tile*l.rows+r)*lanes + lane
	simd.Flat(list.variables[formula.Change])[list.count], list.synapses[list.count] = write, synapse
	for _, variable := range c.reads {
		at := [...]int{interpreter.ByRow: r, interpreter.ByLane: tile*lanes + lane, interpreter.Each: synapse}[l.formulas.shapes[variable]]
		simd.Flat(list.variables[variable])[list.count] = simd.Flat(l.formulas.variables[variable])[at]
	}
	if list.count++; list.count == listRows*lanes {
		l.priceList(tile)
	}
}

// priceList charges and empties a tile's list.
func (l *layer) priceList(tile int) {
	c, list := l.cost, &l.cost.lists[tile]
	if list.count == 0 {
		return
	}
	costs, frame := list.variables[formula.Change][:simd.RowsFor(list.count)], <-c.frames
	frame.Run(costs, 0, &list.variables)
	c.frames <- frame
	var sum float64
	for i, cost := range simd.Flat(costs)[:list.count] {
		if sum += float64(cost); c.totals != nil {
			c.totals[list.synapses[i]] += float64(cost)
		}
	}
	l.accounts[tile].Cost += sum
	list.count = 0
}

package cpu

import (
	"math/bits"

	"github.com/gpurun/gpurun/kernels/cpu/internal/simd"
)

// This file records the steps of the bounded path, and takes a unit through those that it has missed.

// spreadInputs sets values to all of the current sample's inputs, over the scale.
func (b *bounded) spreadInputs() {
	gain := float32(1 / b.scale)
	background := gain * b.inputs.background
	fill(b.values, background)
	top, bottom := max(background, 0), min(background, 0)
	terms, listed := b.inputs.list(b.sample)
	for i, term := range terms {
		v := gain * listed[i]
		b.values[term.Row()] = v
		top, bottom = max(top, v), min(bottom, v)
	}
	// The margin covers the rounding of an error times an input.
	const margin = 1 + 1.0/(1<<20)
	b.top, b.bottom = top*margin, bottom*margin
}

// addStep records a step that adds values times a sample's errors.
func (b *bounded) addStep(sample int) {
	for i := range b.backlogs {
		copy(b.backlogs[i][len(b.steps)][:], b.values[i*lanes:])
	}
	b.steps, b.unpaid = append(b.steps, simd.NewTerm(sample*b.delta.stride, float32(b.unpaid))), 0
}

// replay brings some units of a tile up to date. It takes what has reached the limit out of S, and
// lists it in own.moved.
func (b *bounded) replay(tile int, units uint64, limit float32, own *scratch) {
	columns, strips, bounds := simd.AsStrips(b.columnsOf(tile)), b.head/simd.StripLanes, &simd.AsBounds(b.bounds)[tile]
	errors, scale, held := &b.delta.rows[tile], float32(b.scale), 0.0
	own.moved = own.moved[:0]
	for lane := range simd.Open(units) {
		unit := tile*lanes + lane
		if b.hidden.held != nil {
			b.noteHeld(unit)
		}
		replayed, crossings := b.simd.Replay(
			columns[lane*strips:][:strips], b.steps, int(b.taken[unit]), &errors[lane], b.backlogs, limit, own.crossings, b.toNext(tile, units, lane))
		held += float64(replayed.Held)
		bounds.High[lane], bounds.Low[lane], b.taken[unit] = replayed.High, replayed.Low, uint8(len(b.steps))
		for _, crossing := range crossings {
			column := b.columnOf(unit)
			for i := range simd.Open(crossing.Lanes) {
				input := crossing.Row + i
				own.moved = append(own.moved, simd.Stair{Unit: int32(unit), Depth: int32(input), Error: scale * column[input]})
				column[input] = 0
			}
		}
	}
	b.hidden.accounts[tile].Held += held
}

// toNext returns the bytes from a unit's column to the one that the sweep is likely to replay next.
func (b *bounded) toNext(tile int, units uint64, lane int) int {
	const tilesAhead = 8
	next, step := tile, 1
	if b.backwards {
		step = -1
	}
	for units &^= 2<<lane - 1; units == 0; units = b.due[next] {
		if next += step; next < 0 || next == len(b.due) || next == tile+step*tilesAhead {
			return 0
		}
	}
	return (next-tile)*b.hidden.rows*simd.RowBytes + (bits.TrailingZeros64(units)-lane)*b.head*4
}

func (b *bounded) columnOf(unit int) []float32 {
	return simd.Flat(b.columnsOf(unit / lanes))[unit%lanes*b.head:][:b.head]
}

// noteHeld charges each synapse of a column for what it holds in the steps that it is about to replay.
func (b *bounded) noteHeld(unit int) {
	tile, lane, first := unit/lanes, unit%lanes, int(b.taken[unit])
	var errors [len(simd.Backlog{})]float32
	for s := first; s < len(b.steps); s++ {
		errors[s] = b.delta.rows[b.steps[s].Row()+tile][lane]
	}
	for input, v := range b.columnOf(unit) {
		var held float64
		for s, backlog := first, &b.backlogs[input/lanes]; s < len(b.steps); s++ {
			held += float64(b.steps[s].Value * simd.Abs(v))
			v += errors[s] * backlog[s][input%lanes]
		}
		b.hidden.held[(tile*b.hidden.rows+input)*lanes+lane] += held
	}
}

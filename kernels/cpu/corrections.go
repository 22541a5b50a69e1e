package cpu

import (
	"iter"

	"github.com/gpurun/gpurun/kernels/cpu/internal/simd"
)

// The paths that multiply a whole block by the weights as they were at its start must then correct
// each sample's drive for the steps before it. This file has the two ways in which they do.

// groupSize is how many samples take their correction for earlier groups together, so that
// the earlier errors are read from memory once for all of them.
const groupSize = 8

// correct adds to a sample's drive what the block's earlier steps have written, if each was an
// outer product: their errors, weighted by the Gram matrix.
func (s *stepper) correct(sample int, tiles tileRange) {
	// The drives of the earlier steps have already become their errors.
	rows, stride := s.drive.rows, s.drive.stride
	from := func(sample int) []row { return rows[sample*stride+tiles.first:] }
	groupStart := sample - sample%groupSize
	if sample > groupStart {
		s.simd.Mix(s.drive.of(sample, tiles), from(groupStart), stride, s.drive.gram[sample][groupStart:sample])
		return
	}
	for first := sample; sample > 0 && first < min(sample+groupSize, s.inputs.count); first += 4 {
		s.simd.Mix4(from(first), tiles.count(), from(0), stride, s.drive.gram[first:], sample)
	}
}

// corrections gathers what a few units at a time add to the drives of a block's later samples. It
// has a strip for each unit, for each group of simd.StripLanes samples.
type corrections [blockSize / simd.StripLanes][]simd.Strip

func newCorrections(plastic tileRange) (c corrections) {
	for group := range c {
		c[group] = simd.Strips(plastic.count() * lanes)
	}
	return c
}

// after yields the groups that hold any of count samples after the given one, each with its first sample.
func (c *corrections) after(sample, count int) iter.Seq2[int, []simd.Strip] {
	return func(yield func(int, []simd.Strip) bool) {
		for next := sample + 1; next < count; next = (next/simd.StripLanes + 1) * simd.StripLanes {
			if group := next / simd.StripLanes; !yield(group*simd.StripLanes, c[group]) {
				return
			}
		}
	}
}

// addTo adds the corrections for one of count samples to its drive in some tiles. It clears a group
// after its last sample.
func (c *corrections) addTo(rows []row, tiles tileRange, sample, count int) {
	drive, lane := simd.Flat(rows), uint(sample)%simd.StripLanes
	strips := c[sample/simd.StripLanes][tiles.first*lanes:][:len(drive)]
	for unit := 0; unit < len(drive); unit += 8 {
		d, s := (*[8]float32)(drive[unit:]), (*[8]simd.Strip)(strips[unit:])
		d[0], d[1], d[2], d[3] = d[0]+s[0][lane], d[1]+s[1][lane], d[2]+s[2][lane], d[3]+s[3][lane]
		d[4], d[5], d[6], d[7] = d[4]+s[4][lane], d[5]+s[5][lane], d[6]+s[6][lane], d[7]+s[7][lane]
	}
	if lane == simd.StripLanes-1 || sample == count-1 {
		clear(strips)
	}
}

// transpose gives a tile a row for each input and a lane for each sample, and total the sum of those rows.
func (b *block) transpose(tile []row, total *row, kernels *simd.Kernels) {
	fill(tile[0][:], b.background)
	for r := range b.rows {
		tile[r] = tile[0]
	}
	for sample := range b.count {
		terms, values := b.list(sample)
		setLane(tile, sample, terms, values)
		signs := b.tally(sample, kernels)
		total[sample] = float32(signs.Up - signs.Down)
	}
}

// setLane stores values in one lane of the rows of terms. Alone, its loop keeps to registers.
//
//go:noinline
func setLane(rows []row, lane int, terms []simd.Term, values []float32) {
	column, values := simd.Flat(rows)[lane:], values[:len(terms)]
	for i, term := range terms {
		column[term.Offset/4] = values[i]
	}
}

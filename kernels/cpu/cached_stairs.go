package cpu

import (
	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/kernels"
	"github.com/gpurun/gpurun/kernels/cpu/internal/simd"
	"github.com/gpurun/gpurun/kernels/cpu/internal/topk"
)

// This file is top-k over the layer on the cached path.

func (c *cached) selectWinners(step kernels.Span) {
	if c.hiddenRule.Winners != model.Staircase {
		c.stepwise.selectWinners(step)
	} else if !c.gated {
		c.climb(&c.stairs)
	}
}

// takeStairs lists the terms that any unit wins outright, and moves the winners' sums.
func (c *cached) takeStairs(won *topk.Staircase) {
	gain, sum := float32(1/c.scale), 0.0
	c.contested, c.centred, c.prefixes = c.contested[:0], c.centred[:0], append(c.prefixes[:0], 0)
	for i, floor := range won.Floors {
		if term := won.Terms[i]; i != won.Shared {
			c.contested = append(c.contested, simd.Contested{Offset: term.Offset, Value: gain * term.Value, Floor: floor})
			sum += float64(term.Value)
		} else {
			// The centre gives the background to all rows alike, so it is taken back from the listed ones.
			back := simd.Contested{Value: -gain * won.Background, Floor: floor}
			c.centred = append(c.centred, back)
			for _, listed := range won.Listed {
				back.Offset = listed.Offset
				c.contested = append(c.contested, back)
			}
			sum += float64(won.Background) * float64(won.Unlisted())
		}
		c.prefixes = append(c.prefixes, gain*float32(sum))
	}
	sums := simd.Flat(c.sums)
	for _, stair := range won.Stairs {
		sums[stair.Unit] += stair.Error * c.prefixes[stair.Depth]
	}
}

func (c *cached) writeTies(won *topk.Staircase) {
	errors := simd.Flat(c.delta.of(c.sample, c.plastic))
	for _, tie := range won.Ties {
		c.tied = won.AppendTied(c.tied[:0], tie)
		for i := range c.tied {
			c.tied[i].Value *= float32(1 / c.scale)
		}
		c.addTie(c.hidden.transient, tie.Unit, c.tied)
		simd.Flat(c.sums)[tie.Unit] += errors[tie.Unit] * sumOfTerms(c.tied)
	}
}

// addContested takes each strip of a tile only as deep as its largest error goes.
func (c *cached) addContested(tile int) {
	stored := simd.AsStrips(c.hidden.tile(c.hidden.transient, tile))
	errors := simd.AsStrips(c.delta.of(c.sample, tileRange{tile, tile + 1}))
	for strip := range errors {
		largest := largestOf(&errors[strip])
		c.simd.AddContested(stored[strip:], &errors[strip], wonBy(largest, c.contested), nil)
		// The centre must round as the rows do, or an empty cache would gain a residue to consolidate.
		if len(c.centred) > 0 && c.centred[0].Floor <= largest {
			c.simd.AddContested(simd.AsStrips(c.centres[tile:][:1])[strip:], &errors[strip], c.centred, nil)
		}
	}
}

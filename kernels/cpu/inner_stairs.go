package cpu

import (
	"sort"
	"time"

	"github.com/gpurun/gpurun/kernels"
	"github.com/gpurun/gpurun/kernels/cpu/internal/pool"
	"github.com/gpurun/gpurun/kernels/cpu/internal/simd"
	"github.com/gpurun/gpurun/kernels/cpu/internal/topk"
)

// innerStairs is top-k over an inner layer. Each unit wins the first so many of the ranked inputs, as
// on the path [stairs], but they are written at once. An inner layer's inputs have no background, so
// each term is one row. It sees no gated sample.
type innerStairs struct {
	*stepwise
	won      topk.Staircase
	outright []simd.Contested
	tied     []simd.Term
	// prefixes describes the first so many ranked inputs, for every depth.
	prefixes  []moments
	writeTask pool.Task
}

func newInnerStairs(w *stepwise) *innerStairs {
	s := &innerStairs{stepwise: w, outright: make([]simd.Contested, 0, w.hidden.rows), prefixes: make([]moments, w.hidden.rows+1)}
	s.won.Continuous, s.writeTask = true, s.writeTile
	return s
}

func (s *innerStairs) selectWinners(kernels.Span) { s.climb(&s.won) }

func (s *innerStairs) write(kernels.Span) {
	l := s.hidden
	s.outright = s.won.AppendOutright(s.outright[:0])
	for _, tie := range s.won.Ties {
		s.tied = s.won.AppendTied(s.tied[:0], tie)
		s.addTie(l.weights, tie.Unit, s.tied)
		s.chargeTie(int(tie.Unit), s.tied)
	}
	sumPrefixes(s.prefixes, s.won.Terms[:len(s.outright)])
	if l.accounts[0].Writes.Add(priceStairs(s.won.Stairs, s.prefixes)); l.wantsDetail() {
		l.noteStairs(s.won.Stairs, s.outright)
	}
	s.pool.Run(s.plastic.count(), time.Duration(len(s.outright))*rowTime, s.writeTask)
}

func (s *innerStairs) chargeTie(unit int, terms []simd.Term) {
	l, tile, lane := s.hidden, unit/lanes, unit%lanes
	for _, term := range terms {
		write := s.deltaOf(tile)[lane] * term.Value
		l.accounts[tile].Writes.Note(float64(write))
		l.noteDetail(tile, term.Row(), lane, write)
	}
}

// writeTile takes each strip only as deep as its largest error goes.
func (s *innerStairs) writeTile(_, tile int) {
	strips, errors := simd.AsStrips(s.hidden.tile(s.hidden.weights, tile)), simd.AsStrips(s.delta.rows[tile:][:1])
	for strip := range errors {
		s.simd.AddContested(strips[strip:], &errors[strip], wonBy(largestOf(&errors[strip]), s.outright), nil)
	}
}

// largestOf returns the largest [simd.Magnitude] in a strip.
func largestOf(errors *simd.Strip) (largest uint32) {
	for _, d := range errors {
		largest = max(largest, simd.Magnitude(d))
	}
	return largest
}

// wonBy returns the first terms, as far as an error of the given magnitude wins them.
func wonBy(magnitude uint32, terms []simd.Contested) []simd.Contested {
	return terms[:sort.Search(len(terms), func(i int) bool { return terms[i].Floor > magnitude })]
}

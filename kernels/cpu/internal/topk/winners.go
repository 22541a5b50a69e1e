package topk

import (
	"slices"

	"github.com/gpurun/gpurun/kernels/cpu/internal/simd"
)

// This file gives the result of a climb in the forms that writes need.

// Floors sets, for each term up to the deepest, the least [simd.Magnitude] of an error that wins it outright.
func (s *Staircase) Floors(floors []uint32) {
	floors = floors[:s.Deepest]
	clear(floors)
	var begin int32
	for i := 0; int(begin) < len(floors); i++ {
		l := &s.levels[i]
		// The quotient is rounded to one of its two neighbours, and the product is exact.
		floor := simd.Magnitude(float32(s.cut * l.inverse))
		floors[begin], begin = floor+uint32(oneIf(!(fromBits(floor)*l.magnitude > s.cut))), l.end
	}
	// Floors rise with depth, so a running maximum carries each through its level.
	var floor uint32
	for i := range floors {
		floor = max(floor, floors[i])
		floors[i] = floor
	}
}

// span returns the places of a level's terms.
func (s *Staircase) span(level int32) (begin, end int) {
	if level > 0 {
		begin = int(s.levels[level-1].end)
	}
	return begin, int(s.levels[level].end)
}

// AppendTied appends the inputs that a tie wins, each with its own row.
func (s *Staircase) AppendTied(terms []simd.Term, tie Tie) []simd.Term {
	first := len(terms)
	begin, end := s.span(tie.level)
	terms = append(terms, s.Terms[begin:end]...)
	withUnlisted := begin <= s.Shared && s.Shared < end
	if withUnlisted {
		terms = slices.Delete(terms, first+s.Shared-begin, first+s.Shared-begin+1)
	} else if int(tie.won) == end-begin {
		return terms
	}
	return s.picker.drawInputs(terms, first, &s.Inputs, withUnlisted, int(tie.won), s.lottery, s.kernels)
}

// Spell returns the ranked inputs that any unit wins, each with its own row, and sets each unit's
// depth: how many of them it wins, ties included.
func (s *Staircase) Spell(depths []int32) []simd.Term {
	clear(depths)
	end, deepest := s.Deepest, s.inputsBefore(int32(s.Deepest))
	for _, stair := range s.Stairs {
		depths[stair.Unit] = s.inputsBefore(stair.Depth)
	}
	for _, tie := range s.Ties {
		levelBegin, levelEnd := s.span(tie.level)
		depths[tie.Unit] = s.inputsBefore(int32(levelBegin)) + tie.won
		end, deepest = max(end, levelEnd), max(deepest, depths[tie.Unit])
	}
	terms := append(s.spelled[:0], s.Terms[:min(end, s.Shared)]...)
	if end > s.Shared {
		s.picker.rows = s.markUnlisted(s.picker.rows)
		terms = append(s.appendBackground(terms, s.picker.rows), s.Terms[s.Shared+1:end]...)
	}
	if len(s.Ties) > 0 {
		s.putFirst(terms, s.Ties[len(s.Ties)-1])
	}
	s.spelled = terms
	return terms[:deepest]
}

// putFirst moves the inputs that a tie wins to the front of their level, among spelled terms.
func (s *Staircase) putFirst(terms []simd.Term, tie Tie) {
	begin, _ := s.span(tie.level)
	tied, set := terms[s.inputsBefore(int32(begin)):][:s.levels[tie.level].size], resize(s.picker.rows, simd.RowsFor(s.Rows))
	clear(set)
	for _, term := range tied {
		flip(set, term.Row())
	}
	s.picker.draw(set, set, int(tie.won), s.lottery, s.kernels)
	front := 0
	for i, term := range tied {
		tied[i], tied[front] = tied[front], term
		front += oneIf(has(set, term.Row()))
	}
	s.picker.rows = set
}

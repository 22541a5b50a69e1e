package topk

import (
	"slices"

	"github.com/gpurun/gpurun/kernels/cpu/internal/simd"
)

// This file gives the result of a climb in the forms that writes need.

// span returns the places of the terms of a tie's level.
func (s *Staircase) span(tie Tie) (begin, end int) {
	level, _ := slices.BinarySearchFunc(s.levels, tie.end, func(l level, end int32) int { return int(l.end - end) })
	if level > 0 {
		begin = int(s.levels[level-1].end)
	}
	return begin, int(tie.end)
}

// AppendTied appends the inputs that a tie wins, each with its own row.
func (s *Staircase) AppendTied(terms []simd.Term, tie Tie) []simd.Term {
	first := len(terms)
	begin, end := s.span(tie)
	terms = append(terms, s.Terms[begin:end]...)
	if s.Shared < begin || s.Shared >= end {
		s.picker.putFirst(terms[first:], int(tie.won), s.lottery)
		return terms[:first+int(tie.won)]
	}
	terms = slices.Delete(terms, first+s.Shared-begin, first+s.Shared-begin+1)
	return s.picker.drawWithUnlisted(terms, first, &s.Inputs, int(tie.won), s.lottery, s.kernels)
}

// Spell returns the ranked inputs that any unit wins, each with its own row, and sets each unit's
// depth: how many of them it wins, ties included.
func (s *Staircase) Spell(depths []int32) []simd.Term {
	clear(depths)
	end, deepest := len(s.Floors), s.inputsBefore(int32(len(s.Floors)))
	for _, stair := range s.Stairs {
		depths[stair.Unit] = s.inputsBefore(stair.Depth)
	}
	for _, tie := range s.Ties {
		levelBegin, levelEnd := s.span(tie)
		depths[tie.Unit] = s.inputsBefore(int32(levelBegin)) + tie.won
		end, deepest = max(end, levelEnd), max(deepest, depths[tie.Unit])
	}
	terms := append(s.spelled[:0], s.Terms[:min(end, s.Shared)]...)
	if end > s.Shared {
		s.picker.rows = s.markUnlisted(s.picker.rows)
		terms = append(s.appendBackground(terms, s.picker.rows), s.Terms[s.Shared+1:end]...)
	}
	if len(s.Ties) > 0 {
		last := s.Ties[len(s.Ties)-1]
		begin, end := s.span(last)
		s.picker.putFirst(terms[s.inputsBefore(int32(begin)):s.inputsBefore(int32(end))], int(last.won), s.lottery)
	}
	s.spelled = terms
	return terms[:deepest]
}

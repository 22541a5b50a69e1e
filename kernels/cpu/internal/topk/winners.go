package topk

import (
	"slices"

	"github.com/gpurun/gpurun/kernels/cpu/internal/simd"
)

// This file gives the result of a climb in the forms that writes need.

// AppendTied appends the inputs that a tie wins, each with its own row.
func (s *Staircase) AppendTied(terms []simd.Term, tie Tie) []simd.Term {
	first, begin, end := len(terms), int(endOf(s.levels[:tie.level])), int(s.levels[tie.level].end)
	terms = append(terms, s.Terms[begin:end]...)
	if s.Shared < begin || s.Shared >= end {
		s.picker.putFirst(terms[first:], int(tie.won), s.lottery)
		return terms[:first+int(tie.won)]
	}
	terms = slices.Delete(terms, first+s.Shared-begin, first+s.Shared-begin+1)
	return s.picker.drawWithUnlisted(terms, first, &s.Inputs, int(tie.won), s.lottery, s.kernels)
}

// AppendOutright appends the inputs that any unit wins outright, each with its own row and its floor.
func (s *Staircase) AppendOutright(list []simd.Contested) []simd.Contested {
	for i, floor := range s.Floors {
		if i != s.Shared {
			list = append(list, simd.Contested{Offset: s.Terms[i].Offset, Value: s.Terms[i].Value, Floor: floor})
			continue
		}
		s.picker.rows = s.markUnlisted(s.picker.rows)
		for word, gate := range s.picker.rows {
			for lane := range simd.Open(gate) {
				list = append(list, simd.Contested{Offset: uint32(word*simd.Lanes+lane) * simd.RowBytes, Value: s.Background, Floor: floor})
			}
		}
	}
	return list
}

package masks

import (
	"math"

	"github.com/gpurun/gpurun/internal/random"
)

// Subset is Count of the positions 0 to Total-1.
//
// A random subset holds the positions that a keyed permutation sends below Count. Its size
// is exact, and a GPU thread can test one position without knowing any other.
type Subset struct {
	Count, Total int
	// Random is false for the Count positions from First on, which wrap round after the last.
	Random bool
	First  int
	// Key seeds the permutation.
	Key uint64
}

func (s Subset) shuffle() random.Shuffle { return random.NewShuffle(random.Key(s.Key), s.Total) }

// Contains reports whether position is in the subset.
func (s Subset) Contains(position int) bool {
	if !s.Random || s.Count == s.Total {
		if position < s.First {
			position += s.Total
		}
		return position-s.First < s.Count
	}
	return s.shuffle().Image(position) < s.Count
}

// Mark sets the bit of every member and clears the rest, in time proportional to Count.
// It returns scratch, grown if need be, for the next call.
func (s Subset) Mark(bits []uint64, scratch []uint32) []uint32 {
	clear(bits)
	if !s.Random || s.Count == s.Total {
		end := s.First + s.Count
		markRange(bits, s.First, min(end, s.Total))
		markRange(bits, 0, end-s.Total)
		return scratch
	}
	inverse := s.shuffle().Invert(scratch)
	for first := 0; first < s.Count; first += inverse.Side {
		rows, columns := inverse.Preimages(first, s.Count)
		for i, row := range rows {
			position := uint(row)*uint(inverse.Side) + uint(columns[i])
			bits[position/64] |= 1 << (position % 64)
		}
	}
	return inverse.Memory
}

// markRange sets the bits from first up to end.
func markRange(bits []uint64, first, end int) {
	for first < end {
		count := min(64-first%64, end-first)
		bits[first/64] |= math.MaxUint64 >> (64 - count) << (first % 64)
		first += count
	}
}

// Package topk finds the winners of a selection, exactly, in the order that package masks
// defines: by magnitude, then by ticket.
package topk

import (
	"math"
)

// Selector picks the largest of any magnitudes. Its zero value is ready for use.
type Selector struct {
	keys []uint64
}

// Largest calls win for each of the k largest magnitudes, ties going to the lowest tickets.
// It leaves out winners of magnitude zero, which write nothing. It returns the k-th magnitude, or 0 for no k.
func (s *Selector) Largest(magnitudes []float64, k int, ticket func(i int) uint64, win func(i int)) float64 {
	if k == 0 {
		return 0
	}
	// The bits of magnitudes sort as the magnitudes do, with NaN on top.
	s.keys = resize(s.keys, len(magnitudes))
	for i, magnitude := range magnitudes {
		s.keys[i] = math.Float64bits(magnitude)
	}
	cut := nth(s.keys, len(s.keys)-k)
	tiesCanWin := cut != 0
	tickets := s.keys[:0]
	for i, magnitude := range magnitudes {
		if key := math.Float64bits(magnitude); key > cut {
			win(i)
			k--
		} else if key == cut && tiesCanWin {
			tickets = append(tickets, ticket(i))
		}
	}
	if !tiesCanWin {
		return 0
	}
	lastTicket := nth(tickets, k-1)
	for i, magnitude := range magnitudes {
		if math.Float64bits(magnitude) == cut && ticket(i) <= lastTicket {
			win(i)
		}
	}
	return math.Float64frombits(cut)
}

// nth reorders keys so that keys[n] is in its sorted place, none before it larger and none
// after it smaller, and returns it.
func nth(keys []uint64, n int) uint64 {
	for len(keys) > 1 {
		a, b, c := keys[0], keys[len(keys)/2], keys[len(keys)-1]
		pivot := max(min(a, b), min(max(a, b), c))
		below := partition(keys, pivot)
		switch {
		case n < below:
			keys = keys[:below]
		case below > 0:
			keys, n = keys[below:], n-below
		case pivot == math.MaxUint64:
			return pivot
		default:
			// The pivot is the smallest key: split off its equals.
			equal := partition(keys, pivot+1)
			if n < equal {
				return pivot
			}
			keys, n = keys[equal:], n-equal
		}
	}
	return keys[0]
}

// partition moves the keys below pivot to the front and counts them. It has no branch that
// depends on the data, as half of those would be mispredicted.
func partition(keys []uint64, pivot uint64) int {
	below := 0
	for i, key := range keys {
		keys[i], keys[below] = keys[below], key
		below += oneIf(key < pivot)
	}
	return below
}

// oneIf compiles to an instruction that sets a register, not to a branch.
func oneIf(condition bool) int {
	if condition {
		return 1
	}
	return 0
}

// resize returns a buffer of the given length, with any contents.
func resize[T any](buffer []T, length int) []T {
	if length > cap(buffer) {
		// The spare room keeps growth rare.
		return make([]T, length, length+length/4)
	}
	return buffer[:length]
}

// accumulate replaces each count by the sum of all up to its own.
func accumulate(counts []int32) {
	var total int32
	for ; len(counts) > 4; counts = counts[4:] {
		first := total + counts[0]
		second := first + counts[1]
		third := second + counts[2]
		total = third + counts[3]
		counts[0], counts[1], counts[2], counts[3] = first, second, third, total
	}
	for i, count := range counts {
		total += count
		counts[i] = total
	}
}

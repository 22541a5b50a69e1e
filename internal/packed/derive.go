package packed

import (
	"encoding/binary"
	"math/bits"
	"slices"
	"unsafe"
)

// WithLabels returns the samples whose labels are at least low and below high, in their order.
// It shares their records.
func (s *Samples) WithLabels(low, high int) *Samples {
	picked := New(s.inputs)
	picked.pages = slices.Clone(s.pages)
	for _, at := range s.entries {
		if label := int(at.label); label >= low && label < high {
			picked.entries = append(picked.entries, at)
		}
	}
	return picked
}

// Subsample returns at most so many samples from all over the list, always the same ones. It shares
// their records.
func (s *Samples) Subsample(most int) *Samples {
	// A large prime visits no sample twice, and does not fall in step with labels that take turns.
	const stride = 2654435761
	picked := New(s.inputs)
	picked.pages = slices.Clone(s.pages)
	for i := range int64(min(most, s.Len())) {
		picked.entries = append(picked.entries, s.entries[i*stride%int64(s.Len())])
	}
	return picked
}

const entrySize = int(unsafe.Sizeof(entry{}))

// Footprint returns the bytes of the records and their index, which a copy would take.
func (s *Samples) Footprint() int {
	bytes := len(s.entries) * entrySize
	for _, at := range s.entries {
		bytes += s.recordSize(at)
	}
	return bytes
}

// Permuted returns a copy in which input i of each sample is input order[i] of the original.
func (s *Samples) Permuted(order []int) *Samples {
	p := permuter{place: make([]uint32, s.inputs), values: make([]uint32, s.inputs), words: make([]uint64, s.bitmapSize()/8)}
	for place, input := range order {
		p.place[input] = uint32(place)
	}
	permuted := New(s.inputs)
	permuted.entries = slices.Clone(s.entries)
	for sample := range permuted.entries {
		at := &permuted.entries[sample]
		size := s.recordSize(*at)
		page := permuted.room(size)
		used := len(permuted.pages[page])
		permuted.pages[page] = permuted.pages[page][:used+size]
		at.page, at.offset = uint16(page), uint32(used)
		p.scatter(s.Record(sample))
		p.gather(permuted.Record(sample))
	}
	return permuted
}

// permuter moves one record at a time, and touches only the inputs that are not zero.
type permuter struct {
	// place has the new position of each input.
	place []uint32
	// words is the new bitmap, and values has the stored bits at each position that it marks.
	words  []uint64
	values []uint32
}

func (p *permuter) scatter(from Record) {
	places, words, values, stored := p.place, p.words, p.values, from.Values
	next := 0
	for i := range words {
		for word := binary.LittleEndian.Uint64(from.Bitmap[8*i:]); word != 0; word &= word - 1 {
			place := places[64*i+bits.TrailingZeros64(word)]
			words[place/64] |= 1 << (place % 64)
			if from.Floats {
				values[place] = binary.LittleEndian.Uint32(stored[4*next:])
			} else {
				values[place] = uint32(stored[next])
			}
			next++
		}
	}
}

// gather fills a record, and clears the bitmap for the next.
func (p *permuter) gather(to Record) {
	values, stored := p.values, to.Values
	next := 0
	for i, word := range p.words {
		binary.LittleEndian.PutUint64(to.Bitmap[8*i:], word)
		for ; word != 0; word &= word - 1 {
			value := values[64*i+bits.TrailingZeros64(word)]
			if to.Floats {
				binary.LittleEndian.PutUint32(stored[4*next:], value)
			} else {
				stored[next] = byte(value)
			}
			next++
		}
	}
	clear(p.words)
}

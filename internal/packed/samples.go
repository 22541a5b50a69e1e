// Package packed stores samples without their zeros.
//
// A sample's record is a bitmap of its non-zero inputs, in little-endian 64-bit words, followed
// by their values: bytes if all are whole numbers up to 255, and little-endian float32 otherwise.
// A record depends on nothing but the values, so checksums are taken over records.
package packed

import (
	"encoding/binary"
	"math"
	"slices"
)

// pageSize is the largest step in which storage grows. Pages never move, so loading needs no
// more memory than the result does.
const pageSize = 4 << 20

// Samples is a list of labelled samples.
type Samples struct {
	inputs  int
	entries []entry
	pages   [][]byte
	size    int
}

// entry locates a record.
type entry struct {
	offset, count, label uint32
	page                 uint16
	floats               bool
}

// New returns an empty list of samples with this many inputs each.
func New(inputs int) *Samples { return &Samples{inputs: inputs} }

// Inputs returns the number of values in a sample.
func (s *Samples) Inputs() int { return s.inputs }

// Len returns the number of samples.
func (s *Samples) Len() int { return len(s.entries) }

// Size returns the bytes that Append has allocated for records.
func (s *Samples) Size() int { return s.size }

// Label returns a sample's label.
func (s *Samples) Label(sample int) int { return int(s.entries[sample].label) }

// SetLabel changes a sample's label.
func (s *Samples) SetLabel(sample, label int) { s.entries[sample].label = uint32(label) }

// Append adds a sample with label 0. Its values must be finite.
func (s *Samples) Append(values []float32) {
	page := s.room(s.bitmapSize() + 4*s.inputs)
	used := len(s.pages[page])
	record := s.pages[page][used:cap(s.pages[page])]
	count, exact := packBytes(record[:s.bitmapSize()], record[s.bitmapSize():], values)
	if !exact {
		packFloats(record[s.bitmapSize():], values)
	}
	added := entry{offset: uint32(used), count: uint32(count), page: uint16(page), floats: !exact}
	s.pages[page] = s.pages[page][:used+s.recordSize(added)]
	s.entries = append(s.entries, added)
}

// room returns a page that has this many bytes free.
func (s *Samples) room(need int) int {
	last := len(s.pages) - 1
	if last >= 0 && cap(s.pages[last])-len(s.pages[last]) >= need {
		return last
	}
	size := max(8*need, min(s.size, pageSize))
	s.pages = append(s.pages, make([]byte, 0, size))
	s.size += size
	return last + 1
}

// packBytes writes the bitmap and the non-zero values as bytes, and reports whether they fitted.
// It has no branch on the values, since zeros come too irregularly to be predicted.
func packBytes(bitmap, packed []byte, values []float32) (count int, exact bool) {
	var lost uint32
	for first := 0; first < len(values); first += 64 {
		var word uint64
		for i, value := range values[first:min(first+64, len(values))] {
			narrow := byte(int32(value))
			magnitude := math.Float32bits(value) << 1 // without the sign, so that -0 is 0
			nonZero := (uint64(magnitude) + math.MaxUint32) >> 32
			lost |= (math.Float32bits(byteValues[narrow]) ^ math.Float32bits(value)) & -uint32(nonZero)
			word |= nonZero << (i & 63)
			packed[count] = narrow
			count += int(nonZero)
		}
		binary.LittleEndian.PutUint64(bitmap[first/8:], word)
	}
	return count, lost == 0
}

func packFloats(packed []byte, values []float32) {
	for _, value := range values {
		if value != 0 {
			binary.LittleEndian.PutUint32(packed, math.Float32bits(value))
			packed = packed[4:]
		}
	}
}

// byteValues converts faster than the instruction does.
var byteValues = func() (table [256]float32) {
	for i := range table {
		table[i] = float32(i)
	}
	return table
}()

// Prefetch reads a byte from each of the first cache lines of some samples, and returns
// their sum so that the reads are not optimised away.
//
//go:noinline
func (s *Samples) Prefetch(samples []int32) (sum byte) {
	const line, together = 64, 64
	var records [together][]byte
	// The shorter a loop is, the more of its misses overlap.
	for group := range slices.Chunk(samples, together) {
		for _, sample := range group {
			sum += byte(s.entries[sample].count)
		}
		for i, sample := range group {
			records[i] = s.record(s.entries[sample])
		}
		for i := range group {
			sum += records[i][0]
		}
		// A fixed count has no branch to mispredict; the hardware follows a longer record.
		for _, record := range records[:len(group)] {
			last := len(record) - 1
			sum += record[min(line, last)] + record[min(2*line, last)] + record[min(3*line, last)] + record[min(4*line, last)]
		}
	}
	return sum
}

// Partition splits the samples in two, keeping their order and sharing their records.
func (s *Samples) Partition(chosen []bool) (others, picked *Samples) {
	others, picked = New(s.inputs), New(s.inputs)
	others.pages, picked.pages = slices.Clone(s.pages), slices.Clone(s.pages)
	for sample, at := range s.entries {
		if chosen[sample] {
			picked.entries = append(picked.entries, at)
		} else {
			others.entries = append(others.entries, at)
		}
	}
	return others, picked
}

func (s *Samples) bitmapSize() int { return (s.inputs + 63) >> 6 << 3 }

func (s *Samples) recordSize(at entry) int {
	if at.floats {
		return s.bitmapSize() + 4*int(at.count)
	}
	return s.bitmapSize() + int(at.count)
}

func (s *Samples) record(at entry) []byte { return s.pages[at.page][at.offset:][:s.recordSize(at)] }

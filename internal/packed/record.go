package packed

import (
	"encoding/binary"
	"math"
	"math/bits"
)

// Record is one sample as it is stored. It shares the memory of its list, and must not be changed.
type Record struct {
	// Bitmap has a bit for each input that is not zero, and Values has those inputs.
	Bitmap, Values []byte
	// Floats is set if a value takes four bytes, not one.
	Floats bool
}

// Record returns a sample's record.
func (s *Samples) Record(sample int) Record {
	at := s.entries[sample]
	record := s.record(at)
	return Record{record[:s.bitmapSize()], record[s.bitmapSize():], at.floats}
}

// Decode writes the values, and returns how many there are.
func (r Record) Decode(values []float32) int {
	if !r.Floats {
		for i, value := range r.Values {
			values[i] = byteValues[value]
		}
		return len(r.Values)
	}
	values = values[:len(r.Values)/4]
	for i := range values {
		values[i] = math.Float32frombits(binary.LittleEndian.Uint32(r.Values[4*i:]))
	}
	return len(values)
}

// NonZero writes the positions, ascending, and the values of a sample's non-zero inputs,
// and returns how many there are.
func (s *Samples) NonZero(sample int, positions []int32, values []float32) int {
	record, count := s.Record(sample), 0
	for first := 0; first < 8*len(record.Bitmap); first += 64 {
		for word := binary.LittleEndian.Uint64(record.Bitmap[first/8:]); word != 0; word &= word - 1 {
			positions[count] = int32(first + bits.TrailingZeros64(word))
			count++
		}
	}
	return record.Decode(values)
}

// Handle is the underlying type of dataset.Split. Converting a split to it lets a device read
// the records, which the public API does not show.
type Handle struct{ samples *Samples }

// Handle returns a handle of s.
func (s *Samples) Handle() *Handle { return &Handle{s} }

// Samples returns what the handle stands for.
func (h *Handle) Samples() *Samples { return h.samples }

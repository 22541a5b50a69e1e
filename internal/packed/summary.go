package packed

import (
	"bufio"
	"crypto/sha256"
	"encoding/binary"
	"math"
)

// Summary is all that needs a pass over a data set.
type Summary struct {
	// Mean and Density are those of the training values.
	Mean, Density float64
	// Smallest, Largest and Whole describe the values of both splits.
	Smallest, Largest float64
	Whole             bool
	Checksum          [sha256.Size]byte
}

// Summarise describes two splits, neither of them empty.
func Summarise(train, validation *Samples) Summary {
	summary := Summary{Smallest: math.Inf(1), Largest: math.Inf(-1), Whole: true, Checksum: checksum(train, validation)}
	summary.include(validation)
	sum, nonZero := summary.include(train)
	values := float64(train.Len()) * float64(train.inputs)
	summary.Mean, summary.Density = sum/values, float64(nonZero)/values
	return summary
}

// include widens the range to a split's values, and returns their sum and how many are not zero.
func (s *Summary) include(samples *Samples) (sum float64, nonZero int64) {
	for _, at := range samples.entries {
		packed := samples.record(at)[samples.bitmapSize():]
		if int(at.count) < samples.inputs {
			s.widen(0, 0)
		}
		if at.floats {
			sum += s.includeFloats(packed)
		} else if at.count > 0 {
			sum += s.includeBytes(packed)
		}
		nonZero += int64(at.count)
	}
	return sum, nonZero
}

func (s *Summary) includeBytes(packed []byte) float64 {
	sum, low, high := 0, math.MaxUint8, 0
	for _, value := range packed {
		sum, low, high = sum+int(value), min(low, int(value)), max(high, int(value))
	}
	s.widen(float64(low), float64(high))
	return float64(sum)
}

func (s *Summary) includeFloats(packed []byte) (sum float64) {
	for ; len(packed) >= 4; packed = packed[4:] {
		value := float64(math.Float32frombits(binary.LittleEndian.Uint32(packed)))
		sum += value
		s.widen(value, value)
		s.Whole = s.Whole && value == math.Trunc(value)
	}
	return sum
}

func (s *Summary) widen(low, high float64) {
	if low < s.Smallest {
		s.Smallest = low
	}
	if high > s.Largest {
		s.Largest = high
	}
}

// checksum is part of the identity of stored runs, so it must never change. It hashes a version
// line, then for each split its samples and inputs as little-endian uint64, and for each sample
// its label as a little-endian uint32, the width of its values (1 or 4) as a byte, and its record.
func checksum(splits ...*Samples) (sum [sha256.Size]byte) {
	hash := sha256.New()
	buffered := bufio.NewWriterSize(hash, 1<<16)
	write := func(data []byte) { _, _ = buffered.Write(data) } // a hash never fails
	write([]byte("gpurun data 1\n"))
	var head [5]byte
	for _, samples := range splits {
		write(binary.LittleEndian.AppendUint64(nil, uint64(samples.Len())))
		write(binary.LittleEndian.AppendUint64(nil, uint64(samples.inputs)))
		for _, at := range samples.entries {
			binary.LittleEndian.PutUint32(head[:], at.label)
			head[4] = 1
			if at.floats {
				head[4] = 4
			}
			write(head[:])
			write(samples.record(at))
		}
	}
	_ = buffered.Flush()
	return [sha256.Size]byte(hash.Sum(nil))
}

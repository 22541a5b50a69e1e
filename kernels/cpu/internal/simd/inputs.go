package simd

import (
	"encoding/binary"
	"math/bits"

	"github.com/gpurun/gpurun/internal/model"
)

// inputsKernels are the inner loops of the preparation of samples.
type inputsKernels struct {
	findOnes func(positions []int32, bitmap []byte, table *onesTable) int
	widen    func(values []float32, bytes []byte)
	ToTerms  func(terms []Term, values []float32, positions []int32, scale, mean float64, background float32)
	Collect  func(twins []Twin, counts []int32, tile []Row, listing []uint64, chosen uint64) int
}

// SparePositions is how far FindOnes may write beyond the positions that it finds.
const SparePositions = 8

// onesTable lists the positions of the ones in each byte, and has the size of as many int32.
type onesTable struct {
	positions [256][8]uint8
	bytes     [256]uint8
}

var onesOfBytes = func() *onesTable {
	t := new(onesTable)
	for value := range t.positions {
		for position := range Open(uint64(value)) {
			t.positions[value][t.bytes[value]/4] = uint8(position)
			t.bytes[value] += 4
		}
	}
	return t
}()

// FindOnes writes the positions of the ones in a bitmap of little-endian 64-bit words, and
// counts them.
func (k *Kernels) FindOnes(positions []int32, bitmap []byte) int {
	return k.findOnes(positions, bitmap, onesOfBytes)
}

func findOnes(positions []int32, bitmap []byte, _ *onesTable) (count int) {
	for first := 0; first < len(bitmap); first += 8 {
		for position := range Open(binary.LittleEndian.Uint64(bitmap[first:])) {
			positions[count] = int32(8*first + position)
			count++
		}
	}
	return count
}

// Widen converts bytes to values.
func (k *Kernels) Widen(values []float32, bytes []byte) {
	// The assembly needs one whole vector.
	const widest = 16
	if len(bytes) < widest {
		widen(values, bytes)
		return
	}
	k.widen(values[:len(bytes)], bytes)
}

func widen(values []float32, bytes []byte) {
	for i, value := range bytes {
		values[i] = float32(value)
	}
}

// toTerms turns a multiple of four stored values into inputs, in place, and makes terms of
// their differences from background.
func toTerms(terms []Term, values []float32, positions []int32, scale, mean float64, background float32) {
	data := model.Samples{Scale: scale, Mean: mean}
	for i, stored := range values {
		values[i] = data.Input(stored)
		terms[i] = NewTerm(int(positions[i]), values[i]-background)
	}
}

// collect empties the pairs of rows of tile that have a lane in listing, and makes a twin of each
// such lane that is chosen. It counts each pair's twins, and returns their total.
func collect(twins []Twin, counts []int32, tile []Row, listing []uint64, chosen uint64) (total int) {
	for pair, gate := range listing[:len(counts)] {
		rows := tile[2*pair:][:2]
		for lane := range Open(gate & chosen) {
			twins[total] = Twin{uint32(lane) * RowBytes, [2]float32{rows[0][lane], rows[1][lane]}}
			total++
		}
		if counts[pair] = int32(bits.OnesCount64(gate & chosen)); gate != 0 {
			clear(rows)
		}
	}
	return total
}

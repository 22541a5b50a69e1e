package packed

import (
	"encoding/binary"
	"math/bits"
	"unsafe"
)

// eight holds eight positions, two to a word, so that one addition moves two of them.
type eight [4]uint64

// twice puts a number in both halves of a word.
const twice = 1<<32 | 1

// onesOf lists the positions of the ones in each byte, and countOf counts them.
var onesOf, countOf = func() (ones [256]eight, counts [256]uint8) {
	for value := range ones {
		for rest := value; rest != 0; rest &= rest - 1 {
			(*[8]int32)(unsafe.Pointer(&ones[value]))[counts[value]] = int32(bits.TrailingZeros(uint(rest)))
			counts[value]++
		}
	}
	return ones, counts
}()

// expand writes the positions of a bitmap's ones, and may overwrite what follows them. It writes
// eight for every byte, and lets the next byte overwrite the spare ones: a loop over the ones
// themselves would mispredict its end in every word.
func expand(bitmap []byte, positions []int32) {
	count := 0
	for first := 0; len(bitmap) >= 8; first, bitmap = first+64, bitmap[8:] {
		word := binary.LittleEndian.Uint64(bitmap)
		if word == 0 {
			continue
		}
		if count+64 > len(positions) {
			for ; word != 0; word, count = word&(word-1), count+1 {
				positions[count] = int32(first + bits.TrailingZeros64(word))
			}
			continue
		}
		count += expandWord((*[8]byte)(bitmap), uint64(first)*twice, (*[64]int32)(positions[count:]))
	}
}

func expandWord(word *[8]byte, offset uint64, positions *[64]int32) int {
	var count uint
	for _, value := range word {
		// Before the last byte there are at most 56 ones, so all eight fit.
		from, to := &onesOf[value], (*eight)(unsafe.Pointer(&positions[count%64]))
		to[0] = from[0] + offset
		to[1] = from[1] + offset
		to[2] = from[2] + offset
		to[3] = from[3] + offset
		count, offset = count+uint(countOf[value]), offset+8*twice
	}
	return int(count)
}

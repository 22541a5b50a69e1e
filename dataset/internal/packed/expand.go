package packed

import (
	"encoding/binary"
	"math/bits"
)

// groupBytes of a bitmap have 256 bits, so a byte can name each of them.
const groupBytes = 32

// eachByte puts a number in all bytes of a word.
const eachByte = 0x0101010101010101

// onesTable lists the positions of the ones in each byte, one to a byte, and counts them.
type onesTable struct {
	ones   [256]uint64
	counts [256]uint8
}

var onesOf = func() *onesTable {
	t := new(onesTable)
	for value := range t.ones {
		for rest := value; rest != 0; rest &= rest - 1 {
			t.ones[value] |= uint64(bits.TrailingZeros(uint(rest))) << (8 * t.counts[value])
			t.counts[value]++
		}
	}
	return t
}()

// places holds the positions of the ones in a group, with room for list to overshoot.
type places [8*groupBytes + 8]byte

// list finds the ones in a bitmap's first group, and counts them. It writes eight positions for
// every byte, and lets the next byte overwrite the spare ones: a loop over the ones themselves
// would mispredict its end in every word.
func (p *places) list(bitmap []byte) int {
	var count uint
	table := onesOf
	put := func(value byte, first uint64) {
		// At most 248 ones come before a byte. Saying so spares a bounds check.
		binary.LittleEndian.PutUint64(p[count%256:], table.ones[value]+first)
		count += uint(table.counts[value])
	}
	bitmap = bitmap[:min(len(bitmap), groupBytes)]
	for i, first := 0, uint64(0); i < len(bitmap)-3; i, first = i+4, first+32*eachByte {
		put(bitmap[i], first)
		put(bitmap[i+1], first+8*eachByte)
		put(bitmap[i+2], first+16*eachByte)
		put(bitmap[i+3], first+24*eachByte)
	}
	return int(count)
}

// expand writes the positions of a bitmap's ones, of which there are as many as positions.
func expand(bitmap []byte, positions []int32) {
	var group places
	for first := 0; len(positions) > 0; first += 8 * groupBytes {
		count := group.list(bitmap[first/8:])
		widen(positions, group[:count], int32(first))
		positions = positions[count:]
	}
}

// widen sets numbers to bytes plus first.
func widen(numbers []int32, bytes []byte, first int32) {
	i, numbers := 0, numbers[:len(bytes)]
	for ; i < len(bytes)-3; i += 4 {
		numbers[i], numbers[i+1] = first+int32(bytes[i]), first+int32(bytes[i+1])
		numbers[i+2], numbers[i+3] = first+int32(bytes[i+2]), first+int32(bytes[i+3])
	}
	for ; i < len(bytes); i++ {
		numbers[i] = first + int32(bytes[i])
	}
}

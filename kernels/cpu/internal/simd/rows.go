package simd

import (
	"iter"
	"math"
	"math/bits"
	"unsafe"
)

const cacheLine = 64

// Rows returns zeroed rows that start on a cache line.
func Rows(count int) []Row {
	values := make([]float32, (count+1)*Lanes)
	skip := -uintptr(unsafe.Pointer(&values[0])) % cacheLine / 4
	preferHugePages(Bytes(values))
	return unsafe.Slice((*Row)(unsafe.Pointer(&values[skip])), count)
}

// Flat returns the values of rows, in the same memory.
func Flat(rows []Row) []float32 {
	return unsafe.Slice((*float32)(unsafe.Pointer(unsafe.SliceData(rows))), len(rows)*Lanes)
}

// Bytes returns the memory of a slice whose elements hold no pointers.
func Bytes[T any](values []T) []byte {
	var element T
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), len(values)*int(unsafe.Sizeof(element)))
}

// RowsFor returns the number of rows that count values fill.
func RowsFor(count int) int { return (count + Lanes - 1) / Lanes }

// Abs returns the magnitude of v.
func Abs(v float32) float32 { return math.Float32frombits(math.Float32bits(v) &^ (1 << 31)) }

// Open yields the lanes whose bits are set in gate.
func Open(gate uint64) iter.Seq[int] {
	return func(yield func(int) bool) {
		for rest := gate; rest != 0 && yield(bits.TrailingZeros64(rest)%Lanes); {
			rest &= rest - 1
		}
	}
}

// AsRows is the reverse of [Flat].
func AsRows(values []float32) []Row {
	return unsafe.Slice((*Row)(unsafe.Pointer(unsafe.SliceData(values))), len(values)/Lanes)
}

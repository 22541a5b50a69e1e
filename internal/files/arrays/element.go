package arrays

import (
	"encoding/binary"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/x448/float16"
)

// Kinds of element, by NumPy's letters.
const (
	boolean  = 'b'
	unsigned = 'u'
	signed   = 'i'
	floating = 'f'
	ascii    = 'S'
	unicode  = 'U'
)

// element is the type of an array's values.
type element struct {
	kind      byte
	size      int
	bigEndian bool
}

func (e element) isText() bool { return e.kind == ascii || e.kind == unicode }

// String returns NumPy's name for the type.
func (e element) String() string {
	switch e.kind {
	case boolean:
		return "bool"
	case ascii, unicode:
		return "text"
	}
	return map[byte]string{unsigned: "uint", signed: "int", floating: "float"}[e.kind] + strconv.Itoa(8*e.size)
}

// makeLittleEndian reorders whole elements in place.
func (e element) makeLittleEndian(raw []byte) {
	width := e.size
	if e.kind == unicode {
		width = 4
	}
	if !e.bigEndian || width == 1 || e.kind == ascii {
		return
	}
	for ; len(raw) > 0; raw = raw[width:] {
		slices.Reverse(raw[:width])
	}
}

// decode converts little-endian numbers. Each type has a loop of its own, as whole data sets pass here.
func decode[T Float](e element, values []T, raw []byte) {
	switch {
	case e.kind == floating:
		decodeFloats(e.size, values, raw)
	case e.size == 1 && e.kind != signed:
		for i, value := range raw[:len(values)] {
			values[i] = T(value)
		}
	case e.kind == signed:
		for i := range values {
			values[i] = T(e.signedAt(raw[i*e.size:]))
		}
	default:
		for i := range values {
			values[i] = T(e.unsignedAt(raw[i*e.size:]))
		}
	}
}

func decodeFloats[T Float](size int, values []T, raw []byte) {
	switch size {
	case 2:
		for i := range values {
			values[i] = T(float16.Frombits(binary.LittleEndian.Uint16(raw[2*i:])).Float32())
		}
	case 4:
		for i := range values {
			values[i] = T(math.Float32frombits(binary.LittleEndian.Uint32(raw[4*i:])))
		}
	default:
		for i := range values {
			values[i] = T(math.Float64frombits(binary.LittleEndian.Uint64(raw[8*i:])))
		}
	}
}

func (e element) unsignedAt(raw []byte) uint64 {
	switch e.size {
	case 1:
		return uint64(raw[0])
	case 2:
		return uint64(binary.LittleEndian.Uint16(raw))
	case 4:
		return uint64(binary.LittleEndian.Uint32(raw))
	}
	return binary.LittleEndian.Uint64(raw)
}

func (e element) signedAt(raw []byte) int64 {
	spare := 64 - 8*e.size
	return int64(e.unsignedAt(raw)) << spare >> spare
}

// text spells one little-endian element exactly. Whole numbers look the same in every type.
func (e element) text(raw []byte) string {
	switch e.kind {
	case ascii:
		return strings.TrimRight(string(raw), "\x00")
	case unicode:
		letters := make([]rune, len(raw)/4)
		for i := range letters {
			letters[i] = rune(binary.LittleEndian.Uint32(raw[4*i:]))
		}
		return strings.TrimRight(string(letters), "\x00")
	case signed:
		return strconv.FormatInt(e.signedAt(raw), 10)
	case floating:
		var value [1]float64
		decodeFloats(e.size, value[:], raw)
		if value[0] == math.Trunc(value[0]) {
			return strconv.FormatFloat(value[0]+0, 'f', 0, 64) // adding 0 turns -0 into 0
		}
		return strconv.FormatFloat(value[0], 'f', -1, max(32, 8*e.size))
	}
	return strconv.FormatUint(e.unsignedAt(raw), 10)
}

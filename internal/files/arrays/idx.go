package arrays

import (
	"encoding/binary"
	"errors"
	"io"
)

var idxElements = map[byte]element{
	0x08: {unsigned, 1, true}, 0x09: {signed, 1, true}, 0x0b: {signed, 2, true},
	0x0c: {signed, 4, true}, 0x0d: {floating, 4, true}, 0x0e: {floating, 8, true},
}

// maxAxes is NumPy's limit.
const maxAxes = 64

var errCutHeader = errors.New("it is cut off inside its header; copy or download it again")

// IsIDX reports whether a file that starts with these bytes is in IDX format.
func IsIDX(start []byte) bool {
	if len(start) < 4 || start[0] != 0 || start[1] != 0 {
		return false
	}
	_, known := idxElements[start[2]]
	return known && start[3] > 0 && start[3] <= maxAxes
}

// OpenIDX reads the header of an IDX stream of this size in bytes.
func OpenIDX(source io.Reader, size int64) (*Reader, error) {
	var magic [4]byte
	if _, err := io.ReadFull(source, magic[:]); err != nil {
		return nil, errCutHeader
	}
	if !IsIDX(magic[:]) {
		return nil, errors.New("it is not an IDX file")
	}
	extents := make([]uint32, magic[3])
	if err := binary.Read(source, binary.BigEndian, extents); err != nil {
		return nil, errCutHeader
	}
	shape := make([]int, len(extents))
	for axis, extent := range extents {
		shape[axis] = int(extent)
	}
	return newReader(source, idxElements[magic[2]], shape, remaining(size, 4+4*len(shape)))
}

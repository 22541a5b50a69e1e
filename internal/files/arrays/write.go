package arrays

import (
	"archive/zip"
	"encoding/binary"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"
)

// Element is a type that arrays are written in.
type Element interface {
	float32 | float64 | int64 | uint8
}

// Array is an array to write. It shares its values with the caller.
type Array struct {
	name, numpyType string
	shape           []int
	length          int
	writeValues     func(io.Writer) error
}

// Of names row-major values and gives them a shape. Without one they are a vector.
func Of[T Element](name string, values []T, shape ...int) Array {
	if len(shape) == 0 {
		shape = []int{len(values)}
	}
	return Array{name: name, numpyType: numpyType(values), shape: shape, length: len(values), writeValues: func(w io.Writer) (err error) {
		var buffer []byte
		for piece := range slices.Chunk(values, chunk) {
			if buffer, err = binary.Append(buffer[:0], binary.LittleEndian, piece); err != nil {
				return err
			}
			if _, err = w.Write(buffer); err != nil {
				return err
			}
		}
		return nil
	}}
}

func numpyType(values any) string {
	switch values.(type) {
	case []float32:
		return "<f4"
	case []float64:
		return "<f8"
	case []int64:
		return "<i8"
	}
	return "|u1"
}

// WriteNPY writes an array as numpy.save does. Its name is not stored.
func WriteNPY(w io.Writer, array Array) error {
	length := 1
	for _, extent := range array.shape {
		length *= extent
	}
	if length != array.length || slices.Min(array.shape) < 0 {
		return fmt.Errorf("array %s: %d values do not fill the shape %s", array.name, array.length, FormatShape(array.shape))
	}
	const alignment, preamble = 64, len(npyMagic) + 4
	header := fmt.Sprintf("{'descr': '%s', 'fortran_order': False, 'shape': %s, }", array.numpyType, FormatShape(array.shape))
	header += strings.Repeat(" ", alignment-1-(preamble+len(header))%alignment) + "\n"
	start := binary.LittleEndian.AppendUint16([]byte(npyMagic+"\x01\x00"), uint16(len(header)))
	if _, err := w.Write(append(start, header...)); err != nil {
		return err
	}
	return array.writeValues(w)
}

// WriteNPZ writes arrays as numpy.savez does: uncompressed, since weights hardly shrink.
// The same arrays always give the same bytes.
func WriteNPZ(w io.Writer, arrays ...Array) error {
	archive := zip.NewWriter(w)
	earliest := time.Date(1980, time.January, 1, 0, 0, 0, 0, time.UTC)
	for _, array := range arrays {
		member, err := archive.CreateHeader(&zip.FileHeader{Name: array.name + ".npy", Method: zip.Store, Modified: earliest})
		if err != nil {
			return err
		}
		if err := WriteNPY(member, array); err != nil {
			return err
		}
	}
	return archive.Close()
}

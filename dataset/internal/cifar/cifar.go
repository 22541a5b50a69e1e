// Package cifar reads the binary versions of CIFAR-10 and CIFAR-100.
//
// As Alex Krizhevsky's page on the data sets describes them, a file is a row of records with no
// header. A record is one label byte (CIFAR-10), or a coarse and then a fine one (CIFAR-100), and
// then 32×32 bytes each of red, green and blue.
package cifar

import (
	"errors"
	"fmt"
	"io"
)

// Inputs is the number of values in an image.
const Inputs = 3 * 32 * 32

// The sizes of the published splits, in both versions.
const (
	TrainImages = 50_000
	TestImages  = 10_000
)

// Version is one of the two data sets.
type Version struct {
	Name string
	// classes has the number of values of each label byte.
	classes []int
}

// The versions.
var (
	Ten     = Version{"CIFAR-10", []int{10}}
	Hundred = Version{"CIFAR-100", []int{20, 100}}
)

// Reader gives the images of one file.
type Reader struct {
	source  io.Reader
	version Version
	record  []byte
	read    int
	// coarse has the coarse label that each fine one came with.
	coarse map[byte]byte
}

// NewReader starts at the first image.
func NewReader(source io.Reader, version Version) *Reader {
	return &Reader{source: source, version: version, record: make([]byte, len(version.classes)+Inputs), coarse: map[byte]byte{}}
}

// Next reads an image in the order of the file, and returns its (fine) label, or io.EOF after the last.
func (r *Reader) Next(values []float32) (label int, err error) {
	switch filled, err := io.ReadFull(r.source, r.record); {
	case errors.Is(err, io.EOF):
		return 0, io.EOF
	case errors.Is(err, io.ErrUnexpectedEOF):
		return 0, fmt.Errorf("it is cut off after %d images and %d bytes, and an image of %s takes %d; copy or download it again",
			r.read, filled, r.version.Name, len(r.record))
	case err != nil:
		return 0, fmt.Errorf("it is damaged: %w", err)
	}
	labels := r.record[:len(r.version.classes)]
	for i, classes := range r.version.classes {
		if int(labels[i]) >= classes {
			return 0, fmt.Errorf("image %d (from 0) has the label %d where %s has 0 to %d, so the file is damaged or of another format",
				r.read, labels[i], r.version.Name, classes-1)
		}
	}
	coarse, fine := labels[0], labels[len(labels)-1]
	if earlier, seen := r.coarse[fine]; seen && earlier != coarse {
		return 0, fmt.Errorf("image %d (from 0) puts class %d in superclass %d, and an earlier one in %d, so the file is damaged or not %s",
			r.read, fine, coarse, earlier, r.version.Name)
	}
	r.coarse[fine] = coarse
	for i, pixel := range r.record[len(labels):] {
		values[i] = float32(pixel)
	}
	r.read++
	return int(fine), nil
}

// IsHundred reports whether a file starts with sound records of CIFAR-100, of more than one class.
func IsHundred(source io.Reader) bool {
	const sampledImages = 200
	r, values := NewReader(source, Hundred), make([]float32, Inputs)
	for range sampledImages {
		if _, err := r.Next(values); errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return false
		}
	}
	return len(r.coarse) > 1
}

// Package arrays reads NumPy's .npy and .npz files and MNIST's IDX files, and writes the first two.
//
// Headers are never trusted: memory is allocated only for data that has arrived. That is why the
// .npy header is parsed here, where npyio would allocate what it claims and panics on a damaged one.
package arrays

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"

	"github.com/dustin/go-humanize"

	"github.com/gpurun/gpurun/internal/hostmem"
)

// MaxValues is the most that one array may hold: seven times EMNIST's 700,000 images.
const MaxValues int64 = 4_000_000_000

// UnknownSize stands for the size of a stream that cannot be told in advance.
const UnknownSize = -1

// chunk is the number of values that are converted at a time.
const chunk = 1 << 14

// Float is a type that values are read as.
type Float interface{ float32 | float64 }

// Reader yields an array's values in row-major order, whatever their type and order in the file.
type Reader struct {
	Shape []int

	element     element
	length      int
	source      io.Reader
	columnMajor bool
	scratch     []byte
}

// newReader checks a shape against the limit and against the bytes that follow the header.
func newReader(source io.Reader, e element, shape []int, available int64) (*Reader, error) {
	length := 1.0
	for _, extent := range shape {
		length *= float64(max(extent, 1))
	}
	if length > float64(MaxValues) {
		return nil, fmt.Errorf("its header claims the shape %s, above the limit of %s values",
			FormatShape(shape), humanize.Comma(MaxValues))
	}
	if slices.Contains(shape, 0) {
		length = 0
	}
	if need := int64(length) * int64(e.size); available >= 0 && need > available {
		return nil, fmt.Errorf("it is cut off: its header claims the shape %s, or %s bytes, but only %s follow; copy or download it again",
			FormatShape(shape), humanize.Comma(need), humanize.Comma(available))
	}
	return &Reader{Shape: shape, element: e, length: int(length), source: source}, nil
}

// remaining returns what is left of a size, which may be unknown, after a header.
func remaining(size int64, header int) int64 {
	if size < 0 {
		return UnknownSize
	}
	return max(0, size-int64(header))
}

// Len returns the number of values.
func (r *Reader) Len() int { return r.length }

// Type names the type of the values in the file.
func (r *Reader) Type() string { return r.element.String() }

// Whole reports whether the type in the file has only whole numbers, which are always finite.
func (r *Reader) Whole() bool { return r.element.kind != floating && !r.element.isText() }

// next returns the next elements, in little-endian order. They last until the next call.
func (r *Reader) next(count int) ([]byte, error) {
	if r.columnMajor {
		if err := r.transpose(); err != nil {
			return nil, err
		}
	}
	r.scratch = slices.Grow(r.scratch[:0], count*r.element.size)[:count*r.element.size]
	if _, err := io.ReadFull(r.source, r.scratch); err != nil {
		return nil, r.explain(err)
	}
	r.element.makeLittleEndian(r.scratch)
	return r.scratch, nil
}

func (r *Reader) explain(err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return fmt.Errorf("it is cut off: it ends before the %s values that its header claims; copy or download it again",
			FormatShape(r.Shape))
	}
	return fmt.Errorf("it is damaged: %w", err)
}

// transpose takes in a column-major array, whose first row ends only with its last column.
func (r *Reader) transpose() error {
	size := int64(r.length) * int64(r.element.size)
	if 3*float64(size) > hostmem.Limit() {
		return fmt.Errorf("it takes %s in Fortran order, too much to reorder in memory: save it through numpy.ascontiguousarray", humanize.IBytes(uint64(size)))
	}
	all, err := io.ReadAll(io.LimitReader(r.source, size))
	if err == nil && int64(len(all)) < size {
		err = io.ErrUnexpectedEOF
	}
	if err != nil {
		return r.explain(err)
	}
	rows := &rowMajor{data: all, size: r.element.size, left: r.length, shape: r.Shape, index: make([]int, len(r.Shape))}
	stride := r.element.size
	for _, extent := range r.Shape {
		rows.strides = append(rows.strides, stride)
		stride *= extent
	}
	r.source, r.columnMajor = io.MultiReader(rows, r.source), false
	return nil
}

// rowMajor reads column-major data row by row, in whole elements.
type rowMajor struct {
	data                  []byte
	shape, strides, index []int
	size, offset, left    int
}

func (r *rowMajor) Read(p []byte) (int, error) {
	if r.left == 0 {
		return 0, io.EOF
	}
	count := min(r.left, len(p)/r.size)
	if count == 0 {
		return 0, io.ErrShortBuffer
	}
	for i := range count {
		copy(p[i*r.size:], r.data[r.offset:][:r.size])
		for axis := len(r.shape) - 1; axis >= 0; axis-- {
			r.offset += r.strides[axis]
			if r.index[axis]++; r.index[axis] < r.shape[axis] {
				break
			}
			r.offset -= r.strides[axis] * r.shape[axis]
			r.index[axis] = 0
		}
	}
	r.left -= count
	return count * r.size, nil
}

// Read fills values with the next ones of the array.
func Read[T Float](r *Reader, values []T) error {
	if r.element.isText() {
		return errors.New("it holds text where numbers are needed")
	}
	for piece := range slices.Chunk(values, chunk) {
		raw, err := r.next(len(piece))
		if err != nil {
			return err
		}
		decode(r.element, piece, raw)
	}
	return nil
}

// ReadAll returns all of an array's values.
func ReadAll[T Float](r *Reader) ([]T, error) {
	var values []T
	for len(values) < r.length {
		done := len(values)
		if done == cap(values) {
			values = append(make([]T, 0, min(r.length, max(chunk, 8*done))), values...)
		}
		values = values[:cap(values)]
		if err := Read(r, values[done:]); err != nil {
			return nil, err
		}
	}
	return values, r.Finish()
}

// ReadText returns the next value, of any type, as text.
func (r *Reader) ReadText() (string, error) {
	raw, err := r.next(1)
	if err != nil {
		return "", err
	}
	return r.element.text(raw), nil
}

// Finish checks that nothing follows the last value. Only then does a gzip or zip stream compare its checksum.
func (r *Reader) Finish() error {
	switch _, err := io.ReadFull(r.source, make([]byte, 1)); {
	case err == nil:
		return fmt.Errorf("it holds more than the %s values that its header claims", FormatShape(r.Shape))
	case errors.Is(err, io.EOF):
		return nil
	case errors.Is(err, io.ErrUnexpectedEOF):
		return errors.New("it is cut off just before its end; copy or download it again")
	default:
		return r.explain(err)
	}
}

// FormatShape writes a shape as NumPy does.
func FormatShape(shape []int) string {
	extents := make([]string, len(shape))
	for i, extent := range shape {
		extents[i] = strconv.Itoa(extent)
	}
	if len(shape) == 1 {
		return "(" + extents[0] + ",)"
	}
	return "(" + strings.Join(extents, ", ") + ")"
}

//go:build gpu

package cuda

import (
	"gorgonia.org/cu"

	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/kernels/cuda/internal/driver"
)

// transferElements bounds the host memory that one copy needs.
const transferElements = 1 << 20

const byteValues = 256

// split is a model.Samples on the device, as the kernel reads it.
type split struct {
	// table is 0 unless values holds bytes.
	values, table, labels cu.DevicePtr
	// allocations are those three. They come from the driver, since data outlives runs and would
	// break up the arena.
	allocations []allocation
}

func (s *split) upload(samples model.Samples, on *session, stream *driver.Stream) (err error) {
	labels := make([]int32, samples.Len())
	for i := range labels {
		labels[i] = int32(samples.Label(i))
	}
	if s.labels, err = place(s, on, stream, labels); err != nil {
		return err
	}
	packed, isBytes := packBytes(samples, samples.Len())
	if !isBytes {
		return s.uploadFloats(samples, on, stream)
	}
	table := make([]float32, byteValues)
	for stored := range table {
		table[stored] = samples.Input(float32(stored))
	}
	if s.table, err = place(s, on, stream, table); err != nil {
		return err
	}
	s.values, err = place(s, on, stream, packed)
	return err
}

func (s *split) uploadFloats(samples model.Samples, on *session, stream *driver.Stream) (err error) {
	width := samples.Inputs
	if s.values, err = s.allocate(on, bytesOf[float32](samples.Len()*width)); err != nil {
		return err
	}
	reader, rows := samples.Reader(), min(samples.Len(), max(1, transferElements/width))
	// Each sample's bias is overwritten by the next sample, or lands in the spare element.
	chunk := make([]float32, rows*width+1)
	for first := 0; first < samples.Len(); first += rows {
		count := min(rows, samples.Len()-first)
		for i := range count {
			reader.Dense(first+i, chunk[i*width:])
		}
		if err := driver.Upload(stream, offset[float32](s.values, first*width), chunk[:count*width]); err != nil {
			return err
		}
	}
	return nil
}

// packBytes returns the first count samples as bytes, if that loses nothing.
func packBytes(samples model.Samples, count int) ([]byte, bool) {
	packed := make([]byte, count*samples.Inputs)
	positions, stored := make([]int32, samples.Inputs), make([]float32, samples.Inputs)
	for sample := range count {
		row := packed[sample*samples.Inputs:]
		for i, value := range stored[:samples.NonZero(sample, positions, stored)] {
			if row[positions[i]] = byte(value); float32(row[positions[i]]) != value {
				return nil, false
			}
		}
	}
	return packed, true
}

// splitBytes estimates the size of a split on the device from its first samples.
func splitBytes(samples model.Samples) int64 {
	values := bytesOf[float32](samples.Len() * samples.Inputs)
	if _, isBytes := packBytes(samples, min(samples.Len(), 32)); isBytes {
		values = values/4 + bytesOf[float32](byteValues)
	}
	return values + bytesOf[int32](samples.Len())
}

// allocate adds an allocation to the split.
func (s *split) allocate(from *session, bytes int64) (cu.DevicePtr, error) {
	pointer, err := from.allocate(bytes)
	if err == nil {
		s.allocations = append(s.allocations, allocation{pointer, bytes})
	}
	return pointer, err
}

// place adds a copy of values to the split.
func place[T any](s *split, on *session, stream *driver.Stream, values []T) (cu.DevicePtr, error) {
	pointer, err := s.allocate(on, bytesOf[T](len(values)))
	if err != nil {
		return 0, err
	}
	return pointer, driver.Upload(stream, pointer, values)
}

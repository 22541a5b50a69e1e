//go:build gpu

package driver

// #include "driver.h"
import "C"

import (
	"cmp"
	"slices"
	"unsafe"

	"gorgonia.org/cu"
)

// Stream is a queue of work for the device. Most calls do not wait for it, so the fault of a kernel
// is the error of some later call. One goroutine at a time may use it.
type Stream struct {
	context *Context
	stream  cu.Stream
	// All copies pass through pinned. With pageable memory the driver may block, and does not say
	// when it has read it. Queued uploads still need pinned[:staged].
	pinned []byte
	staged int
}

// NewStream returns a stream that runs alongside all others.
func (c *Context) NewStream() (*Stream, error) {
	pinned, err := c.borrowPinned()
	if err != nil {
		return nil, err
	}
	s := &Stream{context: c, pinned: pinned}
	err = c.do(func() (err error) {
		s.stream, err = cu.MakeStream(cu.NonBlocking)
		return err
	})
	if err != nil {
		c.returnPinned(pinned)
		return nil, err
	}
	return s, nil
}

func asBytes[T any](values []T) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(values))), len(values)*int(unsafe.Sizeof(*new(T))))
}

// Upload queues a copy of values to the device, and the caller may change them as soon as it
// returns. It waits for the stream only when the pinned buffer is full.
func Upload[T any](s *Stream, to cu.DevicePtr, values []T) error {
	for piece := range slices.Chunk(asBytes(values), len(s.pinned)) {
		if s.staged+len(piece) > len(s.pinned) {
			if err := s.Wait(); err != nil {
				return err
			}
		}
		from := unsafe.Pointer(&s.pinned[s.staged])
		s.staged += copy(s.pinned[s.staged:], piece)
		if err := s.context.do(func() error { return cu.MemcpyHtoDAsync(to, from, int64(len(piece)), s.stream) }); err != nil {
			return err
		}
		to += cu.DevicePtr(len(piece))
	}
	return nil
}

// Download waits for the stream, and fills values from the device.
func Download[T any](s *Stream, values []T, from cu.DevicePtr) error {
	for piece := range slices.Chunk(asBytes(values), len(s.pinned)) {
		// The copy follows any queued uploads, so it may overwrite their bytes. No upload may be
		// staged until it has ended.
		s.staged = len(s.pinned)
		err := s.context.do(func() error {
			return cu.MemcpyDtoHAsync(unsafe.Pointer(&s.pinned[0]), from, int64(len(piece)), s.stream)
		})
		if err := cmp.Or(err, s.Wait()); err != nil {
			return err
		}
		from += cu.DevicePtr(copy(piece, s.pinned))
	}
	return nil
}

// Copy copies within the device.
func (s *Stream) Copy(to, from cu.DevicePtr, bytes int64) error {
	return s.context.do(func() error { return cu.MemcpyDtoDAsync(to, from, bytes, s.stream) })
}

// Fill repeats a word over a whole number of them.
func (s *Stream) Fill(to cu.DevicePtr, word uint32, bytes int64) error {
	return s.context.do(func() error { return cu.MemsetD32Async(to, uint(word), bytes/4, s.stream) })
}

// Launch queues a kernel. A cooperative launch makes sure that all its thread blocks run at once.
func (s *Stream) Launch(kernel Function, blocks int, cooperative bool, arguments ...cu.DevicePtr) error {
	launch := C.gpurun_launch{
		// cu's type is a struct of just the handle.
		function: kernel.function, stream: *(*C.CUstream)(unsafe.Pointer(&s.stream)),
		blocks: C.uint(blocks), threads: C.uint(kernel.threads), count: C.int(len(arguments)),
	}
	if cooperative {
		launch.cooperative = 1
	}
	for i, argument := range arguments {
		launch.arguments[i] = C.CUdeviceptr(argument)
	}
	return s.context.do(func() error { return statusOf(int(C.gpurun_start(launch))) })
}

// Wait returns when all queued work is done.
func (s *Stream) Wait() error {
	err := s.context.do(s.stream.Synchronize)
	if err == nil {
		s.staged = 0
	}
	return err
}

// Close waits for the stream and destroys it. After an error its work may still be under way.
func (s *Stream) Close() error {
	err := s.Wait()
	if err == nil {
		s.context.returnPinned(s.pinned)
	}
	return cmp.Or(err, s.context.do(s.stream.Destroy))
}

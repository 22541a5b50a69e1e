//go:build gpu

package cuda

// #include "run.h"
import "C"

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"unsafe"

	"gorgonia.org/cu"
	"gorgonia.org/tensor"

	"github.com/gpurun/gpurun/kernels/cuda/internal/driver"
)

const null = cu.DevicePtr(0)

func bytesOf[T any](count int) int64 { return int64(count) * int64(unsafe.Sizeof(*new(T))) }

func offset[T any](pointer cu.DevicePtr, elements int) cu.DevicePtr {
	return pointer + cu.DevicePtr(bytesOf[T](elements))
}

func addressOf(memory tensor.Memory) cu.DevicePtr { return cu.DevicePtr(memory.Uintptr()) }

// allocation is device memory, which the host must never dereference.
type allocation struct {
	pointer cu.DevicePtr
	bytes   int64
}

func (a allocation) part(from, bytes int64) allocation {
	return allocation{a.pointer + cu.DevicePtr(from), bytes}
}

// c is the address as the kernel takes it.
func (a allocation) c() C.u64 { return C.u64(a.pointer) }

func (a allocation) Uintptr() uintptr { return uintptr(a.pointer) }
func (a allocation) MemSize() uintptr { return uintptr(a.bytes) }

// engine is the tensor.Engine of a cohort's graph: its memory on the GPU, and its stream.
type engine struct {
	session *session
	stream  *driver.Stream
	owned   map[cu.DevicePtr]struct{}
	// failure is an error of a method that cannot return one.
	failure error
}

func newEngine(s *session) (*engine, error) {
	stream, err := s.context.NewStream()
	if err != nil {
		return nil, err
	}
	return &engine{session: s, stream: stream, owned: map[cu.DevicePtr]struct{}{}}, nil
}

func (e *engine) AllocAccessible() bool { return false }

func (e *engine) WorksWith(order tensor.DataOrder) bool {
	return order.IsRowMajor() && order.IsContiguous()
}

func (e *engine) Accessible(tensor.Memory) (tensor.Memory, error) {
	return nil, errors.New("the host cannot address GPU memory")
}

func (e *engine) Alloc(bytes int64) (tensor.Memory, error) {
	pointer, err := e.session.allocate(bytes)
	if err != nil {
		return nil, err
	}
	e.owned[pointer] = struct{}{}
	return allocation{pointer, bytes}, nil
}

func (e *engine) Free(memory tensor.Memory, _ int64) error {
	if _, owned := e.owned[addressOf(memory)]; !owned {
		return errors.New("cannot free GPU memory that this engine did not allocate")
	}
	if err := e.stream.Wait(); err != nil {
		return err
	}
	delete(e.owned, addressOf(memory))
	return e.session.context.Free(addressOf(memory))
}

func (e *engine) Memset(memory tensor.Memory, value any) error {
	var word uint32
	switch value := value.(type) {
	case float32:
		word = math.Float32bits(value)
	case int32:
		word = uint32(value)
	default:
		return fmt.Errorf("cannot fill GPU memory with a %T", value)
	}
	return e.stream.Fill(addressOf(memory), word, int64(memory.MemSize()))
}

func (e *engine) Memclr(memory tensor.Memory) {
	e.failure = cmp.Or(e.failure, e.Memset(memory, int32(0)))
}

func (e *engine) Memcpy(to, from tensor.Memory) error {
	if to.MemSize() < from.MemSize() {
		return fmt.Errorf("cannot copy %d bytes of GPU memory into %d", from.MemSize(), to.MemSize())
	}
	return e.stream.Copy(addressOf(to), addressOf(from), int64(from.MemSize()))
}

// close waits for the queued work, and frees all that is left.
func (e *engine) close() error {
	return cmp.Or(e.failure, e.stream.Close(), e.session.free(slices.Collect(maps.Keys(e.owned))))
}

// vector wraps device memory for the graph.
func (e *engine) vector(a allocation, of tensor.Dtype) *tensor.Dense {
	return tensor.New(tensor.Of(of), tensor.WithShape(int(a.MemSize()/of.Size())), tensor.WithEngine(e),
		tensor.FromMemory(a.Uintptr(), a.MemSize()))
}

//go:build gpu

package cuda

// #include "run.h"
import "C"

import (
	"cmp"
	_ "embed"
	"errors"
	"sync"
	"sync/atomic"

	"gorgonia.org/cu"

	"github.com/gpurun/gpurun/kernels/cuda/internal/driver"
)

//go:embed kernels.ptx
var ptx string

// transferStreams is how many runs may copy their weights at once. Each such stream pins some host memory.
const transferStreams = 4

// session is all that is on a GPU while anyone holds it: the context, the kernel, the cohort, the
// data and the memory for runs. It is safe for concurrent use.
//
// When the driver allocates or frees, every stream waits. So a run takes its memory from an arena,
// and what it gives back serves later runs of any size that fits.
type session struct {
	context *driver.Context
	kernel  driver.Function
	cohort  cohort
	// transfers holds a token for each stream that is copying a run's weights or data.
	transfers chan struct{}
	data      dataCache
	arena     arena
	// allocating lets one caller at a time ask the driver for memory, so that none runs out while
	// another is about to free some. A run that finds room in the arena never waits for it.
	allocating sync.Mutex
	// unsettled is set once the last wait for some work has failed, so that it may still be under way.
	unsettled atomic.Bool
}

func openSession(description driver.Device) (*session, error) {
	if err := description.Supported(); err != nil {
		return nil, err
	}
	context, err := description.Open()
	if err != nil {
		return nil, err
	}
	kernel, err := context.Load(ptx, "advance", C.THREADS)
	if err != nil {
		_ = context.Close()
		return nil, err
	}
	return &session{context: context, kernel: kernel, transfers: make(chan struct{}, transferStreams)}, nil
}

// transfer gives work a stream beside the cohort's, and waits for what it queues.
func (s *session) transfer(work func(*driver.Stream) error) (err error) {
	s.transfers <- struct{}{}
	defer func() { <-s.transfers }()
	stream, err := s.context.NewStream()
	if err != nil {
		return err
	}
	defer func() { err = cmp.Or(err, s.noteWait(stream.Close())) }()
	return work(stream)
}

// noteWait takes the result of the last wait for some work, and returns it.
func (s *session) noteWait(err error) error {
	if err != nil {
		s.unsettled.Store(true)
	}
	return err
}

// take returns uninitialised memory for a run.
func (s *session) take(bytes int64) (cu.DevicePtr, error) {
	if tuning.separateBuffers {
		return s.allocate(bytes)
	}
	bytes = aligned(bytes)
	if pointer, found := s.arena.take(bytes); found {
		return pointer, nil
	}
	// The streams will be held up anyway, and slabs that are too small would pile up as runs grow.
	if err := s.freeUnusedSlabs(); err != nil {
		return null, err
	}
	pointer, err := s.allocate(bytes)
	if err == nil {
		s.arena.add(allocation{pointer, bytes})
	}
	return pointer, err
}

// giveBack ends a take. No queued work may use the memory.
func (s *session) giveBack(pointer cu.DevicePtr) error {
	if tuning.separateBuffers {
		return s.context.Free(pointer)
	}
	s.arena.giveBack(pointer)
	return nil
}

func (s *session) freeUnusedSlabs() error {
	s.allocating.Lock()
	defer s.allocating.Unlock()
	return s.free(s.arena.remove(part.isUnusedSlab))
}

// allocate gets memory from the driver. If there is no room, it frees all that no run uses.
func (s *session) allocate(bytes int64) (cu.DevicePtr, error) {
	s.allocating.Lock()
	defer s.allocating.Unlock()
	pointer, err := s.context.Allocate(bytes)
	if !errors.Is(err, driver.ErrOutOfMemory) {
		return pointer, err
	}
	unused := append(s.arena.remove(part.isUnusedSlab), s.data.evict(0)...)
	if len(unused) == 0 {
		return null, err
	}
	if err := s.free(unused); err != nil {
		return null, err
	}
	return s.context.Allocate(bytes)
}

func (s *session) free(pointers []cu.DevicePtr) (err error) {
	for _, pointer := range pointers {
		err = cmp.Or(err, s.context.Free(pointer))
	}
	return err
}

// available returns the bytes that a run could have: those that no process uses, and those that
// the session would free for it.
func (s *session) available() (int64, error) {
	free, err := s.context.Available()
	return free + s.arena.unusedBytes() + s.data.unusedBytes(), err
}

// close is for when all runs have ended.
func (s *session) close() error {
	return cmp.Or(s.cohort.close(), s.free(s.arena.remove(func(part) bool { return true })), s.free(s.data.evict(0)), s.context.Close())
}

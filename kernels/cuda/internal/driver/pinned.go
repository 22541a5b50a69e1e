//go:build gpu

package driver

// #include <cuda.h>
import "C"

import (
	"cmp"
	"errors"
	"sync"
	"unsafe"

	"gorgonia.org/cu"
)

// pinnedBytes is the size of a pinned buffer. A longer copy waits once for each such piece.
// It is a choice, not a measurement.
const pinnedBytes = 1 << 20

// pinnedPool keeps a context's buffers of pinned host memory, since allocating one holds up all
// streams. It has as many as were ever borrowed at one time.
type pinnedPool struct {
	mutex       sync.Mutex
	all, unused [][]byte
}

func (c *Context) borrowPinned() ([]byte, error) {
	p := &c.pinned
	if buffer := p.takeUnused(); buffer != nil {
		return buffer, nil
	}
	var pointer unsafe.Pointer
	//nolint:gocritic // it objects to the pointer check that cgo generates
	err := c.do(func() error { return statusOf(int(C.cuMemHostAlloc(&pointer, pinnedBytes, 0))) })
	if errors.Is(err, ErrOutOfMemory) {
		return nil, errors.New("the host is out of memory that the NVIDIA driver can pin: free some")
	} else if err != nil {
		return nil, err
	}
	buffer := unsafe.Slice((*byte)(pointer), pinnedBytes)
	p.mutex.Lock()
	defer p.mutex.Unlock()
	p.all = append(p.all, buffer)
	return buffer, nil
}

func (p *pinnedPool) takeUnused() (buffer []byte) {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	if last := len(p.unused) - 1; last >= 0 {
		buffer, p.unused = p.unused[last], p.unused[:last]
	}
	return buffer
}

// returnPinned takes back a buffer that no queued copy uses.
func (c *Context) returnPinned(buffer []byte) {
	c.pinned.mutex.Lock()
	defer c.pinned.mutex.Unlock()
	c.pinned.unused = append(c.pinned.unused, buffer)
}

// freePinned is for when all streams are closed.
func (c *Context) freePinned() (err error) {
	for _, buffer := range c.pinned.all {
		err = cmp.Or(err, c.do(func() error { return cu.MemFreeHost(unsafe.Pointer(&buffer[0])) }))
	}
	return err
}

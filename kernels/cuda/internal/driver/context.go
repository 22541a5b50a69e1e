//go:build gpu

package driver

// #include <cuda.h>
import "C"

import (
	"cmp"
	"errors"
	"fmt"
	"runtime"
	"unsafe"

	"gorgonia.org/cu"
)

// Context is a claim on a device's primary context. It is safe for concurrent use.
type Context struct {
	Device
	context cu.CUContext
	module  cu.Module
	loaded  bool
	pinned  pinnedPool
}

// Open claims the device.
func (d Device) Open() (*Context, error) {
	c := &Context{Device: d}
	err := d.unlessFaulted(func() (err error) {
		// A sweep has more waiting runs than cores, so they must sleep rather than spin. A program
		// that already uses the context may refuse, and keeps its own choice.
		_ = d.handle.SetPrimaryCtxFlags(cu.SchedBlockingSync)
		c.context, err = d.handle.RetainPrimaryCtx()
		return err
	})
	if err != nil {
		return nil, err
	}
	return c, nil
}

// do makes driver calls. The current context belongs to a thread, and Gorgonia runs each graph
// on a new goroutine, so nothing is assumed of the last call.
func (c *Context) do(calls func() error) error {
	runtime.LockOSThread()
	defer runtime.UnlockOSThread()
	return c.unlessFaulted(func() error {
		if err := cu.SetCurrentContext(c.context); err != nil {
			return err
		}
		return calls()
	})
}

// Function is a loaded kernel.
type Function struct {
	function C.CUfunction
	threads  int
	// Resident is how many of its thread blocks the device runs at once.
	Resident int
}

// Load compiles PTX for the device, and finds a kernel whose thread blocks have so many threads.
// It may be called once.
func (c *Context) Load(ptx, name string, threads int) (Function, error) {
	kernel := Function{threads: threads}
	var each C.int
	err := c.do(func() (err error) {
		if c.module, err = cu.LoadData(ptx); err != nil {
			return err
		}
		c.loaded = true
		function, err := c.module.Function(name)
		if err != nil {
			return err
		}
		// cu's type is a struct of just the handle.
		kernel.function = *(*C.CUfunction)(unsafe.Pointer(&function))
		return statusOf(int(C.cuOccupancyMaxActiveBlocksPerMultiprocessor(&each, kernel.function, C.int(threads), 0)))
	})
	if err == nil && each == 0 {
		err = errors.New("a multiprocessor has no room for a thread block")
	}
	if err != nil {
		return Function{}, fmt.Errorf("loading the kernels: %w", err)
	}
	kernel.Resident = int(each) * c.Multiprocessors
	return kernel, nil
}

// Available returns the bytes of device memory that no process uses.
func (c *Context) Available() (free int64, err error) {
	err = c.do(func() (err error) {
		free, _, err = cu.MemInfo()
		return err
	})
	return free, err
}

// Allocate returns uninitialised device memory. It may wait for all streams.
func (c *Context) Allocate(bytes int64) (pointer cu.DevicePtr, err error) {
	err = c.do(func() (err error) {
		pointer, err = cu.MemAlloc(bytes)
		return err
	})
	return pointer, err
}

// Free returns memory that no queued work uses. It may wait for all streams.
func (c *Context) Free(pointer cu.DevicePtr) error {
	return c.do(func() error { return cu.MemFree(pointer) })
}

// Close gives up the claim. The driver resets the context when the last claim on it ends.
func (c *Context) Close() error {
	err := c.freePinned()
	if c.loaded {
		err = cmp.Or(err, c.do(c.module.Unload))
	}
	return cmp.Or(err, explain(c.handle.ReleasePrimaryCtx()))
}

//go:build gpu

package cuda

// #include "run.h"
import "C"

import (
	"fmt"
	"sync"

	"github.com/gpurun/gpurun/kernels/cuda/internal/driver"
)

// Driver returns the CUDA version of the NVIDIA driver, or nothing if there is no driver.
func Driver() string {
	if version, _ := driver.Load(); version > 0 {
		return version.String()
	}
	return ""
}

// GPU is one visible device. All who use it at one time share its context, its kernels and the
// data on it. After a fault it refuses all work until the process ends. It is safe for concurrent use.
type GPU struct {
	description driver.Device

	// mutex is held for long only by the first holder and the last, when no run is under way.
	mutex   sync.Mutex
	holders int
	session *session
}

// List returns the visible GPUs in the order of their ordinals, or says why there is none.
func List() ([]*GPU, error) { return list() }

var list = sync.OnceValues(func() ([]*GPU, error) {
	devices, err := driver.Devices()
	var all []*GPU
	for _, description := range devices {
		all = append(all, &GPU{description: description})
	}
	return all, err
})

// Name returns the name of the model.
func (g *GPU) Name() string { return g.description.Name }

func (g *GPU) String() string {
	return fmt.Sprintf("%s, sm_%d, %d multiprocessors, PCI bus id %s",
		g.Name(), g.description.Capability, g.description.Multiprocessors, g.description.BusID)
}

// Memory returns the bytes that the GPU has, and those that are free for a new run.
func (g *GPU) Memory() (total, free int64, err error) {
	err = g.Keep(func() (err error) {
		free, err = g.session.available()
		return err
	})
	return g.description.Memory, free, err
}

// Seats returns how many thread blocks the GPU runs at once, or on a few older models twice that.
// A small run takes one.
func (g *GPU) Seats() int { return C.RESIDENT * g.description.Multiprocessors }

// Keep calls work with the GPU's context and kernels loaded. That takes a real driver some
// tenths of a second, which devices opened one after another would otherwise each pay. Their
// data and memory also stay on the GPU for the next, until work returns or the room is needed.
func (g *GPU) Keep(work func() error) error {
	if err := g.hold(); err != nil {
		return err
	}
	err := work()
	// After a fault, every call repeats it.
	if releaseErr := g.release(); err == nil {
		return releaseErr
	}
	return err
}

// hold keeps g.session open until a matching release.
func (g *GPU) hold() (err error) {
	g.mutex.Lock()
	defer g.mutex.Unlock()
	if g.holders == 0 {
		if g.session, err = openSession(g.description); err != nil {
			return err
		}
	}
	g.holders++
	return nil
}

func (g *GPU) release() error {
	g.mutex.Lock()
	defer g.mutex.Unlock()
	if g.holders--; g.holders > 0 {
		return nil
	}
	last := g.session
	g.session = nil
	return last.close()
}

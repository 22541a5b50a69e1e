//go:build gpu

package cuda

import (
	"cmp"
	"slices"
	"sync"
	"weak"

	"gorgonia.org/cu"

	"github.com/gpurun/gpurun/dataset"
	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/kernels/cuda/internal/driver"
)

// When other data is uploaded, what no run uses may keep one part in unusedDataParts of the GPU's
// memory. It is a choice, not a measurement.
const unusedDataParts = 4

// dataCache lists the splits on a GPU. They stay after their last run, for the next. It never calls
// the driver, so nothing waits under its mutex.
type dataCache struct {
	mutex sync.Mutex
	// splits ends with the one that was last given up.
	splits []*sharedSplit
}

// splitKey does not keep the host's copy alive: a sequence makes one for each task, and drops it.
type splitKey struct {
	split       weak.Pointer[dataset.Split]
	scale, mean float64
}

type sharedSplit struct {
	split
	key   splitKey
	users int
	// uploading is held by the user that looks at uploaded, and uploads if it is not set.
	uploading sync.Mutex
	uploaded  bool
}

// share returns the device's copy of the samples, and uploads it if there is none. The caller must
// give it up with dataCache.leave, even after an error.
func (s *session) share(samples model.Samples, stream *driver.Stream) (*sharedSplit, error) {
	shared := s.data.join(splitKey{weak.Make(samples.Split), samples.Scale, samples.Mean})
	shared.uploading.Lock()
	defer shared.uploading.Unlock()
	if shared.uploaded {
		return shared, nil
	}
	if err := s.free(s.data.evict(s.context.Memory / unusedDataParts)); err != nil {
		return shared, err
	}
	// Other streams may read it as soon as this returns.
	err := cmp.Or(shared.upload(samples, s, stream), stream.Wait())
	if shared.uploaded = err == nil; err != nil {
		_ = s.free(shared.pointers())
		shared.split = split{}
	}
	return shared, err
}

func (s *split) pointers() (pointers []cu.DevicePtr) {
	for _, a := range s.allocations {
		pointers = append(pointers, a.pointer)
	}
	return pointers
}

func (s *split) bytes() (bytes int64) {
	for _, a := range s.allocations {
		bytes += a.bytes
	}
	return bytes
}

func (c *dataCache) join(key splitKey) *sharedSplit {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	at := slices.IndexFunc(c.splits, func(s *sharedSplit) bool { return s.key == key })
	if at < 0 {
		at, c.splits = len(c.splits), append(c.splits, &sharedSplit{key: key})
	}
	c.splits[at].users++
	return c.splits[at]
}

func (c *dataCache) leave(s *sharedSplit) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	s.users--
	c.splits = append(slices.DeleteFunc(c.splits, func(other *sharedSplit) bool { return other == s }), s)
}

// unusedBytes is the size of the splits that no run uses.
func (c *dataCache) unusedBytes() (bytes int64) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	for _, s := range c.splits {
		if s.users == 0 {
			bytes += s.bytes()
		}
	}
	return bytes
}

// evict drops the splits that no run uses, except the latest up to some bytes that a run could still
// ask for. It returns their memory for the caller to free.
func (c *dataCache) evict(keptBytes int64) (pointers []cu.DevicePtr) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	for i := len(c.splits) - 1; i >= 0; i-- {
		if s := c.splits[i]; s.users == 0 {
			wanted := s.key.split.Value() != nil
			if wanted {
				keptBytes -= s.bytes()
			}
			if !wanted || keptBytes < 0 {
				pointers, c.splits = append(pointers, s.pointers()...), slices.Delete(c.splits, i, i+1)
			}
		}
	}
	return pointers
}

//go:build gpu

package cuda

import (
	"runtime"
	"slices"
	"testing"
	"weak"

	"gorgonia.org/cu"

	"github.com/gpurun/gpurun/dataset"
)

func TestGPUEvictsTheDataThatWasUnusedLongest(t *testing.T) {
	var cache dataCache
	var splits []*sharedSplit
	data := new(dataset.Split)
	defer runtime.KeepAlive(data)
	for i := range 4 {
		splits = append(splits, cache.join(splitKey{split: weak.Make(data), scale: float64(i)}))
		splits[i].allocations = []allocation{{cu.DevicePtr(i), 100}}
	}
	for _, i := range []int{2, 0, 3} {
		cache.leave(splits[i])
	}
	if got := cache.evict(250); !slices.Equal(got, []cu.DevicePtr{2}) || cache.unusedBytes() != 200 {
		t.Errorf("keeping two splits evicted %v", got)
	}
	if got := cache.evict(0); !slices.Equal(got, []cu.DevicePtr{3, 0}) {
		t.Errorf("keeping only the split in use evicted %v", got)
	}
}

func TestGPUEvictsDataThatTheHostHasDropped(t *testing.T) {
	var cache dataCache
	split := cache.join(splitKey{split: weak.Make(new(dataset.Split))})
	split.allocations = []allocation{{7, 100}}
	runtime.GC()
	if got := cache.evict(1000); got != nil {
		t.Errorf("evicted %v, which is in use", got)
	}
	cache.leave(split)
	if got := cache.evict(1000); !slices.Equal(got, []cu.DevicePtr{7}) {
		t.Errorf("evicted %v, and not the split that no run can ask for", got)
	}
}

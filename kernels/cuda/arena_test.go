//go:build gpu

package cuda

import (
	"math/rand/v2"
	"slices"
	"testing"

	"gorgonia.org/cu"
)

// The slabs touch, so that joining parts across them would show.
func TestGPUArenaNeverGivesMemoryTwiceOrLosesAny(t *testing.T) {
	const slabs, slabBytes = 3, 64 * alignment
	var a arena
	for i := range slabs {
		slab := allocation{cu.DevicePtr((i + 1) * slabBytes), slabBytes}
		a.add(slab)
		a.giveBack(slab.pointer)
	}
	generator := rand.New(rand.NewPCG(1, 1))
	var taken []allocation
	for range 5000 {
		bytes := aligned(1 + generator.Int64N(slabBytes/2))
		pointer, found := a.take(bytes)
		if !found {
			at := generator.IntN(len(taken))
			a.giveBack(taken[at].pointer)
			taken = slices.Delete(taken, at, at+1)
			continue
		}
		end := pointer + cu.DevicePtr(bytes)
		overlaps := func(other allocation) bool {
			return other.pointer < end && pointer < other.pointer+cu.DevicePtr(other.bytes)
		}
		if pointer%alignment != 0 || pointer/slabBytes != (end-1)/slabBytes || slices.ContainsFunc(taken, overlaps) {
			t.Fatalf("%d bytes at %d, beside %v", bytes, pointer, taken)
		}
		taken = append(taken, allocation{pointer, bytes})
	}
	for _, other := range taken[1:] {
		a.giveBack(other.pointer)
	}
	if unused := a.unusedBytes(); unused != (slabs-1)*slabBytes || len(a.remove(part.isUnusedSlab)) != slabs-1 {
		t.Errorf("with one part in use, %d bytes are in unused slabs", unused)
	}
}

// The emulator ends an allocation at a guard page, so one of an odd size would be out of line.
func TestGPUBuffersAreAligned(t *testing.T) {
	withEngine(t, func(e *engine) error {
		for _, bytes := range []int64{1000, 4, 260} {
			if pointer, err := e.session.take(bytes); err != nil || pointer%256 != 0 {
				t.Errorf("%d bytes are at %v (%v)", bytes, pointer, err)
			}
		}
		return nil
	})
}

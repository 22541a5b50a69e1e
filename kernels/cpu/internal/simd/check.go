package simd

import (
	"fmt"
	"math"
)

// exercise calls one kernel on operands from an arena, whose size grows with n from 0 up. The
// same exercises serve the tests, at many sizes, and the check at start-up, at a small one.
type exercise struct {
	kernel string
	run    func(k *Kernels, a *arena, n int)
}

// exercises is filled by the families' tables.
var exercises []exercise

func (e exercise) play(k *Kernels, size int) *arena {
	a := newArena(size)
	e.run(k, a, size)
	for _, buffer := range a.buffers {
		a.note(buffer...)
	}
	return a
}

// compare reports the first value in which k differs from the portable kernels.
func (e exercise) compare(k *Kernels, size int) error {
	got, want := e.play(k, size), e.play(&portable, size)
	if len(got.results) != len(want.results) {
		return fmt.Errorf("%s gave %d values instead of %d", e.kernel, len(got.results), len(want.results))
	}
	for i, w := range want.results {
		g := got.results[i]
		if g != w && !(math.IsNaN(g) && math.IsNaN(w)) && !(math.Abs(g-w) <= want.tolerance*math.Abs(w)) {
			return fmt.Errorf("%s gave %v instead of %v as value %d", e.kernel, g, w, i)
		}
	}
	return nil
}

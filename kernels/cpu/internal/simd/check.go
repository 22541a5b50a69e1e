package simd

import (
	"bytes"
	"fmt"
	"math"
	"runtime/debug"
)

// exercise calls one kernel on operands from an arena, whose size grows with n from 0 up. The
// same exercises serve the tests, at many sizes, and [Kernels.Check], at a small one.
type exercise struct {
	kernel string
	run    func(k *Kernels, a *arena, n int)
}

// exercises is filled by the families' tables.
var exercises []exercise

// checkSize takes every loop round more than once, and keeps the check to about a millisecond.
const checkSize = 3

// Check compares each of the kernels with its portable twin, and reports the first that differs.
// It is for the CPUs on which a level has never been tested.
func (k *Kernels) Check() error {
	if k == &portable {
		return nil
	}
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	var c comparison
	for _, e := range exercises {
		if err := c.run(e, k, checkSize); err != nil {
			return err
		}
	}
	return nil
}

// comparison keeps its memory from one exercise to the next, as fresh pages would take most of the time.
type comparison struct{ got, want arena }

// run reports the first value in which k differs from the portable kernels.
func (c *comparison) run(e exercise, k *Kernels, size int) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%s failed: %v", e.kernel, cause)
		}
	}()
	got, want := c.got.reset(size), c.want.reset(size)
	e.run(k, got, size)
	e.run(&portable, want, size)
	for i, buffer := range want.buffers {
		if !bytes.Equal(Bytes(got.buffers[i]), Bytes(buffer)) {
			if err := differ(got.buffers[i], buffer, want.tolerance); err != nil {
				return fmt.Errorf("%s %w of operand %d", e.kernel, err, i)
			}
		}
	}
	if err := differ(got.results, want.results, want.tolerance); err != nil {
		return fmt.Errorf("%s %w of its results", e.kernel, err)
	}
	return nil
}

func differ[T float32 | float64](got, want []T, tolerance float64) error {
	if len(got) != len(want) {
		return fmt.Errorf("gave %d instead of %d as the length", len(got), len(want))
	}
	for i := range want {
		g, w := float64(got[i]), float64(want[i])
		same := g == w || math.IsNaN(g) && math.IsNaN(w)
		if near := math.Abs(g/w-1) <= tolerance; !same && !near {
			return fmt.Errorf("gave %v instead of %v as value %d", got[i], want[i], i)
		}
	}
	return nil
}

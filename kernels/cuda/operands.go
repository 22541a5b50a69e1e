//go:build gpu

package cuda

// #include "run.h"
import "C"

import (
	"gorgonia.org/cu"
	"gorgonia.org/tensor"

	"github.com/gpurun/gpurun/kernels"
)

// pointerOf returns the address of an operand, or null if the kernel was not given it.
func pointerOf(t *tensor.Dense) cu.DevicePtr {
	if t == nil {
		return null
	}
	return cu.DevicePtr(t.Uintptr())
}

// runFor returns the Run for a kernel with the given operands. The arrays that are kept with a
// tensor travel in the Run, and are null in it unless that tensor is among the operands.
func (d *device) runFor(t *kernels.Tensors) *C.Run {
	if *t == d.bound {
		return d.boundRun
	}
	r, own := d.boundRun, &d.tensors
	*r, d.bound = *d.run, *t
	keptWith := func(owner *tensor.Dense, arrays ...*C.u64) {
		for _, operand := range [...]*tensor.Dense{t.Inputs, t.Winners, t.Hidden, t.Output, t.Drive, t.Delta, t.Ledger} {
			if operand == owner {
				return
			}
		}
		for _, array := range arrays {
			*array = 0
		}
	}
	keptWith(own.Inputs, &r.labels, &r.ranks, &r.magnitudes, &r.transposed)
	keptWith(own.Winners, &r.winnerBits)
	keptWith(own.Hidden, &r.hidden.transient, &r.hidden.mean, &r.hidden.variance, &r.hidden.m0, &r.hidden.m1, &r.hidden.held)
	keptWith(own.Output, &r.output.transient, &r.output.mean, &r.output.variance, &r.output.m0, &r.output.m1, &r.output.held, &r.progress)
	keptWith(own.Drive, &r.gram, &r.frozenOutputs)
	keptWith(own.Delta, &r.activities, &r.errors)
	keptWith(own.Ledger, &r.powers)
	return r
}

package graph

import (
	"fmt"
	"hash"
	"hash/fnv"

	"github.com/chewxy/hm"
	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/gpurun/gpurun/internal/fault"
	"github.com/gpurun/gpurun/kernels"
)

// op is a Gorgonia Op that runs one of a device's kernels.
//
// It returns the device's own tensor and has no UsePreallocDo, because the tape machine
// swallows that method's error and runs the op a second time.
type op struct {
	name     string
	span     kernels.Span
	kernel   kernels.Kernel
	operands []hm.Type
	result   *tensor.Dense
	program  *program
}

func vectorOf(t *tensor.Dense) hm.Type { return gorgonia.TensorType{Dims: 1, Of: t.Dtype()} }

func (o *op) Arity() int { return len(o.operands) }

func (o *op) Type() hm.Type {
	return hm.NewFnType(append(o.operands[:len(o.operands):len(o.operands)], vectorOf(o.result))...)
}

func (o *op) InferShape(...gorgonia.DimSizer) (tensor.Shape, error) {
	return o.result.Shape().Clone(), nil
}

func (o *op) Do(...gorgonia.Value) (result gorgonia.Value, err error) {
	p := o.program
	// RunAll runs ops on a goroutine of its own, where no caller could catch a panic.
	defer func() {
		if cause := recover(); cause != nil {
			p.failure = fmt.Errorf("%s: %w", o.name, fault.From(cause))
			err = p.failure
		}
	}()
	// A short run leaves its last ops idle.
	if count := min(o.span.Count, p.count-o.span.First); count > 0 {
		p.failure = o.kernel(kernels.Span{First: o.span.First, Count: count}, p.tensors)
	}
	return o.result, p.failure
}

func (o *op) ReturnsPtr() bool     { return false }
func (o *op) CallsExtern() bool    { return false }
func (o *op) OverwritesInput() int { return -1 }

func (o *op) WriteHash(h hash.Hash) { _, _ = h.Write([]byte(o.String())) }

func (o *op) Hashcode() uint32 {
	h := fnv.New32a()
	o.WriteHash(h)
	return h.Sum32()
}

func (o *op) String() string { return fmt.Sprintf("%s[%d]", o.name, o.span.First) }

package graph

import (
	"fmt"
	"hash"
	"hash/fnv"
	"slices"

	"github.com/chewxy/hm"
	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/gpurun/gpurun/internal/fault"
	"github.com/gpurun/gpurun/kernels"
)

// role picks one field of a kernel's arguments.
type role func(*kernels.Tensors) **tensor.Dense

// operation is a kernel and its signature.
type operation struct {
	name   string
	kernel kernels.Kernel
	// operands gives the role of the value on each incoming edge.
	operands []role
	// result is the role of the value on the outgoing edge. It is an operand, changed in place,
	// or else the device's buffer for that role.
	result role
	// scratch are more of the device's buffers, for the values that stay inside a fused operation.
	scratch []role
}

// op is a Gorgonia Op that applies an operation to a span of the staged samples.
//
// It has no UsePreallocDo, because the tape machine swallows that method's error and runs the
// op a second time.
type op struct {
	operation
	span    kernels.Span
	types   []hm.Type
	program *program
	// arguments holds only the roles of the signature. The others stay nil.
	arguments kernels.Tensors
}

func newOp(p *program, operation operation, span kernels.Span, operands []*gorgonia.Node) *op {
	o := &op{operation: operation, span: span, program: p}
	for _, r := range append([]role{o.result}, o.scratch...) {
		*r(&o.arguments) = *r(p.buffers)
	}
	for _, operand := range operands {
		o.types = append(o.types, operand.Type())
	}
	o.types = append(o.types, gorgonia.TensorType{Dims: 1, Of: o.value().Dtype()})
	return o
}

func (o *op) value() *tensor.Dense { return *o.result(&o.arguments) }

func (o *op) Do(operands ...gorgonia.Value) (result gorgonia.Value, err error) {
	p := o.program
	// The machine runs ops on a goroutine of its own, where no caller could catch a panic.
	defer func() {
		if cause := recover(); cause != nil {
			p.failure = fmt.Errorf("%s: %w", o.name, fault.From(cause))
			err = p.failure
		}
	}()
	for i, r := range o.operands {
		*r(&o.arguments) = operands[i].(*tensor.Dense)
	}
	// A short run leaves its last ops idle.
	if count := min(o.span.Count, p.count-o.span.First); count > 0 {
		p.failure = o.kernel(kernels.Span{First: o.span.First, Count: count}, &o.arguments)
	}
	return o.value(), p.failure
}

func (o *op) Arity() int    { return len(o.operands) }
func (o *op) Type() hm.Type { return hm.NewFnType(slices.Clone(o.types)...) }

func (o *op) InferShape(...gorgonia.DimSizer) (tensor.Shape, error) {
	return o.value().Shape().Clone(), nil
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

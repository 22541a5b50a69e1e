package graph

import (
	"fmt"
	"sync"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/gpurun/gpurun/kernels"
)

// Building guards the construction of any Gorgonia graph or machine: the library pools its
// nodes and types without locks. Running separate machines at once is safe.
var Building sync.Mutex

// program is a graph of kernels and the machine that runs it.
type program struct {
	graph   *gorgonia.ExprGraph
	tensors *kernels.Tensors
	// run executes the graph once.
	run func() error
	// count is the number of samples in the current run.
	count int
	// failure is the first error in building, or a kernel's error before Gorgonia wraps it.
	failure error
}

// compile builds a program from the nodes that wire adds.
func compile(device kernels.Device, wire func(*program)) (*program, error) {
	Building.Lock()
	defer Building.Unlock()
	p := &program{graph: gorgonia.NewGraph(), tensors: device.Tensors()}
	if wire(p); p.failure != nil {
		return nil, fmt.Errorf("building the graph: %w", p.failure)
	}
	p.run = newRunner(p.graph, device.Engine())
	return p, nil
}

func (p *program) input(name string, value *tensor.Dense) *gorgonia.Node {
	return gorgonia.NewVector(p.graph, value.Dtype(),
		gorgonia.WithName(name), gorgonia.WithShape(value.Shape()...), gorgonia.WithValue(value))
}

func (p *program) apply(name string, span kernels.Span, kernel kernels.Kernel, result *tensor.Dense, operands ...*gorgonia.Node) *gorgonia.Node {
	if p.failure != nil {
		return nil
	}
	o := &op{name: name, span: span, kernel: kernel, result: result, program: p}
	for _, operand := range operands {
		o.operands = append(o.operands, operand.Type())
	}
	var node *gorgonia.Node
	// An unnamed node is named after all its ancestors, which is exponential in a chain.
	node, p.failure = gorgonia.ApplyOpWithName(o, o.String(), operands...)
	return node
}

// execute runs the graph over the first count staged samples.
func (p *program) execute(count int) error {
	p.count = count
	err := p.run()
	if p.failure != nil {
		return p.failure
	}
	return err
}

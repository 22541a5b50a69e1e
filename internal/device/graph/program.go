package graph

import (
	"fmt"
	"time"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/gpurun/gpurun/kernels"
)

// builder adds nodes to a graph.
type builder interface {
	// input returns a node whose value is the device's buffer for a role.
	input(name string, r role) *gorgonia.Node
	apply(o operation, span kernels.Span, operands ...*gorgonia.Node) *gorgonia.Node
}

// shortRun is the time below which a run does without the tape machine. RunAll changes threads
// twice, and with every core busy, as in a sweep, that was measured to idle one for 0.7 ms.
const shortRun = 50 * time.Millisecond

// program is a graph of kernels and the machine that runs it.
type program struct {
	graph   *gorgonia.ExprGraph
	machine gorgonia.VM
	// direct takes the machine's place while the runs are short.
	direct       direct
	lastWasShort bool
	buffers      *kernels.Tensors
	// count is the number of samples in the current run.
	count int
	// failure is the first error in building, or a kernel's error before Gorgonia wraps it.
	failure error
}

// memory is what a graph needs of a device or a cohort, beside its kernels.
type memory interface {
	Engine() tensor.Engine
	Tensors() *kernels.Tensors
}

// compile builds a program from the nodes that wire adds.
func compile(device memory, wire func(builder)) (*program, error) {
	Building.Lock()
	defer Building.Unlock()
	p := &program{graph: gorgonia.NewGraph(), buffers: device.Tensors()}
	if wire(p); p.failure == nil {
		p.direct, p.failure = newDirect(p.graph)
	}
	if p.failure != nil {
		return nil, fmt.Errorf("building the graph: %w", p.failure)
	}
	p.machine = NewMachine(p.graph, gorgonia.WithEngine(device.Engine()))
	return p, nil
}

func (p *program) input(name string, r role) *gorgonia.Node {
	value := *r(p.buffers)
	return gorgonia.NewVector(p.graph, value.Dtype(),
		gorgonia.WithName(name), gorgonia.WithShape(value.Shape()...), gorgonia.WithValue(value))
}

func (p *program) apply(operation operation, span kernels.Span, operands ...*gorgonia.Node) *gorgonia.Node {
	if p.failure != nil {
		return nil
	}
	o := newOp(p, operation, span, operands)
	var node *gorgonia.Node
	// An unnamed node is named after all its ancestors, which is exponential in a chain.
	node, p.failure = gorgonia.ApplyOpWithName(o, o.String(), operands...)
	return node
}

// execute runs the graph over the first count staged samples. Which way it runs changes no bit.
func (p *program) execute(count int) error {
	p.count = count
	run, began := p.machine.RunAll, time.Now()
	if p.machine.Reset(); p.lastWasShort {
		run = p.direct.run
	}
	err := run()
	p.lastWasShort = time.Since(began) < shortRun
	if p.failure != nil {
		return p.failure
	}
	return err
}

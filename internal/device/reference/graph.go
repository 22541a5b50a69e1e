package reference

import (
	"fmt"
	"slices"

	G "gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/gpurun/gpurun/internal/device/graph"
	"github.com/gpurun/gpurun/internal/model"
)

// batch is the number of validation samples in one run of the graph.
const batch = 128

// newWeights allocates the graph's weights. In the graph the constant 1 of h is one more
// unit, with a row of zeros in w1: Gorgonia would take a layer of one unit for a scalar.
func newWeights(rule model.Rule) model.Weights {
	return model.Weights{make([]float32, (rule.Hidden+1)*(rule.Inputs+1)), make([]float32, rule.Classes*(rule.Hidden+1))}
}

// builder adds nodes to a graph. Like G.Must, it panics; compile recovers.
type builder struct {
	graph *G.ExprGraph
	rule  model.Rule
}

func compile(rule model.Rule, wire func(builder)) (machine G.VM, err error) {
	graph.Building.Lock()
	defer graph.Building.Unlock()
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("building the reference graph: %v", cause)
		}
	}()
	b := builder{graph: G.NewGraph(), rule: rule}
	wire(b)
	return graph.NewMachine(b.graph), nil
}

// input returns a node that reads whatever values holds when the graph runs.
func (b builder) input(name string, values []float32, shape ...int) *G.Node {
	return G.NewTensor(b.graph, tensor.Float32, len(shape), G.WithName(name), G.WithShape(shape...),
		G.WithValue(tensor.New(tensor.WithShape(shape...), tensor.WithBacking(values))))
}

func (b builder) scalar(name string, value float32) *G.Node {
	return G.NewScalar(b.graph, tensor.Float32, G.WithName(name), G.WithValue(value))
}

// forward holds the nodes of a = w1·x, h = g(a) with a 1 appended, and y = w2·h.
type forward struct{ w1, w2, a, h, y *G.Node }

// forward takes one sample as a vector, or a batch as the columns of a matrix.
func (b builder) forward(weights model.Weights, x *G.Node) forward {
	var f forward
	f.w1 = b.input("w1", weights[model.HiddenLayer], b.rule.Hidden+1, b.rule.Inputs+1)
	f.w2 = b.input("w2", weights[model.OutputLayer], b.rule.Classes, b.rule.Hidden+1)
	f.a = G.Must(G.Mul(f.w1, x))
	f.h = b.withBias(b.activate(f.a))
	f.y = G.Must(G.Mul(f.w2, f.h))
	return f
}

// activate spells out the rectifiers, so that the slope at 0 is the model's.
func (b builder) activate(a *G.Node) *G.Node {
	// where is a wherever it compares so with 0, and 0 elsewhere.
	where := func(compare func(a, b *G.Node, retSame bool) (*G.Node, error)) *G.Node {
		return G.Must(G.HadamardProd(a, G.Must(compare(a, b.scalar("zero", 0), true))))
	}
	switch b.rule.Activation {
	case model.LeakyReLU:
		return G.Must(G.Add(where(G.Gte), G.Must(G.HadamardProd(where(G.Lt), b.scalar("leak", b.rule.Leak)))))
	case model.ReLU:
		return where(G.Gt)
	case model.ELU:
		return G.Must(G.Add(where(G.Gte), G.Must(G.Expm1(where(G.Lt)))))
	case model.Sigmoid:
		return G.Must(G.Sigmoid(a))
	}
	panic(fmt.Sprintf("no activation is called %q", b.rule.Activation))
}

// withBias replaces the activity of the last unit by 1.
func (b builder) withBias(h *G.Node) *G.Node {
	size := h.Shape().TotalSize()
	isUnit, isBias := slices.Repeat([]float32{1}, size), make([]float32, size)
	for i := size - size/(b.rule.Hidden+1); i < size; i++ {
		isUnit[i], isBias[i] = 0, 1
	}
	units := G.Must(G.HadamardProd(h, b.input("isUnit", isUnit, h.Shape()...)))
	return G.Must(G.Add(units, b.input("isBias", isBias, h.Shape()...)))
}

// outputError is e, which under either loss is minus the loss's gradient in y.
func (b builder) outputError(y, onehot *G.Node) *G.Node {
	if b.rule.CrossEntropy {
		powers := G.Must(G.Exp(G.Must(G.Sub(y, G.Must(G.Max(y))))))
		y = G.Must(G.HadamardDiv(powers, G.Must(G.Sum(powers))))
	}
	return G.Must(G.Sub(onehot, y))
}

// pass runs one sample forwards and backwards.
type pass struct {
	machine   G.VM
	x, onehot []float32
	label     int
	// The machine reuses its memory, and copies these values out before it does.
	a, h, y, e, delta G.Value
	// descent is minus the loss's gradient in each layer: δ·xᵀ and e·hᵀ.
	descent [2]*G.Node
}

func newPass(rule model.Rule, weights model.Weights) (*pass, error) {
	p := &pass{x: make([]float32, rule.Inputs+1), onehot: make([]float32, rule.Classes)}
	var err error
	p.machine, err = compile(rule, func(b builder) {
		f := b.forward(weights, b.input("x", p.x, len(p.x)))
		e := b.outputError(f.y, b.input("onehot", p.onehot, len(p.onehot)))
		gradients, err := G.Backpropagate(G.Nodes{f.y}, G.Nodes{e}, G.Nodes{f.w1, f.w2, f.a})
		if err != nil {
			panic(err)
		}
		p.descent = [2]*G.Node{gradients[0], gradients[1]}
		G.Read(f.a, &p.a)
		G.Read(f.h, &p.h)
		G.Read(f.y, &p.y)
		G.Read(e, &p.e)
		G.Read(gradients[2], &p.delta)
	})
	return p, err
}

func (p *pass) run(reader *model.Reader, sample, label int) error {
	reader.Dense(sample, p.x)
	clear(p.onehot)
	p.label, p.onehot[label] = label, 1
	p.machine.Reset()
	return p.machine.RunAll()
}

// classifier runs a batch forwards. The batch is always full width and each sample has a
// column of its own, so a sample's arithmetic does not depend on its company.
type classifier struct {
	machine    G.VM
	x, columns []float32
	y          *G.Node
}

func newClassifier(rule model.Rule, weights model.Weights) (*classifier, error) {
	c := &classifier{x: make([]float32, rule.Inputs+1), columns: make([]float32, (rule.Inputs+1)*batch)}
	var err error
	c.machine, err = compile(rule, func(b builder) {
		c.y = b.forward(weights, b.input("x", c.columns, len(c.x), batch)).y
	})
	return c, err
}

func (c *classifier) run(reader *model.Reader, samples []int32, outputs []float32) error {
	for column, sample := range samples {
		reader.Dense(int(sample), c.x)
		for input, x := range c.x {
			c.columns[input*batch+column] = x
		}
	}
	c.machine.Reset()
	if err := c.machine.RunAll(); err != nil {
		return err
	}
	y := floats(c.y.Value())
	classes := len(y) / batch
	for column := range samples {
		for class := range classes {
			outputs[column*classes+class] = y[class*batch+column]
		}
	}
	return nil
}

func floats(value G.Value) []float32 { return value.(*tensor.Dense).Float32s() }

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

// newWeights allocates the graph's weights. In the graph the constant 1 of a hidden layer's h is
// one more unit, with a row of zeros: Gorgonia would take a layer of one unit for a scalar.
func newWeights(rule *model.Rule) (weights model.Weights) {
	for i, l := range rule.Layers {
		weights = append(weights, make([]float32, graphRows(rule, i)*l.Columns()))
	}
	return weights
}

func graphRows(rule *model.Rule, layer int) int {
	if layer == len(rule.Layers)-1 {
		return rule.Output().Units
	}
	return rule.Layers[layer].Units + 1
}

// builder adds nodes to a graph. Like G.Must, it panics; compile recovers.
type builder struct {
	graph *G.ExprGraph
	rule  *model.Rule
}

func compile(rule *model.Rule, wire func(builder)) (machine G.VM, err error) {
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

// layerNodes holds a = w·x and h = g(a). A hidden layer's h ends with a 1.
type layerNodes struct{ w, a, h *G.Node }

// forward takes one sample as a vector, or a batch as the columns of a matrix. The last h is y.
func (b builder) forward(weights model.Weights, x *G.Node) (layers []layerNodes) {
	for i, l := range b.rule.Layers {
		w := b.input(fmt.Sprint("w", i+1), weights[i], graphRows(b.rule, i), l.Columns())
		a := G.Must(G.Mul(w, x))
		if x = b.activate(l.Layer, a); i < len(b.rule.Layers)-1 {
			x = b.withBias(i, x)
		}
		layers = append(layers, layerNodes{w, a, x})
	}
	return layers
}

// activate spells out the rectifiers, so that the slope at 0 is the model's.
func (b builder) activate(l model.Layer, a *G.Node) *G.Node {
	// where is a wherever it compares so with 0, and 0 elsewhere.
	where := func(compare func(a, b *G.Node, retSame bool) (*G.Node, error)) *G.Node {
		return G.Must(G.HadamardProd(a, G.Must(compare(a, b.scalar("zero", 0), true))))
	}
	switch l.Activation {
	case model.Linear:
		return a
	case model.LeakyReLU:
		return G.Must(G.Add(where(G.Gte), G.Must(G.HadamardProd(where(G.Lt), b.scalar("leak", l.Leak)))))
	case model.ReLU:
		return where(G.Gt)
	case model.ELU:
		return G.Must(G.Add(where(G.Gte), G.Must(G.Expm1(where(G.Lt)))))
	case model.Sigmoid:
		return G.Must(G.Sigmoid(a))
	}
	panic(fmt.Sprintf("no activation is called %q", l.Activation))
}

// withBias replaces the activity of the last unit by 1.
func (b builder) withBias(layer int, h *G.Node) *G.Node {
	size := h.Shape().TotalSize()
	isUnit, isBias := slices.Repeat([]float32{1}, size), make([]float32, size)
	for i := size - size/graphRows(b.rule, layer); i < size; i++ {
		isUnit[i], isBias[i] = 0, 1
	}
	units := G.Must(G.HadamardProd(h, b.input(fmt.Sprint("isUnit", layer), isUnit, h.Shape()...)))
	return G.Must(G.Add(units, b.input(fmt.Sprint("isBias", layer), isBias, h.Shape()...)))
}

// outputError is e, which under either loss is minus the loss's gradient in y.
func (b builder) outputError(y, onehot *G.Node) *G.Node {
	if b.rule.Loss == model.CrossEntropy {
		powers := G.Must(G.Exp(G.Must(G.Sub(y, G.Must(G.Max(y))))))
		y = G.Must(G.HadamardDiv(powers, G.Must(G.Sum(powers))))
	}
	return G.Must(G.Sub(onehot, y))
}

// backpropagate returns each layer's δ·xᵀ and δ, given the error in the last one's h.
func backpropagate(layers []layerNodes, e *G.Node) (descents, deltas G.Nodes) {
	var matrices, drives G.Nodes
	for _, l := range layers {
		if matrices = append(matrices, l.w); l.a != l.h {
			drives = append(drives, l.a)
		}
	}
	gradients, err := G.Backpropagate(G.Nodes{layers[len(layers)-1].h}, G.Nodes{e}, slices.Concat(matrices, drives))
	if err != nil {
		panic(err)
	}
	// The output layer is linear, so its δ is e.
	return gradients[:len(layers)], append(gradients[len(layers):], e)[:len(layers)]
}

// feedBack differentiates each layer on its own, and passes its δ down through a fixed matrix.
func (b builder) feedBack(layers []layerNodes, e *G.Node, feedback model.Weights) (descents, deltas G.Nodes) {
	for i := len(layers) - 1; ; i-- {
		descent, delta := backpropagate(layers[i:i+1], e)
		descents, deltas = slices.Concat(descent, descents), slices.Concat(delta, deltas)
		if i == 0 {
			return descents, deltas
		}
		l, rows := b.rule.Layers[i], graphRows(b.rule, i)
		transposed := make([]float32, l.Columns()*rows)
		for synapse, weight := range feedback[i] {
			transposed[synapse%l.Inputs*rows+synapse/l.Inputs] = weight
		}
		e = G.Must(G.Mul(b.input(fmt.Sprint("b", i+1), transposed, l.Columns(), rows), delta[0]))
	}
}

// pass runs one sample forwards and backwards.
type pass struct {
	machine   G.VM
	x, onehot []float32
	label     int
	layers    []signals
}

// signals are one layer's values in a pass.
type signals struct {
	// The machine reuses its memory, and copies these out before it does. In the output layer,
	// h is y, delta is e, and a is not kept.
	a, h, delta G.Value
	// descent is minus the loss's gradient in the weights: δ·xᵀ.
	descent *G.Node
}

func newPass(rule *model.Rule, weights, feedback model.Weights) (*pass, error) {
	p := &pass{x: make([]float32, rule.First().Columns()), onehot: make([]float32, rule.Output().Units), layers: make([]signals, len(rule.Layers))}
	var err error
	p.machine, err = compile(rule, func(b builder) {
		layers := b.forward(weights, b.input("x", p.x, len(p.x)))
		last := len(layers) - 1
		e := b.outputError(layers[last].h, b.input("onehot", p.onehot, len(p.onehot)))
		var descents, deltas G.Nodes
		if rule.Feedback == model.RandomFeedback {
			descents, deltas = b.feedBack(layers, e, feedback)
		} else {
			descents, deltas = backpropagate(layers, e)
		}
		for i, l := range layers {
			p.layers[i].descent = descents[i]
			G.Read(l.h, &p.layers[i].h)
			G.Read(deltas[i], &p.layers[i].delta)
			if i < last {
				G.Read(l.a, &p.layers[i].a)
			}
		}
	})
	return p, err
}

func (p *pass) outputs() []float32 { return floats(p.layers[len(p.layers)-1].h) }
func (p *pass) errors() []float32  { return floats(p.layers[len(p.layers)-1].delta) }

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

func newClassifier(rule *model.Rule, weights model.Weights) (*classifier, error) {
	c := &classifier{x: make([]float32, rule.First().Columns()), columns: make([]float32, rule.First().Columns()*batch)}
	var err error
	c.machine, err = compile(rule, func(b builder) {
		layers := b.forward(weights, b.input("x", c.columns, len(c.x), batch))
		c.y = layers[len(layers)-1].h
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

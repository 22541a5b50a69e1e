package model

import (
	"slices"

	"github.com/gpurun/gpurun/masks"
)

// Network describes what is learned, and how.
//
// The tag of a field names the setting that fills it. A field that differs from [Plain] is a
// [Feature], which a device must support, unless its tag says "parameter": such a number only
// tunes a stage, and every device that has the stage reads it.
type Network struct {
	// Layers runs from the first hidden layer to the output layer.
	Layers []Layer
	Objective
	Feedback Feedback `setting:"feedback"`
	// Seed keys the random draws of masks and ties.
	Seed uint64 `setting:"seed,parameter"`
}

// Feedback names the matrix through which a layer's error reaches the layer below.
type Feedback string

// The kinds of feedback.
const (
	// Transpose is backpropagation, through the weights in use before the step.
	Transpose Feedback = "transpose"
	// RandomFeedback is feedback alignment, through the fixed Problem.Feedback.
	RandomFeedback Feedback = "random"
)

// Objective turns a sample's outputs into the error that the layers learn from.
type Objective struct {
	Loss Loss `setting:"loss"`
	// Lazy skips the proposal, weight decay and Adam's clock included, when the first
	// largest output is the label's.
	Lazy bool `setting:"lazy"`
}

// Loss is the function whose gradient is followed.
type Loss string

// The losses.
const (
	SquaredError Loss = "mse"
	CrossEntropy Loss = "cross-entropy"
)

// Layer is a matrix of Units × (Inputs+1) synapses, biases last, and the stages by which it learns.
type Layer struct {
	Inputs, Units int
	Activation    Activation `setting:"activation"`
	Leak          float32    `setting:"leak,parameter"`

	Propose Propose
	Mask    Mask
	Select  Select
	Write   Write
	Charge  Charge
}

// Columns returns the synapses of one unit, its bias included.
func (l Layer) Columns() int { return l.Inputs + 1 }

// Synapses returns the size of the matrix.
func (l Layer) Synapses() int { return l.Units * l.Columns() }

// Activation is the non-linearity of a layer's units.
type Activation string

// The activations. At 0 the slope of LeakyReLU and ELU is 1, and that of ReLU is 0.
const (
	LeakyReLU Activation = "leaky-relu"
	ReLU      Activation = "relu"
	ELU       Activation = "elu"
	Sigmoid   Activation = "sigmoid"
	// Linear is the output layer's.
	Linear Activation = "linear"
)

// Plain returns a network that learns by unrestricted gradient descent, with every parameter
// at 0. The sizes run from the number of inputs to that of the classes.
func Plain(sizes ...int) Network {
	n := Network{Objective: Objective{Loss: SquaredError}, Feedback: Transpose}
	for i, units := range sizes[1:] {
		n.Layers = append(n.Layers, Layer{
			Inputs: sizes[i], Units: units, Activation: LeakyReLU,
			Propose: Propose{Optimizer: SGD}, Mask: Mask{Kind: masks.None, Draw: masks.Fixed}, Select: Select{By: masks.All},
			Write: Write{CacheTrigger: EachSynapse},
		})
	}
	n.Output().Activation = Linear
	return n
}

// Output returns the last layer.
func (n Network) Output() *Layer { return &n.Layers[len(n.Layers)-1] }

// Hidden returns the layers below it.
func (n Network) Hidden() []Layer { return n.Layers[:len(n.Layers)-1] }

// Sizes returns the number of inputs, and then that of each layer's units.
func (n Network) Sizes() []int {
	sizes := []int{n.Layers[0].Inputs}
	for _, l := range n.Layers {
		sizes = append(sizes, l.Units)
	}
	return sizes
}

// Synapses counts those of all layers, in floating point, as an absurd size would overflow an int.
func (n Network) Synapses() (count float64) {
	for _, l := range n.Layers {
		count += float64(l.Units) * (float64(l.Inputs) + 1)
	}
	return count
}

// With returns a copy of the network in which change has been applied to every layer.
func (n Network) With(change func(*Layer)) Network {
	n.Layers = slices.Clone(n.Layers)
	for i := range n.Layers {
		change(&n.Layers[i])
	}
	return n
}

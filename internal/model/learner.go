package model

import (
	"github.com/gpurun/gpurun/energy"
	"github.com/gpurun/gpurun/internal/model/share"
)

// Weights holds each layer's matrix, row-major, with the biases in the last column.
type Weights [][]float32

// Problem is all that a device needs to start. The device only reads it, and may do so until it is closed.
type Problem struct {
	Network Network
	Start   Weights
	// Feedback is nil unless the network has RandomFeedback. Each layer but the first then has a
	// matrix like its weights, without the bias column.
	Feedback Weights
	// Train and Validation are those of the first task, or of the one that Resume is in.
	Train, Validation Samples
	// Resume, unless nil, is where learning goes on. Start still has the weights that the run began with.
	// The device keeps no part of it once it is open.
	Resume *State
	// Family, unless nil, is the runs with which the CPU shares its frozen units' work.
	// A run that will change its samples has none.
	Family *share.Family
}

// Account is the energy spent so far.
type Account struct {
	Layers []energy.Tally
	// NonFinite is set once an output of a training step has been NaN or infinite, or the state or
	// the score of a synapse that may propose. A write or a cost that is not finite shows in Layers.
	NonFinite bool
}

// Snapshot is a copy of each layer's synapses.
type Snapshot []Synapses

// Synapses is the state of one layer. Its arrays are laid out like [Weights].
type Synapses struct {
	// Weights are those in use: persistent plus transient.
	Weights []float32
	// Unconsolidated is Σ|transient|.
	Unconsolidated float64
	// M0 and M1 are each synapse's energies, under Charge.PerSynapse.
	M0 []int64
	M1 []float64
	// Held is each synapse's Σ|transient| over the steps, if a cache is on too. M1 leaves it out.
	Held []float64
	// Cost is each synapse's sum of Charge.Cost, if there is one too.
	Cost []float64
}

// Learner is a network on a device. One goroutine at a time may use it.
type Learner interface {
	// Learn takes one step for each of the training samples, in order.
	Learn(samples []int32) error
	// Classify goes through validation samples in order, in batches of the device's choosing, until
	// visit returns false. A sample's outputs do not depend on what else is asked for, and asking
	// changes no later result.
	Classify(samples []int32, visit Visitor) error
	// BeginTask makes later calls of Learn take other samples, and the mask of that task, counted
	// from 0. The samples have as many inputs and classes as before. All that was learned carries over.
	BeginTask(number int, train Samples) error
	// ValidateOn makes later calls of Classify take other samples. It changes no other result.
	ValidateOn(validation Samples) error
	// Account returns a copy, which is the caller's to keep or change.
	Account() (Account, error)
	Snapshot() (Snapshot, error)
	// Save returns a copy too. It may be called between any two other calls, and changes no later result.
	Save() (*State, error)
	Close() error
}

// Visitor receives a batch of samples, and an output for each class for each of them. The outputs
// are valid only during the call, which may be on another goroutine.
type Visitor func(batch []int32, outputs []float32) (more bool)

// Outputs returns those of all the samples.
func Outputs(learner Learner, samples []int32) (all []float32, err error) {
	err = learner.Classify(samples, func(_ []int32, outputs []float32) bool {
		all = append(all, outputs...)
		return true
	})
	return all, err
}

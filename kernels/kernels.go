// Package kernels names the operations that a device provides.
//
// The engine wires them into a Gorgonia graph. A [Cohort] fuses them all into one, which advances
// many networks. A [Device] holds one network, and one run of its graph learns some blocks of
// samples, each in one of two shapes:
//
//	blocked:   Gather → [Select] → Forward → Backward → Write → Charge
//	stepwise:  Gather → for each sample (Forward → Backward → [Select] → Write) → Charge
//
// A rule whose every update is an outer product can be blocked: Forward and Write are then
// matrix products over the whole block, and Backward is the recurrence that makes the result
// that of one sample at a time. Its Select is the selection within a neuron, which depends on
// the inputs alone; a selection among units runs inside the recurrence. The kernels are named for
// what they do to the first layer: the layers above it take their whole steps within Backward.
//
// A kernel receives the values on its node's edges, and may use no others. The stepwise loop is
// one node, so its four kernels share their values, and a device may move work between them.
//
// Programs should use package engine; what is exported here serves it.
package kernels

import (
	"gorgonia.org/tensor"

	"github.com/gpurun/gpurun/internal/model"
)

// Span is a range of the staged samples: one block, or one step.
type Span struct{ First, Count int }

// Tensors are the values on the graph's edges. Each is a vector of at least two elements that
// the device allocates once, in a layout of its own. It stands for all that the device keeps with
// it: a layer's weights come with their transient parts, moments, feedback and energies.
type Tensors struct {
	// Samples holds the numbers of the staged samples, and Inputs the values of a block.
	Samples, Inputs *tensor.Dense
	// Hidden and Output are the weights of the first layer and of the last.
	Hidden, Output *tensor.Dense
	// Inner is those of all layers between them, and nil if there are none. It goes wherever Output does.
	Inner *tensor.Dense
	// Drive is w1·x, and Delta the error that reaches each unit of the first layer.
	Drive, Delta *tensor.Dense
	// Winners describes the proposals that are selected. In a blocked graph it is laid out like
	// Inputs, which take its place if all of them win.
	Winners *tensor.Dense
	// Ledger is the energy spent.
	Ledger *tensor.Dense
	// Scores holds the outputs of validation samples.
	Scores *tensor.Dense
	// Tasks says which networks a [Cohort] advances, by which of the Samples, and where in Scores
	// each leaves its outputs or its energies. It stands for those networks too.
	Tasks *tensor.Dense
}

// Schedule is how a device wants a rule run.
type Schedule struct {
	// Block is the most training samples in a block, and Blocks the most blocks in a run.
	// A run costs some tens of microseconds beyond its kernels.
	Block, Blocks int
	// Blocked chooses the graph's shape. It needs a rank-one rule.
	Blocked bool
	// Batch is the most validation samples that are classified at a time.
	Batch int
}

// Kernel is one operation. It reads its operands from t and leaves its result there. The other
// fields of t are nil.
type Kernel func(span Span, t *Tensors) error

// Device is one network's memory and kernels. Calls come from one goroutine at a time, on
// any thread. A kernel may return before it has run; Scores, Account, Snapshot and Save wait.
type Device interface {
	Engine() tensor.Engine
	Tensors() *Tensors
	Schedule() Schedule

	// Stage fills Samples with those of one run, the first of which is step firstStep.
	Stage(firstStep int64, samples []int32) error
	// Gather fills Inputs from Samples.
	Gather(span Span, t *Tensors) error
	// Forward fills Drive from Hidden and Inputs. Drive also carries what frozen units add to the
	// layer above, from Output or Inner, and in a blocked graph the products of Inputs and Winners.
	Forward(span Span, t *Tensors) error
	// Backward fills Delta from Drive, Inner, Output and the labels of Inputs, and updates Inner and Output.
	Backward(span Span, t *Tensors) error
	// Select is the top-k selection: it fills Winners from Inputs and, stepwise, Delta.
	Select(span Span, t *Tensors) error
	// Write is the masked write: it updates Hidden from Delta, Winners and, stepwise, Inputs.
	Write(span Span, t *Tensors) error
	// Charge is the energy reduction: it adds the block's writes in all layers to Ledger.
	Charge(span Span, t *Tensors) error

	// StageValidation fills Samples with validation samples.
	StageValidation(samples []int32) error
	// Classify fills Scores from Samples and the weights.
	Classify(span Span, t *Tensors) error
	// Scores copies out the outputs of the samples last classified.
	Scores(outputs []float32) error

	// BeginTask and ValidateOn are those of [model.Learner]. They come between runs of the graphs.
	BeginTask(number int, train model.Samples) error
	ValidateOn(validation model.Samples) error

	Account() (model.Account, error)
	Snapshot() (model.Snapshot, error)
	// Steps counts the samples learned, with those of the state that the device was opened from.
	Steps() int64
	Save() (*model.State, error)
	Close() error
}

// Cohort is a device that advances many networks at once.
type Cohort interface {
	Engine() tensor.Engine
	Tensors() *Tensors
	// Advance fills Scores from Tasks and Samples, and updates the networks that learn. The span is
	// the tasks that begin at once.
	Advance(span Span, t *Tensors) error
}

// Wiring builds a cohort's graph, and returns a function that runs it with so many tasks at once.
type Wiring func(Cohort) (run func(tasks int) error, err error)

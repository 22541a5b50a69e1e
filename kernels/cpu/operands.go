package cpu

import (
	"errors"
	"fmt"

	"gorgonia.org/tensor"

	"github.com/gpurun/gpurun/energy"
	"github.com/gpurun/gpurun/kernels"
	"github.com/gpurun/gpurun/kernels/cpu/internal/simd"
)

// operands is kernels.Tensors in this package's types. While a kernel runs, the network holds
// those that the graph gave it, and the others are nil.
type operands struct {
	staged          *staged
	inputs, winners *block
	hidden, output  *layer
	// inner is the next hidden layer, which holds those after it.
	inner  *innerLayer
	drive  *drives
	delta  *deltas
	ledger *ledger
	scores *scores
}

// staged is the samples of one run of the graph, the first of which is step firstStep.
type staged struct {
	samples   []int32
	firstStep int64
}

// unitRows has a number for each hidden unit and each sample of a block.
type unitRows struct {
	rows []row
	// stride is the rows from one sample to the next.
	stride int
}

// of returns a sample's rows for some tiles.
func (u *unitRows) of(sample int, tiles tileRange) []row {
	return u.rows[sample*u.stride:][tiles.first:tiles.end]
}

// drives is w1·x, and all else that the backward pass needs from the forward one.
type drives struct {
	unitRows
	// frozenShare has the frozen tiles' share of each sample's outputs.
	frozenShare []float32
	// gram[t][s] is u_s·x_t for s ≤ t, on the blocked path.
	gram []row
}

// deltas is δ times the learning rate. The backward pass turns each drive in place into the
// activation's slope, and then into the error. So in the first layer, the two have the same memory.
type deltas struct {
	unitRows
	// proposed has a bit for each sample of the block that was not gated, on the blocked path.
	proposed uint64
}

// ledger has the writes of each layer.
type ledger struct{ writes []energy.Signed }

// scores has the outputs of each validation sample.
type scores struct{ outputs []float32 }

// values says what each tensor on the graph's edges stands for.
type values map[*tensor.Dense]any

// expose returns a tensor for a value. Its elements are the bytes of the value's main buffer.
func expose[T any](v values, value any, buffer []T) *tensor.Dense {
	bytes := simd.Bytes(buffer)
	t := tensor.New(tensor.WithShape(len(bytes)), tensor.WithBacking(bytes))
	v[t] = value
	return t
}

// exposeAll returns a tensor for each of a device's own values.
func (v values) exposeAll(o operands) kernels.Tensors {
	t := kernels.Tensors{
		Samples: expose(v, o.staged, o.staged.samples), Inputs: expose(v, o.inputs, o.inputs.terms),
		Hidden: expose(v, o.hidden, o.hidden.weights), Output: expose(v, o.output, o.output.weights),
		Drive: expose(v, o.drive, o.drive.rows), Delta: expose(v, o.delta, o.delta.rows),
		Ledger: expose(v, o.ledger, o.ledger.writes), Scores: expose(v, o.scores, o.scores.outputs),
	}
	if o.inner != nil {
		t.Inner = expose(v, o.inner, o.inner.hidden.weights)
	}
	// The stepwise path keeps a step's winners to itself.
	if o.winners != nil {
		t.Winners = expose(v, o.winners, o.winners.terms)
	}
	return t
}

// resolve returns the values that a kernel's tensors stand for.
func (v values) resolve(t *kernels.Tensors) (o operands, err error) {
	err = errors.Join(
		lookUp(v, t.Samples, &o.staged), lookUp(v, t.Inputs, &o.inputs), lookUp(v, t.Winners, &o.winners),
		lookUp(v, t.Hidden, &o.hidden), lookUp(v, t.Inner, &o.inner), lookUp(v, t.Output, &o.output),
		lookUp(v, t.Drive, &o.drive), lookUp(v, t.Delta, &o.delta),
		lookUp(v, t.Ledger, &o.ledger), lookUp(v, t.Scores, &o.scores))
	// The assembly checks no bounds, so the layers' shapes must be right.
	if err == nil && (o.hidden != nil && o.hidden.isOutput || o.output != nil && !o.output.isOutput) {
		err = errors.New("a kernel was given one layer in place of the other")
	}
	return o, err
}

func lookUp[T any](v values, t *tensor.Dense, into **T) error {
	if t == nil {
		return nil
	}
	value, ok := v[t].(*T)
	if !ok {
		return fmt.Errorf("a kernel was given a %T in place of a %T", v[t], value)
	}
	*into = value
	return nil
}

package cpu

import (
	"errors"
	"fmt"
	"slices"

	"gorgonia.org/tensor"

	"github.com/gpurun/gpurun/energy"
	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/internal/model/share"
	"github.com/gpurun/gpurun/kernels"
)

const (
	// runBlocks is the blocks in one run of the graph: the 1000 samples between two validations.
	runBlocks = 16
	// batchSize is few beside the 500 errors that rule out 95% on MNIST.
	batchSize = blockSize
)

// maxInputs keeps the byte offset of a tile's row, and a block's terms, within 32 bits.
const maxInputs = 1<<24 - 2*slabRows

// device presents a network as kernels and tensors.
type device struct {
	*stepper
	// steppers has one for each hidden layer.
	steppers   []*stepper
	path       path
	validation *frozenUnits
	// own is the device's values, and tensors what the graph knows them by.
	own     operands
	tensors kernels.Tensors
	values  values
	// bound is the tensors that the network's operands were resolved from.
	bound kernels.Tensors
}

// Open starts a network at one of the [Levels], on up to the given number of threads.
func Open(problem model.Problem, level string, threads int) (kernels.Device, error) {
	set, err := kernelsAt(level)
	if err != nil {
		return nil, err
	}
	rule := problem.Network.Rule()
	if err := stepwiseSupports.Check("cpu", rule.Features); err != nil {
		return nil, fmt.Errorf("%w: use --device reference", err)
	}
	for _, l := range rule.Hidden() {
		if l.Inputs > maxInputs {
			return nil, fmt.Errorf("a layer has %d inputs, and at most %d are supported", l.Inputs, maxInputs)
		}
	}
	if problem.Resume != nil {
		if err := problem.Resume.Check(problem.Network); err != nil {
			return nil, err
		}
	}
	n := newNetwork(rule, 0, &problem, newWorkers(rule, set, threads))
	n.frozenWeights = newFrozenWeights(n, problem)
	n.staged, n.ledger = &staged{samples: make([]int32, runBlocks*blockSize)}, &ledger{make([]energy.Signed, len(rule.Layers))}
	n.scores = &scores{make([]float32, batchSize*n.classes)}
	d := &device{stepper: newStepper(n), values: values{}}
	d.training = newFrozenUnits(n, problem.Train, share.Train, problem.Family)
	d.validation = newFrozenUnits(n, problem.Validation, share.Validation, problem.Family)
	for d.steppers = []*stepper{d.stepper}; len(d.steppers) < len(rule.Hidden()); {
		below := d.steppers[len(d.steppers)-1]
		below.inner = newInnerLayer(below, &problem)
		d.steppers = append(d.steppers, below.inner.stepper)
	}
	if n.output = n.last().output; problem.Resume != nil {
		d.resume(problem.Resume)
	}
	d.path = pathFor(rule).open(d.stepper)
	d.own, n.operands = n.operands, operands{}
	if d.tensors = d.values.exposeAll(d.own); problem.Resume != nil {
		if err := d.resumePrivate(problem.Resume.Private); err != nil {
			return nil, errors.Join(err, d.Close())
		}
	}
	return d, nil
}

func (d *device) Engine() tensor.Engine     { return tensor.StdEng{} }
func (d *device) Tensors() *kernels.Tensors { return &d.tensors }

func (d *device) Schedule() kernels.Schedule {
	_, isBlocked := d.path.(*blocked)
	return kernels.Schedule{Block: blockSize, Blocks: runBlocks, Blocked: isBlocked, Batch: batchSize}
}

func (d *device) Stage(firstStep int64, samples []int32) error {
	*d.own.staged = staged{append(d.own.staged.samples[:0], samples...), firstStep}
	return nil
}

func (d *device) StageValidation(samples []int32) error { return d.Stage(0, samples) }

// call runs a kernel on the given tensors.
func (d *device) call(kernel func(kernels.Span), span kernels.Span, t *kernels.Tensors) error {
	// The kernels of a fused op have the same ones, step after step.
	if *t != d.bound {
		resolved, err := d.values.resolve(t)
		if err != nil {
			return err
		}
		d.operands, d.bound = resolved, *t
		if resolved.inner != nil {
			d.last().output = resolved.output
		}
	}
	kernel(span)
	return nil
}

func (d *device) Gather(span kernels.Span, t *kernels.Tensors) error {
	return d.call(d.gather, span, t)
}

func (d *device) Forward(span kernels.Span, t *kernels.Tensors) error {
	return d.call(d.path.forward, span, t)
}

func (d *device) Backward(span kernels.Span, t *kernels.Tensors) error {
	return d.call(d.path.backward, span, t)
}

func (d *device) Select(span kernels.Span, t *kernels.Tensors) error {
	return d.call(d.path.selectWinners, span, t)
}

func (d *device) Write(span kernels.Span, t *kernels.Tensors) error {
	return d.call(d.path.write, span, t)
}

func (d *device) Charge(span kernels.Span, t *kernels.Tensors) error {
	return d.call(d.charge, span, t)
}

func (d *device) Classify(span kernels.Span, t *kernels.Tensors) error {
	return d.call(d.classify, span, t)
}

func (d *device) charge(span kernels.Span) {
	d.path.charge(span)
	for l := d.inner; l != nil; l = l.inner {
		l.endBlock()
	}
	for index, l := range d.layers {
		for tile := range l.accounts {
			if l.cost != nil {
				l.priceList(tile)
			}
			d.ledger.writes[index].Add(l.accounts[tile].Writes)
			l.accounts[tile].Writes = energy.Signed{}
		}
	}
}

func (d *device) classify(span kernels.Span) {
	outputs := d.scores.outputs
	for samples := range slices.Chunk(d.staged.samples[:span.Count], blockSize) {
		d.inputs.load(d.validation.data, samples, d.simd)
		d.validation.contribute(outputs, d.inputs)
		d.project(d.inputs, d.plastic)
		last := d.network
		for ; !last.isLast; last = last.inner.network {
			last.inner.feedBatch(len(samples))
		}
		last.addOutputs(outputs, len(samples), last.live)
		for range samples {
			last.addBias(outputs)
			outputs = outputs[d.classes:]
		}
	}
}

func (d *device) Scores(outputs []float32) error {
	copy(outputs, d.own.scores.outputs)
	return nil
}

// layers yields the layers from the first to the output layer, with their numbers.
func (o *operands) layers(yield func(int, *layer) bool) {
	number, more := 1, yield(0, o.hidden)
	for l := o.inner; more && l != nil; l = l.inner {
		number, more = number+1, yield(number, l.hidden)
	}
	if more {
		yield(number, o.output)
	}
}

func (d *device) Account() (model.Account, error) {
	account := model.Account{NonFinite: d.steppers[len(d.steppers)-1].nonFinite}
	for index, l := range d.own.layers {
		total := energy.NewTally(l.rule.Charge.Alphas)
		total.Writes = d.own.ledger.writes[index]
		for _, part := range l.accounts {
			total.Add(part)
		}
		account.NonFinite = account.NonFinite || l.nonFinite.Load()
		account.Layers = append(account.Layers, total)
	}
	return account, nil
}

func (d *device) Close() error {
	d.pool.Close()
	return nil
}

package graph

import (
	"errors"
	"slices"

	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/kernels"
)

// learner cuts lists of samples into runs of the graphs.
type learner struct {
	device               kernels.Device
	schedule             kernels.Schedule
	classes              int
	training, validation *program
	steps                int64

	// These belong to the validation under way.
	samples []int32
	visit   model.Visitor
	outputs []float32
}

// NewLearner wires up a device that was opened for a network. The learner owns the device from
// here on, and closes it on failure too.
func NewLearner(device kernels.Device, network model.Network) (model.Learner, error) {
	return newLearner(device, network, func(b builder) builder { return b })
}

// newLearner builds the graphs through wrap, which lets a test tamper with them.
func newLearner(device kernels.Device, network model.Network, wrap func(builder) builder) (model.Learner, error) {
	rule := network.Rule()
	l := &learner{device: device, schedule: device.Schedule(), classes: rule.Output().Units, steps: device.Steps()}
	l.outputs = make([]float32, l.schedule.Batch*l.classes)
	var trainingErr, validationErr error
	l.training, trainingErr = compile(device, func(b builder) { wireTraining(wrap(b), device, rule.First().Winners) })
	l.validation, validationErr = compile(device, func(b builder) { wireValidation(wrap(b), device, l.validate) })
	if err := errors.Join(trainingErr, validationErr); err != nil {
		return nil, errors.Join(err, device.Close())
	}
	return l, nil
}

func (l *learner) Learn(samples []int32) error {
	for run := range slices.Chunk(samples, l.schedule.Block*l.schedule.Blocks) {
		if err := l.device.Stage(l.steps, run); err != nil {
			return err
		}
		if err := l.training.execute(len(run)); err != nil {
			return err
		}
		l.steps += int64(len(run))
	}
	return nil
}

func (l *learner) Classify(samples []int32, visit model.Visitor) error {
	l.samples, l.visit = samples, visit
	return l.validation.execute(len(samples))
}

// validate is the kernel of the validation graph.
func (l *learner) validate(span kernels.Span, t *kernels.Tensors) error {
	for batch := range slices.Chunk(l.samples[:span.Count], l.schedule.Batch) {
		if err := l.device.StageValidation(batch); err != nil {
			return err
		}
		if err := l.device.Classify(kernels.Span{Count: len(batch)}, t); err != nil {
			return err
		}
		outputs := l.outputs[:len(batch)*l.classes]
		if err := l.device.Scores(outputs); err != nil || !l.visit(batch, outputs) {
			return err
		}
	}
	return nil
}

func (l *learner) BeginTask(number int, train model.Samples) error {
	return l.device.BeginTask(number, train)
}

func (l *learner) ValidateOn(validation model.Samples) error { return l.device.ValidateOn(validation) }

func (l *learner) Account() (model.Account, error)   { return l.device.Account() }
func (l *learner) Snapshot() (model.Snapshot, error) { return l.device.Snapshot() }
func (l *learner) Save() (*model.State, error)       { return l.device.Save() }
func (l *learner) Close() error                      { return l.device.Close() }

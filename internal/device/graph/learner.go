package graph

import (
	"errors"
	"slices"

	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/kernels"
)

// learner cuts lists of samples into runs of the graphs.
type learner struct {
	kernels.Device
	schedule             kernels.Schedule
	classes              int
	training, validation *program
	steps                int64
}

// NewLearner wires up a device that was opened for a network. The learner owns the device from
// here on, and closes it on failure too.
func NewLearner(device kernels.Device, network model.Network) (model.Learner, error) {
	return newLearner(device, network, func(b builder) builder { return b })
}

// newLearner builds the graphs through wrap, which lets a test tamper with them.
func newLearner(device kernels.Device, network model.Network, wrap func(builder) builder) (model.Learner, error) {
	rule := network.Rule()
	l := &learner{Device: device, schedule: device.Schedule(), classes: rule.Output().Units}
	var trainingErr, validationErr error
	l.training, trainingErr = compile(device, func(b builder) { wireTraining(wrap(b), device, rule.First().Winners) })
	l.validation, validationErr = compile(device, func(b builder) { wireValidation(wrap(b), device) })
	if err := errors.Join(trainingErr, validationErr); err != nil {
		return nil, errors.Join(err, device.Close())
	}
	return l, nil
}

func (l *learner) Learn(samples []int32) error {
	for run := range slices.Chunk(samples, l.schedule.Block*l.schedule.Blocks) {
		if err := l.Stage(l.steps, run); err != nil {
			return err
		}
		if err := l.training.execute(len(run)); err != nil {
			return err
		}
		l.steps += int64(len(run))
	}
	return nil
}

func (l *learner) Outputs(samples []int32, outputs []float32) error {
	for run := range slices.Chunk(samples, l.schedule.Batch*l.schedule.Batches) {
		if err := l.StageValidation(run); err != nil {
			return err
		}
		if err := l.validation.execute(len(run)); err != nil {
			return err
		}
		if err := l.Scores(outputs[:len(run)*l.classes]); err != nil {
			return err
		}
		outputs = outputs[len(run)*l.classes:]
	}
	return nil
}

func (l *learner) Batch() int { return l.schedule.Batch }

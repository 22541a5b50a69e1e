// Package graph runs a device's kernels as Gorgonia graphs: one that learns some blocks of
// samples, and one that classifies a batch.
package graph

import (
	"errors"
	"slices"

	"gorgonia.org/gorgonia"

	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/kernels"
	"github.com/gpurun/gpurun/masks"
)

type learner struct {
	kernels.Device
	schedule             kernels.Schedule
	classes              int
	training, validation *program
	steps                int64
}

// NewLearner wires up a device that was opened for rule. The learner owns the device from
// here on, and closes it on failure too.
func NewLearner(device kernels.Device, rule model.Rule) (model.Learner, error) {
	l := &learner{Device: device, schedule: device.Schedule(), classes: rule.Classes}
	var trainingErr, validationErr error
	l.training, trainingErr = compile(device, func(p *program) { l.wireTraining(p, rule.Competition.Contest) })
	l.validation, validationErr = compile(device, l.wireValidation)
	if err := errors.Join(trainingErr, validationErr); err != nil {
		return nil, errors.Join(err, device.Close())
	}
	return l, nil
}

func (l *learner) wireTraining(p *program, contest masks.Contest) {
	t := p.tensors
	samples, w1, w2 := p.input("samples", t.Samples), p.input("w1", t.Hidden), p.input("w2", t.Output)
	ledger := p.input("ledger", t.Ledger)
	wire := l.wireSteps
	if l.schedule.Blocked {
		wire = l.wireBlock
	}
	for i := range l.schedule.Blocks {
		block := kernels.Span{First: i * l.schedule.Block, Count: l.schedule.Block}
		// Blocks share their buffers, so each waits for the last one's charge.
		inputs := p.apply("gather", block, l.Gather, t.Inputs, samples, ledger)
		w1 = wire(p, block, contest, inputs, w1, w2)
		ledger = p.apply("charge", block, l.Charge, t.Ledger, w1, inputs)
	}
}

func (l *learner) wireBlock(p *program, block kernels.Span, contest masks.Contest, inputs, w1, w2 *gorgonia.Node) *gorgonia.Node {
	t := p.tensors
	if contest == masks.InNeuron {
		inputs = p.apply("select", block, l.Select, t.Winners, inputs)
	}
	drive := p.apply("forward", block, l.Forward, t.Drive, w1, inputs)
	delta := p.apply("backward", block, l.Backward, t.Delta, drive, w2)
	return p.apply("write", block, l.Write, t.Hidden, delta, inputs)
}

func (l *learner) wireSteps(p *program, block kernels.Span, contest masks.Contest, inputs, w1, w2 *gorgonia.Node) *gorgonia.Node {
	t := p.tensors
	for i := range block.Count {
		step := kernels.Span{First: block.First + i, Count: 1}
		drive := p.apply("forward", step, l.Forward, t.Drive, w1, inputs)
		proposal := p.apply("backward", step, l.Backward, t.Delta, drive, w2)
		if contest != masks.All {
			proposal = p.apply("select", step, l.Select, t.Winners, proposal)
		}
		w1 = p.apply("write", step, l.Write, t.Hidden, proposal, inputs)
	}
	return w1
}

func (l *learner) wireValidation(p *program) {
	t := p.tensors
	p.apply("classify", kernels.Span{Count: l.schedule.Batch}, l.Classify, t.Scores,
		p.input("samples", t.Samples), p.input("w1", t.Hidden), p.input("w2", t.Output))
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
	for batch := range slices.Chunk(samples, l.schedule.Batch) {
		if err := l.StageValidation(batch); err != nil {
			return err
		}
		if err := l.validation.execute(len(batch)); err != nil {
			return err
		}
		if err := l.Scores(outputs[:len(batch)*l.classes]); err != nil {
			return err
		}
		outputs = outputs[len(batch)*l.classes:]
	}
	return nil
}

func (l *learner) Batch() int { return l.schedule.Batch }

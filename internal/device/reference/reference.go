// Package reference is the model written out literally, one sample at a time.
//
// Gradients come from Gorgonia's autodiff over stock ops (graph.go). Every proposal is then
// materialised and passed through the stages of a step, one loop each (step.go, compete.go,
// layer.go). It is the oracle of every other device, so it shares no arithmetic with them.
package reference

import (
	"errors"
	"fmt"
	"slices"

	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/masks"
)

// network is the reference's [model.Learner].
type network struct {
	problem           model.Problem
	rule              model.Rule
	layers            [2]*layer
	train, validation *model.Reader
	pass              *pass
	classifier        *classifier
	// drawn keeps the masks that come again: the fixed one, or that of each label.
	drawn map[int]plasticity
	// plastic and contests belong to the step under way.
	plastic  plasticity
	contests []contest
	// candidates is the memory of contests.
	candidates []candidate
	// steps counts samples, and proposed those that passed the gate.
	steps, proposed int64
	nonFinite       bool
}

// Open starts a network.
func Open(problem model.Problem) (model.Learner, error) {
	n, err := open(problem)
	if err != nil {
		return nil, err
	}
	return n, nil
}

func open(problem model.Problem) (*network, error) {
	rule := problem.Rule
	n := &network{
		problem: problem, rule: rule, drawn: map[int]plasticity{},
		train: problem.Train.Reader(), validation: problem.Validation.Reader(),
	}
	weights := newWeights(rule)
	for i, size := range rule.Synapses() {
		if len(problem.Start[i]) != size {
			return nil, fmt.Errorf("w%d has %d initial weights for %d synapses", i+1, len(problem.Start[i]), size)
		}
		copy(weights[i], problem.Start[i])
		n.layers[i] = newLayer(rule, rule.Rates[i], weights[i][:size])
	}
	var passErr, classifierErr error
	n.pass, passErr = newPass(rule, weights)
	n.classifier, classifierErr = newClassifier(rule, weights)
	return n, errors.Join(passErr, classifierErr)
}

// Memory estimates the bytes that Open and learning need.
func Memory(rule model.Rule) float64 {
	// Weights, gradients, proposals and a mask, and as much again for Gorgonia's temporaries.
	perSynapse := 26.0
	if rule.Adam {
		perSynapse += 8
	}
	if rule.Cache.On() {
		perSynapse += 8
	}
	if rule.PerSynapse {
		perSynapse += 24
	}
	if rule.Mask.Draw == masks.PerClass {
		perSynapse += float64(rule.Classes)
	}
	if contest := rule.Competition.Contest; contest == masks.InLayer || contest == masks.InNeuron {
		perSynapse += candidateBytes
	}
	// Validation holds about a dozen values for each unit and sample of a batch.
	perUnit := 12.0 * 4 * batch
	return float64(rule.Hidden) * (perSynapse*float64(rule.Inputs+1+rule.Classes) + perUnit)
}

func (n *network) Learn(samples []int32) error {
	for _, sample := range samples {
		if err := n.decide(int(sample)); err != nil {
			return err
		}
		n.write()
	}
	return nil
}

func (n *network) Outputs(samples []int32, outputs []float32) error {
	for some := range slices.Chunk(samples, batch) {
		if err := n.classifier.run(n.validation, some, outputs); err != nil {
			return err
		}
		outputs = outputs[len(some)*n.rule.Classes:]
	}
	return nil
}

func (n *network) Batch() int { return batch }

func (n *network) Account() (model.Account, error) {
	account := model.Account{NonFinite: n.nonFinite}
	for i, l := range n.layers {
		account.Layers[i] = l.tally
		account.Layers[i].Powers = slices.Clone(l.tally.Powers)
	}
	return account, nil
}

func (n *network) Snapshot() (model.Snapshot, error) {
	var s model.Snapshot
	for i, l := range n.layers {
		s.Weights[i], s.M0[i], s.M1[i], s.Held[i] = slices.Clone(l.weights), slices.Clone(l.m0), slices.Clone(l.m1), slices.Clone(l.held)
		for _, transient := range l.transient {
			s.Unconsolidated[i] += magnitude(transient)
		}
	}
	return s, nil
}

func (n *network) Close() error {
	return errors.Join(n.pass.machine.Close(), n.classifier.machine.Close())
}

// Package reference is the model written out literally, one sample at a time.
//
// Gradients come from Gorgonia's autodiff over stock ops (graph.go). Every proposal is then
// materialised and passed through the stages of a step, one loop each (step.go, select.go,
// layer.go). A user's formula is one more graph (formula_graph.go). It is the oracle of every other
// device, so it shares no arithmetic with them.
package reference

import (
	"errors"
	"fmt"
	"slices"

	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/masks"
)

// supported is what the reference computes. A new stage is written here first.
var supported = model.Support{
	"activation=relu", "activation=elu", "activation=sigmoid", "loss=cross-entropy", "lazy",
	model.Depth, "feedback=random", "optimizer=adam", "weight-decay",
	"mask=synapse", "mask=neuron", "mask=subnet", "mask=output-only",
	"mask-draw=per-sample", "mask-draw=per-class", "mask-draw=per-task",
	"select=layer", "select=neuron", "select=by-error", "select=by-activity",
	"cache-threshold", "cache-spread", "cache-trigger=neuron", "cache-trigger=neuron-sum",
	"alpha", "per-synapse",
	"state", "propose", "score", "cost", model.SynapseCost,
}

// network is the reference's [model.Learner].
type network struct {
	problem           model.Problem
	rule              *model.Rule
	layers            []*layer
	train, validation *model.Reader
	pass              *pass
	classifier        *classifier
	// drawn keeps the masks that come again: that of the run or the task, or that of each label.
	drawn map[int]plasticity
	// steps counts samples, and proposed those that passed the gate.
	steps, proposed int64
	task            int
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
	rule := problem.Network.Rule()
	if err := supported.Check("reference", rule.Features); err != nil {
		return nil, err
	}
	n := &network{
		problem: problem, rule: rule, drawn: map[int]plasticity{},
		train: problem.Train.Reader(), validation: problem.Validation.Reader(),
	}
	weights := newWeights(rule)
	for i := range rule.Layers {
		size := rule.Layers[i].Synapses()
		if len(problem.Start[i]) != size {
			return nil, fmt.Errorf("w%d has %d initial weights for %d synapses", i+1, len(problem.Start[i]), size)
		}
		if l := rule.Layers[i]; i > 0 && rule.Feedback == model.RandomFeedback && (i >= len(problem.Feedback) || len(problem.Feedback[i]) != l.Units*l.Inputs) {
			return nil, fmt.Errorf("b%d is not a matrix of %d × %d", i+1, l.Units, l.Inputs)
		}
		copy(weights[i], problem.Start[i])
		l := newLayer(&rule.Layers[i], weights[i][:size])
		var err error
		if l.formulas, err = newFormulas(l.LayerRule, problem.Start[i]); err != nil {
			return nil, err
		}
		n.layers = append(n.layers, l)
	}
	if n.problem.Resume = nil; problem.Resume != nil {
		if err := n.resume(problem.Resume); err != nil {
			return nil, err
		}
	}
	var passErr, classifierErr error
	n.pass, passErr = newPass(rule, weights, problem.Feedback)
	n.classifier, classifierErr = newClassifier(rule, weights)
	return n, errors.Join(passErr, classifierErr)
}

// Memory estimates the bytes that Open and learning need.
func Memory(network model.Network) (bytes float64) {
	for _, l := range network.Rule().Layers {
		// Weights, gradients, proposals and a mask, and as much again for Gorgonia's temporaries.
		perSynapse := 26.0
		if l.Propose.Optimizer == model.Adam {
			perSynapse += 8
		}
		if network.Feedback == model.RandomFeedback {
			perSynapse += 4
		}
		if l.Write.Cached() {
			perSynapse += 8
		}
		if l.Charge.PerSynapse {
			perSynapse += 24
		}
		if l.Mask.Draw == masks.PerClass {
			perSynapse += float64(network.Output().Units)
		}
		if l.Winners.AmongSynapses() {
			perSynapse += candidateBytes
		}
		// Validation holds about a dozen values for each unit and sample of a batch.
		const perUnit = 12 * 4 * batch
		bytes += float64(l.Units) * (perSynapse*(float64(l.Inputs)+1) + perUnit)
		bytes += formulaBytes(&l)
	}
	return bytes
}

func (n *network) Learn(samples []int32) error {
	for _, sample := range samples {
		if err := n.decide(int(sample)); err != nil {
			return err
		}
		if err := n.write(); err != nil {
			return err
		}
	}
	return nil
}

func (n *network) Classify(samples []int32, visit model.Visitor) error {
	for some := range slices.Chunk(samples, batch) {
		outputs := make([]float32, len(some)*n.rule.Output().Units)
		if err := n.classifier.run(n.validation, some, outputs); err != nil || !visit(some, outputs) {
			return err
		}
	}
	return nil
}

func (n *network) BeginTask(number int, train model.Samples) error {
	n.task, n.problem.Train, n.train = number, train, train.Reader()
	clear(n.drawn)
	return nil
}

func (n *network) ValidateOn(validation model.Samples) error {
	n.problem.Validation, n.validation = validation, validation.Reader()
	return nil
}

func (n *network) Account() (model.Account, error) {
	account := model.Account{NonFinite: n.nonFinite}
	for _, l := range n.layers {
		tally := l.tally
		tally.Powers = slices.Clone(tally.Powers)
		account.Layers = append(account.Layers, tally)
	}
	return account, nil
}

func (n *network) Snapshot() (model.Snapshot, error) {
	s := make(model.Snapshot, len(n.layers))
	for i, l := range n.layers {
		s[i] = model.Synapses{Weights: slices.Clone(l.weights), M0: slices.Clone(l.m0), M1: slices.Clone(l.m1), Held: slices.Clone(l.held)}
		s[i].Cost = slices.Clone(l.totalCosts)
		for _, transient := range l.transient {
			s[i].Unconsolidated += magnitude(transient)
		}
	}
	return s, nil
}

func (n *network) Close() error {
	errs := []error{n.pass.machine.Close(), n.classifier.machine.Close()}
	for _, l := range n.layers {
		errs = append(errs, l.close())
	}
	return errors.Join(errs...)
}

package conformance

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"

	"github.com/gpurun/gpurun/energy"
	"github.com/gpurun/gpurun/internal/model"
)

// script is a drawn case.
type script struct {
	// origin is the state of the generator from which the problem was drawn.
	origin  rand.PCG
	problem model.Problem
	data    dataKind
	tasks   []task
	calls   []call
	// interruption is set with the calls.
	interruption interruption
	// reference has what follows each call.
	reference []state
	// untouched marks the synapses that no step changes.
	untouched [][]bool
	diverges  bool
	// formulas has their flags, for a message.
	formulas string
}

// state is all that a learner shows.
type state struct {
	model.Account
	snapshot model.Snapshot
	outputs  []float32
	// saved is nil, except where the script is interrupted.
	saved *model.State
}

func (s state) hasDiverged() bool {
	return s.NonFinite || slices.ContainsFunc(s.Layers, func(t energy.Tally) bool { return math.IsNaN(t.Cost) || math.IsInf(t.Cost, 0) })
}

func (s *script) String() string {
	var lengths []int
	for _, call := range s.calls {
		lengths = append(lengths, len(call.samples))
	}
	return fmt.Sprintf("data %s, %d tasks, calls of %v samples, network %+v%s", s.data, len(s.tasks), lengths, s.problem.Network, s.formulas)
}

// play returns the state after every call, or only after the last.
func (s *script) play(open Open, watch bool) (states []state, err error) {
	problem := s.problem
	problem.Start, problem.Feedback = cloned(problem.Start), cloned(problem.Feedback)
	learner, err := open(problem)
	if err != nil {
		return nil, fmt.Errorf("opening the device: %w", err)
	}
	defer func() { err = errors.Join(err, learner.Close()) }()
	for i, call := range s.calls {
		if err := s.prepare(learner, i); err != nil {
			return nil, err
		}
		if err := learner.Learn(slices.Clone(call.samples)); err != nil {
			return nil, err
		}
		last := i == len(s.calls)-1
		if watch || last {
			now, err := s.observe(learner, i)
			if err != nil {
				return nil, err
			}
			states = append(states, now)
		}
	}
	if !reflect.DeepEqual(problem.Start, s.problem.Start) || !reflect.DeepEqual(problem.Feedback, s.problem.Feedback) {
		return nil, errors.New("the device wrote to the initial weights or the feedback")
	}
	problem.Validation = s.tasks[s.calls[len(s.calls)-1].task].validation
	return states, checkRebatched(learner, problem, states[len(states)-1].outputs)
}

func cloned(weights model.Weights) model.Weights {
	weights = slices.Clone(weights)
	for layer := range weights {
		weights[layer] = slices.Clone(weights[layer])
	}
	return weights
}

// checkTwins holds other devices to the bits with which one ended.
func (s *script) checkTwins(watched []state, twins ...Open) error {
	for _, twin := range twins {
		unwatched, err := s.play(twin, false)
		if err != nil {
			return err
		}
		if err := s.identical(watched[len(watched)-1], unwatched[0]); err != nil {
			return err
		}
	}
	return nil
}

func (s *script) observe(learner model.Learner, call int) (state, error) {
	outputs, err := s.outputs(learner, call)
	if err != nil {
		return state{}, err
	}
	now, err := s.observeWith(learner, outputs)
	if err == nil {
		now.saved, err = s.saveAfter(learner, call)
	}
	return now, err
}

func (s *script) observeWith(learner model.Learner, outputs []float32) (state, error) {
	now := state{outputs: outputs}
	var accountErr, snapshotErr error
	now.Account, accountErr = learner.Account()
	now.snapshot, snapshotErr = learner.Snapshot()
	if err := errors.Join(accountErr, snapshotErr); err != nil {
		return now, err
	}
	return now, checkDrifts(learner, now.snapshot, s.problem.Start)
}

// checkDrifts compares text, in which NaN equals NaN.
func checkDrifts(learner model.Learner, snapshot model.Snapshot, start model.Weights) error {
	drifter, ok := learner.(model.Drifter)
	if !ok {
		return nil
	}
	drifts, err := drifter.Drifts(start)
	if got, want := fmt.Sprint(drifts), fmt.Sprint(snapshot.Drifts(start)); err == nil && got != want {
		return fmt.Errorf("the drifts are %s, and those of a snapshot %s", got, want)
	}
	return err
}

// checkRebatched asks for some outputs again, in other places and among other samples.
// Validation may only stop early if that changes no bit.
func checkRebatched(learner model.Learner, problem model.Problem, all []float32) error {
	last, classes := int32(problem.Validation.Len()-1), problem.Network.Output().Units
	for _, samples := range [][]int32{{last}, {last / 2, last, 0, last / 2, 1}} {
		outputs, err := model.Outputs(learner, samples)
		if err != nil {
			return err
		}
		for i, sample := range samples {
			got, want := outputs[i*classes:][:classes], all[int(sample)*classes:][:classes]
			if !slices.EqualFunc(got, want, sameBits) {
				return fmt.Errorf("validation sample %d has the outputs %v among %v, but %v among all", sample, got, samples, want)
			}
		}
	}
	return nil
}

// sameBits takes any NaN for any other, and −0 for 0.
func sameBits(a, b float32) bool { return a == b || math.IsNaN(float64(a)) && math.IsNaN(float64(b)) }

package conformance

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"

	"github.com/gpurun/gpurun/internal/model"
)

// A device is saved once while it plays a script. A new learner goes on from there
// for one call, and must show the same bits as the unbroken one. In some cases the state also goes from
// the trusted device to the one under test, or the other way.

const (
	// interruptedShare of the cases are interrupted, and all of the quick shape, which has one for each
	// setting. Opening a device once more for every case would add a fifth to the suite's time.
	interruptedShare = 0.4
	// One of those in so many is saved before any of its calls, and not before the last, which is short.
	anyCallShare = 8
	// One in so many takes a state across in each direction.
	crossingShare = 6
	// resumedOutputs is the validation samples that a resumed learner classifies. All would take
	// longer than its steps.
	resumedOutputs = 2
)

// interruption is where a script is saved, and where the state goes.
type interruption struct {
	// call is the one that a resumed learner takes. It is 0 if the script is not interrupted.
	call                   int
	fromTrusted, toTrusted bool
}

// interrupt draws from a generator of its own, and so leaves the case as it is.
func (s *script) interrupt(r recipe) {
	generator := generatorFor(r.name + "/interruption")
	crossing := generator.IntN(crossingShare)
	s.interruption = interruption{call: len(s.calls) - 1, fromTrusted: crossing == 0, toTrusted: crossing == 1}
	// A case that diverges is judged only at its end.
	if anyCall := len(s.tasks) > 1 || generator.IntN(anyCallShare) == 0; anyCall && !s.diverges && len(s.calls) > 1 {
		s.interruption.call = 1 + generator.IntN(len(s.calls)-1)
	}
	if isQuick := slices.Equal(r.shape.sizes(), quickShape.sizes()); !isQuick && generator.Float64() >= interruptedShare {
		s.interruption = interruption{}
	}
}

// saveAfter returns nil unless the script is interrupted after the call.
func (s *script) saveAfter(learner model.Learner, call int) (*model.State, error) {
	if call+1 != s.interruption.call {
		return nil, nil
	}
	saved, err := learner.Save()
	if err != nil {
		return nil, fmt.Errorf("saving: %w", err)
	}
	return saved, nil
}

// checkResuming is given what the trusted device and the one under test showed in unbroken runs. again
// has the bits of the latter.
func (s *script) checkResuming(want, got []state, trusted, again Open) error {
	call := s.interruption.call
	if call == 0 {
		return nil
	}
	steps := s.stepsBefore(call + 1)
	own, foreign := got[call-1].saved, want[call-1].saved
	if err := s.checkSaved(own, foreign, got[call-1]); err != nil {
		return err
	}
	resumed, err := s.resume(again, own, got[call])
	if err == nil {
		if err = s.identical(got[call], resumed); err != nil && !s.diverges {
			// The comparison adds where they differ, if that is by more than rounding.
			err = errors.Join(err, s.compareStates(got[call], resumed, steps))
		}
	}
	cross := func(what string, open Open, from *model.State) error {
		resumed, err := s.resume(open, from, want[call])
		if err == nil && s.diverges {
			err = s.compare(nil, []state{resumed})
		} else if err == nil {
			err = s.compareStates(want[call], resumed, steps)
		}
		return s.whenResumed(what, err)
	}
	switch {
	case err != nil:
		return s.whenResumed("from its own state", err)
	case s.interruption.fromTrusted:
		return cross("from the trusted device's state", again, foreign)
	case s.interruption.toTrusted:
		return cross("on the trusted device", trusted, own)
	}
	return nil
}

func (s *script) whenResumed(how string, err error) error {
	if err == nil {
		return nil
	}
	return fmt.Errorf("resumed %s after %d samples: %w", how, s.stepsBefore(s.interruption.call), err)
}

func (s *script) stepsBefore(call int) (steps int) {
	for _, earlier := range s.calls[:call] {
		steps += len(earlier.samples)
	}
	return steps
}

// checkSaved checks what later steps might not show.
func (s *script) checkSaved(saved, trusted *model.State, shown state) error {
	call := s.interruption.call
	switch steps, task := int64(s.stepsBefore(call)), s.calls[call-1].task; {
	case saved.Steps != steps || saved.Task != task:
		return fmt.Errorf("the state is at step %d and task %d, want %d and %d", saved.Steps, saved.Task, steps, task)
	case !s.diverges && saved.Updates != trusted.Updates:
		return fmt.Errorf("the state has %d updates, want %d", saved.Updates, trusted.Updates)
	case fmt.Sprint(saved.Account) != fmt.Sprint(shown.Account):
		return fmt.Errorf("the state has the account %v, and the learner %v", saved.Account, shown.Account)
	}
	return saved.Check(s.problem.Network)
}

// resume plays the call after the interruption. The outputs that it does not ask for are those of unbroken.
func (s *script) resume(open Open, from *model.State, unbroken state) (now state, err error) {
	call, problem := s.interruption.call, s.problem
	left := s.tasks[s.calls[call-1].task]
	problem.Train, problem.Validation, problem.Resume = left.train, left.validation, copyOf(from)
	learner, err := open(problem)
	if err != nil {
		return now, fmt.Errorf("opening the device: %w", err)
	}
	defer func() { err = errors.Join(err, learner.Close()) }()
	if !bytes.Equal(bitsOf(problem.Resume), bitsOf(from)) {
		return now, errors.New("the device wrote to the state")
	}
	spoil(problem.Resume)
	if err := s.prepare(learner, call); err != nil {
		return now, err
	}
	if err := learner.Learn(slices.Clone(s.calls[call].samples)); err != nil {
		return now, err
	}
	some, err := firstOutputs(learner, resumedOutputs)
	if err != nil {
		return now, err
	}
	return s.observeWith(learner, append(some, unbroken.outputs[len(some):]...))
}

func copyOf(s *model.State) *model.State {
	c := *s
	c.Account.Layers, c.Layers, c.Private = slices.Clone(s.Account.Layers), slices.Clone(s.Layers), maps.Clone(s.Private)
	for i, l := range s.Layers {
		c.Account.Layers[i].Powers = slices.Clone(s.Account.Layers[i].Powers)
		c.Layers[i] = model.LayerState{
			Persistent: slices.Clone(l.Persistent), Transient: slices.Clone(l.Transient),
			Mean: slices.Clone(l.Mean), Square: slices.Clone(l.Square), Own: slices.Clone(l.Own),
			M0: slices.Clone(l.M0), M1: slices.Clone(l.M1), Held: slices.Clone(l.Held), Cost: slices.Clone(l.Cost),
		}
	}
	for name, piece := range s.Private {
		c.Private[name] = slices.Clone(piece)
	}
	return &c
}

// bitsOf serves to compare states, which may hold NaN.
func bitsOf(s *model.State) []byte {
	bits := fmt.Append(nil, s.Steps, s.Updates, s.Task, s.Account)
	for _, l := range s.Layers {
		for _, array := range []any{l.Persistent, l.Transient, l.Mean, l.Square, l.Own, l.M0, l.M1, l.Held, l.Cost} {
			// A slice of numbers is always encoded.
			bits, _ = binary.Append(bits, binary.LittleEndian, array)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(s.Private)) {
		bits = append(append(bits, name...), s.Private[name]...)
	}
	return bits
}

// spoil overwrites a state, of which an open device must have kept no part.
func spoil(s *model.State) {
	for i, l := range s.Layers {
		fill(float32(math.NaN()), l.Persistent, l.Transient, l.Mean, l.Square, l.Own)
		fill(math.NaN(), l.M1, l.Held, l.Cost, s.Account.Layers[i].Powers)
		fill(-1, l.M0)
	}
	for _, piece := range s.Private {
		clear(piece)
	}
	clear(s.Account.Layers)
	*s = model.State{}
}

func fill[T any](value T, arrays ...[]T) {
	for _, array := range arrays {
		for i := range array {
			array[i] = value
		}
	}
}

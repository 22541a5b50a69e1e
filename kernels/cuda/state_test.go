//go:build gpu

package cuda_test

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/gpurun/gpurun/internal/device/conformance"
	"github.com/gpurun/gpurun/internal/model"
)

// replaced is a learner that hands its state to a new one after each call of Learn.
type replaced struct {
	model.Learner
	problem model.Problem
	open    conformance.Open
	alter   func(*model.State)
}

func replacing(open conformance.Open, alter func(*model.State)) conformance.Open {
	return func(problem model.Problem) (model.Learner, error) {
		learner, err := open(problem)
		return &replaced{learner, problem, open, alter}, err
	}
}

func (r *replaced) Learn(samples []int32) (err error) {
	last := r.Learner
	if err := last.Learn(samples); err != nil {
		return err
	}
	if r.problem.Resume, err = last.Save(); err != nil {
		return err
	}
	r.alter(r.problem.Resume)
	next, err := r.open(r.problem)
	if err != nil {
		return err
	}
	r.Learner = next
	// Only Adam would show a wrong count of updates in its results.
	again, err := next.Save()
	if err == nil && again.Updates != r.problem.Resume.Updates {
		err = fmt.Errorf("resumed after %d updates, the learner has %d", r.problem.Resume.Updates, again.Updates)
	}
	return errors.Join(err, last.Close())
}

func (r *replaced) BeginTask(number int, train model.Samples) error {
	r.problem.Train = train
	return r.Learner.BeginTask(number, train)
}

func (r *replaced) ValidateOn(validation model.Samples) error {
	r.problem.Validation = validation
	return r.Learner.ValidateOn(validation)
}

// Each case is unbroken when it is alone. In company it is resumed again and again while the others learn.
func TestGPUResumesInACohort(t *testing.T) {
	gpu := firstGPU(t)
	cases := slices.Concat(conformance.Brief(), withRules(conformance.Written(),
		"lazy+tasks", "synapse-mask+per-task", "select-by-activity-0.5+neuron-mask+adam+per-task", "subnet+per-task+formula-momentum"))
	var opened atomic.Int64
	inCompany(t, gpu, cases, len(cases), func(problem model.Problem) (model.Learner, error) {
		if opened.Add(1) <= int64(len(cases)) {
			return on(gpu)(problem)
		}
		return replacing(on(gpu), func(*model.State) {})(problem)
	})
}

func TestGPUPassesOverALedgerThatDoesNotFit(t *testing.T) {
	for name, spoil := range map[string]func([]byte) []byte{
		"short":         func(ledger []byte) []byte { return ledger[1:] },
		"long":          func(ledger []byte) []byte { return slices.Repeat(ledger, 2) },
		"another count": func(ledger []byte) []byte { ledger[0]++; return ledger },
		"another sum":   func(ledger []byte) []byte { ledger[len(ledger)-1] = math.MaxUint8; return ledger },
	} {
		t.Run(name, func(t *testing.T) {
			eachCase(t, withRules(conformance.Brief(), "per-synapse"), func(c *conformance.Case, open conformance.Open) error {
				spoiled := 0
				err := c.Check(replacing(open, func(state *model.State) {
					for key, ledger := range state.Private {
						state.Private[key], spoiled = spoil(ledger), spoiled+1
					}
				}))
				if spoiled == 0 {
					return errors.Join(err, errors.New("no ledger was saved"))
				}
				return err
			})
		})
	}
}

func TestGPURefusesTheStateOfAnotherNetwork(t *testing.T) {
	err := conformance.Brief()[0].Check(replacing(on(firstGPU(t)), func(state *model.State) {
		state.Layers[0].M1 = slices.Repeat(state.Layers[0].M1, 2)
	}))
	if err == nil || !strings.Contains(err.Error(), "values of m1") {
		t.Errorf("too many energies give %v", err)
	}
}

package conformance

import (
	"context"
	"errors"
	"fmt"
	"sync"

	"github.com/gpurun/gpurun/internal/fault"
	"github.com/gpurun/gpurun/internal/model"
)

// CheckCompany checks that a run's results do not depend on what else its device is running. It
// returns an error for each of the cases, which is nil if the case passed. A case may be listed
// more than once, to fill a large device.
//
// Each case is first played alone and held to the trusted device, or to the reference if that is
// nil. Those that pass are then played in a shuffled order, atOnce at a time, each on a goroutine,
// and must show the same bits after every call. A case that diverges need only say so again.
// The first atOnce runs are all opened before any of them learns. Each later one joins when
// another leaves.
//
// Nothing else may use the device meanwhile. Once ctx ends, the remaining cases get its error.
func CheckCompany(ctx context.Context, cases []*Case, atOnce int, trusted, open Open) []error {
	type solo struct {
		states []state
		err    error
	}
	errs, alone := make([]error, len(cases)), map[*Case]solo{}
	var passed []int
	for _, i := range generatorFor("company").Perm(len(cases)) {
		result, played := alone[cases[i]]
		if !played {
			result.err = cases[i].try(ctx, func(s *script) (err error) {
				_, result.states, err = s.playAlone(trusted, open)
				return err
			})
			alone[cases[i]] = result
		}
		if errs[i] = result.err; errs[i] == nil {
			passed = append(passed, i)
		}
	}

	atOnce = min(max(atOnce, 1), len(passed))
	places := make(chan struct{}, atOnce)
	var opening, playing sync.WaitGroup
	opening.Add(atOnce)
	for turn, i := range passed {
		places <- struct{}{}
		playing.Go(func() {
			defer func() { <-places }()
			opened := func() {}
			if turn < atOnce {
				opened = sync.OnceFunc(opening.Done)
			}
			// The others must not wait for a run that ends before it is open.
			defer opened()
			openAndWait := func(problem model.Problem) (model.Learner, error) {
				learner, err := open(problem)
				opened()
				opening.Wait()
				return learner, err
			}
			errs[i] = cases[i].try(ctx, func(s *script) error {
				if err := s.playAgain(alone[cases[i]].states, openAndWait); err != nil {
					return fmt.Errorf("in company: %w", err)
				}
				return nil
			})
		})
	}
	playing.Wait()
	return errs
}

// try is judge for a goroutine of its own, where nothing else would catch a panic.
func (c *Case) try(ctx context.Context, verdict func(*script) error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("case %s: %w", c.Name, fault.From(cause))
		}
	}()
	if err := ctx.Err(); err != nil {
		return err
	}
	return c.judge(verdict)
}

// playAlone holds a run to the trusted device, or to the reference if that is nil.
func (s *script) playAlone(trusted, open Open) (want, got []state, err error) {
	want = s.reference
	var trustedErr error
	if trusted != nil {
		want, trustedErr = s.play(trusted, true)
	}
	got, err = s.play(open, true)
	if err := errors.Join(trustedErr, err); err != nil {
		return nil, nil, err
	}
	return want, got, s.compare(want, got)
}

// playAgain holds a run to the bits of one that was alone.
func (s *script) playAgain(alone []state, open Open) error {
	got, err := s.play(open, true)
	if err != nil {
		return err
	}
	if s.diverges {
		return s.compare(alone, got)
	}
	steps := 0
	for i, call := range s.calls {
		steps += len(call.samples)
		if err := s.identical(alone[i], got[i]); err != nil {
			// The comparison adds where they differ, if that is by more than rounding.
			return errors.Join(fmt.Errorf("after %d samples, against its run alone: %w", steps, err), s.compareStates(alone[i], got[i], steps))
		}
	}
	return nil
}

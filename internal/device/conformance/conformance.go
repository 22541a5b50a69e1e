// Package conformance is the one suite that every device passes.
//
// A [Case] is a small problem and a list of samples. A device passes it if its weights,
// outputs and energies are the reference's at several points on the way, counts exactly and
// sums to float32 rounding. Rounding can also flip a discrete decision, such as who wins a
// selection. Tolerances make no room for that: the samples are drawn one at a time, and
// one that brings the reference near such a flip is drawn again.
//
// Some cases are written out (cases.go), such as ties and overflows. The others are drawn from the
// settings themselves (drawn.go), so the suite cannot miss a new one, and from the grammar of formulas
// (random_formulas.go).
//
// Many cases are also interrupted, and resumed from a saved state (resume.go).
//
// The package does not import testing, so that a program can check its own hardware.
package conformance

import (
	"errors"
	"fmt"
	"strings"
	"sync"

	"github.com/gpurun/gpurun/internal/device/reference"
	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/masks"
)

// Open starts a problem on the device under test.
type Open func(model.Problem) (model.Learner, error)

// Case is one comparison. It is drawn, and run on the reference, once, when first needed.
// Its methods are safe for concurrent use.
type Case struct {
	Name   string
	recipe recipe
	script func() (*script, error)
}

func newCase(r recipe) *Case {
	return &Case{Name: r.name, recipe: r, script: sync.OnceValues(r.draw)}
}

// Check returns an error that describes where a device first departs from the reference.
// Any twins of the device must then end with its very bits, as in [Case.Identical]. So must a
// learner that goes on from a saved state, on the last twin if there is one.
func (c *Case) Check(open Open, twins ...Open) error {
	return c.judge(func(s *script) error {
		got, err := s.play(open, true)
		if err != nil {
			return err
		}
		if err := errors.Join(s.compare(s.reference, got), s.checkTwins(got, twins...)); err != nil {
			return err
		}
		again := open
		if len(twins) > 0 {
			again = twins[len(twins)-1]
		}
		return s.checkResuming(s.reference, got, reference.Open, again)
	})
}

// Against is [Case.Check] with another device in the reference's place.
func (c *Case) Against(trusted, open Open) error {
	return c.judge(func(s *script) error {
		want, got, err := s.playAlone(trusted, open)
		if err != nil {
			return err
		}
		return s.checkResuming(want, got, trusted, open)
	})
}

// Identical returns an error unless two devices end with the same bits. Only the first is
// asked for outputs and accounts on the way, so this also shows that asking changes nothing.
func (c *Case) Identical(first, second Open) error {
	return c.judge(func(s *script) error {
		watched, err := s.play(first, true)
		if err != nil {
			return err
		}
		return s.checkTwins(watched, second)
	})
}

func (c *Case) judge(verdict func(*script) error) error {
	s, err := c.script()
	if err != nil {
		return fmt.Errorf("drawing case %s: %w", c.Name, err)
	}
	if err := verdict(s); err != nil {
		return fmt.Errorf("case %s: %w\n%s", c.Name, err, s)
	}
	return nil
}

// CheckRefusals returns an error unless a device refuses, by name, what no device computes.
func CheckRefusals(open Open) error {
	s, err := quick()[0].script()
	if err != nil {
		return err
	}
	for flag, change := range map[string]func(*model.Layer){
		"--mask banded":        func(l *model.Layer) { l.Mask.Kind = "banded" },
		"--optimizer momentum": func(l *model.Layer) { l.Propose.Optimizer = "momentum" },
		"--unequal-layers":     func(l *model.Layer) { l.Select.By = masks.InLayer },
	} {
		problem := s.problem
		problem.Network = problem.Network.With(change)
		learner, err := open(problem)
		if err == nil {
			return errors.Join(fmt.Errorf("%s is not refused", flag), learner.Close())
		}
		if !strings.Contains(err.Error(), "does not support "+flag) {
			return fmt.Errorf("the refusal does not name %s: %w", flag, err)
		}
	}
	return nil
}

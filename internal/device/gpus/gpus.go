// Package gpus says which GPUs can be used, and starts networks on them. It exists in every
// build, and is the only package outside kernels/cuda that knows whether this one has GPU support.
package gpus

import (
	"errors"
	"fmt"

	"github.com/gpurun/gpurun/internal/device/graph"
	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/kernels"
)

// ErrNotExpected is a failure that is not worth a warning under --device auto: a build without
// GPU support on a machine without an NVIDIA driver.
var ErrNotExpected = errors.New("this build has no GPU support: make gpu builds one that has, as does pip install on Linux with a C compiler")

// hardware is a *cuda.GPU.
type hardware interface {
	fmt.Stringer
	Name() string
	Memory() (total, free int64, err error)
	Seats() int
	Keep(work func() error) error
	Open(problem model.Problem, wire kernels.Wiring) (model.Learner, error)
}

// Card is a visible GPU, which may or may not work.
type Card struct {
	hardware
	Ordinal int
}

// Device returns the card's name for --device.
func (c Card) Device() string { return fmt.Sprintf("cuda:%d", c.Ordinal) }

// Learner starts a problem on the card.
func (c Card) Learner(problem model.Problem) (model.Learner, error) {
	return c.Open(problem, graph.WireCohort)
}

func (c Card) named(err error) error { return fmt.Errorf("%s: %w", c.Device(), err) }

// keep is Keep, with the card's name on any error that is not work's.
func (c Card) keep(work func() error) error {
	var workErr error
	err := c.Keep(func() error {
		workErr = work()
		return workErr
	})
	if err != nil && workErr == nil {
		return c.named(err)
	}
	return err
}

// Find returns the card with the given ordinal.
func Find(ordinal int) (Card, error) {
	cards, err := Cards()
	if err != nil {
		return Card{}, err
	}
	if ordinal < len(cards) {
		return cards[ordinal], nil
	}
	if len(cards) == 1 {
		return Card{}, fmt.Errorf("no device cuda:%d: only cuda:0 is visible", ordinal)
	}
	return Card{}, fmt.Errorf("no device cuda:%d: only cuda:0 to cuda:%d are visible", ordinal, len(cards)-1)
}

// Auto starts a problem on the first card that passes the self-check and has the memory. It
// returns no learner if there is none. The reason says in one line why any cards were passed over.
func Auto(problem model.Problem) (learner model.Learner, device string, reason error) {
	cards, reason := Cards()
	for _, card := range cards {
		err := card.keep(func() (err error) {
			if err := card.selfCheck(); err != nil {
				return err
			}
			learner, err = card.Learner(problem)
			return err
		})
		if err == nil {
			return learner, card.Device(), reason
		}
		if reason != nil {
			err = fmt.Errorf("%w; %w", reason, err)
		}
		reason = err
	}
	return nil, "", reason
}

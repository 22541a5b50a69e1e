// Package gpus says which GPUs can be used, and starts networks on them. It exists in every
// build, and is the only package outside kernels/cuda that knows whether this one has GPU support.
package gpus

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/gpurun/gpurun/internal/device/graph"
	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/kernels"
)

// ErrNotExpected is a failure that is not worth a warning under --device auto: a build without
// GPU support on a machine without an NVIDIA driver.
var ErrNotExpected = errors.New("this build has no GPU support: make gpu builds one that has")

// hardware is a *cuda.GPU.
type hardware interface {
	fmt.Stringer
	Name() string
	Memory() (total, free int64, err error)
	Keep(work func() error) error
	Open(problem model.Problem) (kernels.Device, error)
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
	device, err := c.Open(problem)
	if err != nil {
		return nil, err
	}
	return graph.NewLearner(device, problem.Network)
}

// keep is Keep, with the card's name on any error that is not work's.
func (c Card) keep(work func() error) error {
	var workErr error
	err := c.Keep(func() error {
		workErr = work()
		return workErr
	})
	if err != nil && workErr == nil {
		return fmt.Errorf("%s: %w", c.Device(), err)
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
// returns no learner if there is none. The reason is why the first card was passed over, if it was.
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
		reason = cmp.Or(reason, err)
	}
	return nil, "", reason
}

// GPU is one device that works.
type GPU struct {
	// Ordinal is the I of --device cuda:I.
	Ordinal int
	Name    string
	// Memory and Free are in bytes.
	Memory, Free float64
}

// Visible lists the GPUs that --device cuda accepts, or says in one line why there is none.
func Visible() ([]GPU, error) { return survey(func(Card) error { return nil }) }

// Usable lists the visible GPUs that pass the self-check of --device auto, or says in one
// line why there is none.
func Usable() ([]GPU, error) { return survey(Card.selfCheck) }

func survey(check func(Card) error) (found []GPU, reason error) {
	cards, reason := Cards()
	for _, card := range cards {
		var total, free int64
		err := card.keep(func() (err error) {
			total, free, err = card.Memory()
			return cmp.Or(err, check(card))
		})
		if err == nil {
			found = append(found, GPU{card.Ordinal, card.Name(), float64(total), float64(free)})
		}
		reason = cmp.Or(reason, err)
	}
	if len(found) == 0 {
		return nil, reason
	}
	return found, nil
}

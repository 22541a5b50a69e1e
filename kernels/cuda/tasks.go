//go:build gpu

package cuda

import (
	"errors"
	"slices"

	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/kernels/cuda/internal/driver"
	"github.com/gpurun/gpurun/masks"
)

func (l *learner) BeginTask(number int, train model.Samples) error {
	if l.task = number; l.first().Mask.Draw == masks.PerTask {
		l.drawStep = l.steps
	}
	return l.exchange(&l.train, train)
}

// draw numbers the masks in force.
func (l *learner) draw() int {
	if l.first().Mask.Draw == masks.PerTask {
		return l.task
	}
	return 0
}

func (l *learner) ValidateOn(validation model.Samples) error {
	if err := l.exchange(&l.validation, validation); err != nil {
		return err
	}
	l.validationSamples, l.frozenScored = validation.Len(), false
	if l.keepsFrozenScores() && l.validationSamples > l.frozenRoom {
		return l.note(l.growFrozenScores())
	}
	return nil
}

// exchange gives up a split first, so that the next can have its room.
func (l *learner) exchange(held **sharedSplit, samples model.Samples) error {
	if l.failure != nil {
		return l.failure
	}
	l.session.data.leave(*held)
	*held = nil
	err := l.session.transfer(func(stream *driver.Stream) (err error) {
		*held, err = l.session.share(samples, stream)
		return err
	})
	if errors.Is(err, driver.ErrOutOfMemory) {
		err = l.shortageOf("a task's data", splitBytes(samples))
	}
	return l.note(err)
}

// growFrozenScores takes memory of their own for the scores of a larger validation split.
func (l *learner) growFrozenScores() error {
	if at := slices.Index(l.memory, l.grownScores); at >= 0 {
		l.memory = slices.Delete(l.memory, at, at+1)
		if err := l.session.giveBack(l.grownScores.pointer); err != nil {
			return err
		}
	}
	scores, err := l.take(bytesOf[float32](l.validationSamples * l.classes))
	l.grownScores, l.frozenScores, l.frozenRoom = scores, scores.c(), l.validationSamples
	return err
}

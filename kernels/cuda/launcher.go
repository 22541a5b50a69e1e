//go:build gpu

package cuda

// #include "run.h"
import "C"

import (
	"cmp"
	"fmt"

	"gorgonia.org/tensor"

	"github.com/gpurun/gpurun/kernels"
	"github.com/gpurun/gpurun/kernels/cuda/internal/driver"
)

// The room that a launch has for each seat. It holds a validation batch of 16 classes.
const (
	seatTasks, seatSamples, seatScores = 8, 4096, 16 << 10
	// leastScores is there on the smallest GPU too, so that a plan can count on it.
	leastScores = 1 << 17
)

// launcher is the kernels.Cohort of a GPU. It copies a launch's tasks and samples in, runs the graph,
// and copies the scores out. One goroutine at a time may use it.
type launcher struct {
	*engine
	capacity room
	tensors  kernels.Tensors
	runGraph func(tasks int) error

	// These are the host's side of the launch under way.
	tasks    []C.Task
	samples  []int32
	scores   []uint32
	hasTeams bool
}

func roomFor(s *session) room {
	seats := s.kernel.Resident
	r := room{seats: seats, largestTeam: 1, tasks: seats * seatTasks, samples: seats * seatSamples, scores: max(leastScores, seats*seatScores)}
	if s.context.Cooperative {
		r.largestTeam = seats
	}
	return r
}

// parts returns the bytes of each in the cohort's buffer.
func (r room) parts() (tasks, samples, scores int64) {
	return aligned(bytesOf[C.Task](r.tasks)), bytesOf[int32](r.samples), bytesOf[uint32](r.scores)
}

func (r room) bytes() int64 {
	tasks, samples, scores := r.parts()
	return tasks + samples + scores
}

func newLauncher(s *session, wire kernels.Wiring) (*launcher, error) {
	e, err := newEngine(s)
	if err != nil {
		return nil, err
	}
	l := &launcher{engine: e, capacity: roomFor(s)}
	tasks, samples, scores := l.capacity.parts()
	memory, err := e.Alloc(l.capacity.bytes())
	if err == nil {
		whole := memory.(allocation)
		l.tensors = kernels.Tensors{
			Tasks:   e.vector(whole.part(0, tasks), tensor.Int32),
			Samples: e.vector(whole.part(tasks, samples), tensor.Int32),
			Scores:  e.vector(whole.part(tasks+samples, scores), tensor.Float32),
		}
		l.runGraph, err = wire(l)
	}
	if err != nil {
		_ = e.close()
		return nil, err
	}
	l.scores = make([]uint32, l.capacity.scores)
	return l, nil
}

func (l *launcher) Engine() tensor.Engine     { return l.engine }
func (l *launcher) Tensors() *kernels.Tensors { return &l.tensors }

func (l *launcher) Advance(span kernels.Span, t *kernels.Tensors) error {
	if err := l.stream.Launch(l.session.kernel, span.Count, l.hasTeams, addressOf(t.Tasks), addressOf(t.Samples), addressOf(t.Scores)); err != nil {
		return fmt.Errorf("launching a cohort: %w", err)
	}
	return nil
}

// launch performs the turns, and records their results.
func (l *launcher) launch(turns []turn) error {
	seats, last := l.stage(turns), turns[len(turns)-1]
	scores := l.scores[:last.reportAt+last.reportWords(last.count)]
	if err := l.exchange(seats, scores); err != nil {
		// The kernel may have been queued, and its runs are about to give their memory back.
		_ = l.session.noteWait(l.stream.Wait())
		return err
	}
	for _, t := range turns {
		t.record(scores)
	}
	return nil
}

// exchange copies in what is staged, runs it, and waits for the scores.
func (l *launcher) exchange(seats int, scores []uint32) error {
	err := cmp.Or(driver.Upload(l.stream, addressOf(l.tensors.Tasks), l.tasks), driver.Upload(l.stream, addressOf(l.tensors.Samples), l.samples))
	if err == nil {
		err = l.runGraph(seats)
	}
	switch {
	case err != nil:
		return err
	case len(scores) == 0:
		return l.stream.Wait()
	}
	return driver.Download(l.stream, scores, addressOf(l.tensors.Scores))
}

// stage chains each seat's tasks from the one of its own number, and returns how many seats have any.
func (l *launcher) stage(turns []turn) (seats int) {
	for _, t := range turns {
		for _, seat := range t.seats {
			seats = max(seats, seat+1)
		}
	}
	l.tasks, l.samples, l.hasTeams = append(l.tasks[:0], make([]C.Task, seats)...), l.samples[:0], false
	latest := map[int]int{}
	for _, t := range turns {
		l.samples, l.hasTeams = append(l.samples, t.samples[:t.count]...), l.hasTeams || len(t.seats) > 1
		for member, task := range tasksOf(t) {
			seat := t.seats[member]
			if before, isBusy := latest[seat]; isBusy {
				l.tasks[before].next, latest[seat] = C.int(len(l.tasks)), len(l.tasks)
				l.tasks = append(l.tasks, task)
			} else {
				l.tasks[seat], latest[seat] = task, seat
			}
		}
	}
	return seats
}

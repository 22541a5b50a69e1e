//go:build gpu

package cuda

// #include "run.h"
import "C"

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/dustin/go-humanize"
	"gorgonia.org/cu"

	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/kernels"
	"github.com/gpurun/gpurun/kernels/cuda/internal/driver"
)

// Open starts a network, which joins the GPU's cohort. The first on a GPU has the cohort's graph
// built by wire. Its errors begin with the name of the device.
func (g *GPU) Open(problem model.Problem, wire kernels.Wiring) (model.Learner, error) {
	l := &learner{gpu: g}
	if err := generalSupports.Check("cuda", problem.Network.Rule().Features); err != nil {
		return nil, l.note(fmt.Errorf("%w: use another --device", err))
	}
	if depth := len(problem.Network.Hidden()); depth > C.DEEPEST {
		return nil, l.note(fmt.Errorf("%d hidden layers are more than the %d that a GPU takes", depth, C.DEEPEST))
	}
	if problem.Resume != nil {
		if err := problem.Resume.Check(problem.Network); err != nil {
			return nil, l.note(err)
		}
	}
	if err := g.hold(); err != nil {
		return nil, l.note(err)
	}
	l.session = g.session
	err := l.session.cohort.open(l.session, wire)
	// The cohort's buffer is needed too, if it could not be allocated.
	var cohortBytes int64
	if err == nil {
		err = l.session.transfer(func(stream *driver.Stream) error { return l.start(problem, stream) })
	} else {
		cohortBytes = roomFor(l.session).bytes()
	}
	if errors.Is(err, driver.ErrOutOfMemory) {
		// What is needed includes the data, so what is free must too.
		l.leaveData()
		own, shared := Memory(problem)
		err = l.shortageOf("the run", own+shared+cohortBytes)
	}
	if err := l.note(err); err != nil {
		_ = l.Close()
		return nil, err
	}
	return l, nil
}

// shortage is driver.ErrOutOfMemory with its figures.
type shortage struct {
	of                  string
	needed, free, total int64
}

func (shortage) Unwrap() error { return driver.ErrOutOfMemory }

func (s shortage) Error() string {
	return fmt.Sprintf("out of memory: %s needs about %s, and %s of the GPU's %s is free",
		s.of, humanize.Bytes(uint64(s.needed)), humanize.Bytes(uint64(s.free)), humanize.Bytes(uint64(s.total)))
}

// shortageOf returns the error for something that did not fit, with the memory that is free now.
func (l *learner) shortageOf(what string, needed int64) error {
	free, err := l.session.available()
	if err != nil {
		return err
	}
	return shortage{what, needed, free, l.gpu.description.Memory}
}

func (l *learner) start(problem model.Problem, stream *driver.Stream) (err error) {
	// The data comes first, so that it is not evicted to make room for its own run.
	if l.train, err = l.session.share(problem.Train, stream); err != nil {
		return err
	}
	if l.validation, err = l.session.share(problem.Validation, stream); err != nil {
		return err
	}
	layOut := l.layOutTogether
	if tuning.separateBuffers {
		layOut = l.layOutApart
	}
	if err := layOut(newPlan(problem), stream); err != nil {
		return err
	}
	l.report = newReport(len(l.rule.Layers), l.sums())
	err = cmp.Or(
		l.uploadLayers(stream, problem),
		driver.Upload(stream, cu.DevicePtr(l.runs[0].alphas), l.first().Charge.Alphas),
		driver.Upload(stream, cu.DevicePtr(l.description), l.runs))
	if err != nil || problem.Resume == nil {
		return err
	}
	return l.resume(stream, problem.Resume)
}

func (l *learner) take(bytes int64) (allocation, error) {
	pointer, err := l.session.take(bytes)
	if err == nil {
		l.memory = append(l.memory, allocation{pointer, bytes})
	}
	return allocation{pointer, bytes}, err
}

// layOutTogether cuts the buffers from one piece of the arena, so a run either gets all its memory or
// takes none. Those that start as zeros come first, and take one fill.
func (l *learner) layOutTogether(p *plan, stream *driver.Stream) error {
	zeroed, others := layoutBytes(p)
	whole, err := l.take(zeroed + others)
	if err != nil {
		return err
	}
	next := map[bool]int64{true: 0, false: zeroed}
	l.layout = newLayout(p, func(bytes int64, isZeroed bool) allocation {
		next[isZeroed] += aligned(bytes)
		return whole.part(next[isZeroed]-aligned(bytes), bytes)
	})
	return stream.Fill(whole.pointer, 0, zeroed)
}

func (l *learner) layOutApart(p *plan, stream *driver.Stream) (err error) {
	l.layout = newLayout(p, func(bytes int64, isZeroed bool) (buffer allocation) {
		if err == nil {
			buffer, err = l.take(bytes)
		}
		if err == nil && isZeroed {
			err = stream.Fill(buffer.pointer, 0, bytes)
		}
		return buffer
	})
	return err
}

func (l *learner) leaveData() {
	for _, s := range []*sharedSplit{l.train, l.validation} {
		if s != nil {
			l.session.data.leave(s)
		}
	}
	l.train, l.validation = nil, nil
}

// Close gives everything back. It is silent about a fault that an earlier call has reported.
func (l *learner) Close() (err error) {
	if l.closed {
		return nil
	}
	l.closed = true
	l.session.cohort.leave(l)
	// If the GPU may still write to the memory, no other run gets it. It is freed with the session.
	if l.failure == nil || !l.session.unsettled.Load() {
		for _, buffer := range l.memory {
			err = cmp.Or(err, l.session.giveBack(buffer.pointer))
		}
	}
	l.leaveData()
	if err = cmp.Or(err, l.gpu.release()); l.failure != nil {
		return nil
	}
	return l.note(err)
}

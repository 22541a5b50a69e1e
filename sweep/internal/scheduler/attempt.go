package scheduler

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync/atomic"
	"time"

	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/internal/device/gpus"
	"github.com/gpurun/gpurun/internal/model/share"
)

// savePatience is how long a sweep that was stopped waits for a checkpoint from a GPU. It is well within
// the 30 s that Slurm leaves between SIGTERM and SIGKILL.
const savePatience = 10 * time.Second

// attempt is one training of a task, on one device.
type attempt struct {
	*task
	device  *device
	need    need
	threads int
	// shared is its family's memory, if it has joined. need then leaves that out.
	shared *share.Family
	ctx    context.Context
	cancel context.CancelCauseFunc
	// alone is set if it must have its GPU to itself.
	alone bool
	// dropped is set once its result is no longer wanted, and returned once the engine has returned.
	dropped, returned bool

	// The training writes only to these three. stopped is set if a search has ended it.
	learned, resumed atomic.Int64
	stopped          bool
	// seen was the value of learned at lookedAt, which is zero until the training begins at beganAt,
	// and silent is for how long it had not changed by then.
	seen              int64
	beganAt, lookedAt time.Time
	silent            float64
	meter             meter
}

func (a *attempt) isTraining() bool { return !a.lookedAt.IsZero() && !a.returned }

// maySave reports whether the attempt is worth waiting for, in a sweep that stopped at some time or not at all.
func (a *attempt) maySave(stoppedAt time.Time) bool {
	isOld := a.resumed.Load() > 0 || a.learned.Load() > 0 && stoppedAt.Sub(a.beganAt) >= checkpointAfter
	return isOld && time.Since(stoppedAt) < savePatience && !errors.Is(context.Cause(a.ctx), engine.ErrAbandoned)
}

// newAttempt books a place on a device.
func (p *pool) newAttempt(t *task, d *device) *attempt {
	a := &attempt{task: t, device: d, need: p.need(t, d), threads: p.threads()}
	if d.isGPU() {
		a.threads = cmp.Or(p.Threads, 1)
		if a.alone = t.goesAlone(); a.alone {
			a.need.gpu = max(a.need.gpu, d.free)
		}
	}
	a.ctx, a.cancel = context.WithCancelCause(p.ctx)
	t.attempts, p.running[a] = append(t.attempts, a), true
	p.take(a)
	return a
}

// remove frees the place of an attempt that is not in the engine.
func (p *pool) remove(a *attempt) {
	a.cancel(nil)
	delete(p.running, a)
	p.giveBack(a)
}

// train starts an attempt at a task that has been claimed.
func (p *pool) train(a *attempt) {
	a.beganAt = time.Now()
	a.lookedAt = a.beganAt
	a.measure(a.lookedAt)
	if a.shared != nil {
		a.family.isFilled = true
	}
	run, t, n, ctx := train, p.training(a), a.need, share.Into(a.ctx, a.shared)
	go func() {
		result, err := (*engine.Result)(nil), n.err
		if err == nil {
			result, err = a.checked(trainOrRestart(ctx, run, t))
			p.garbage.add(n.host, p.budget)
		}
		p.post(func() { p.judge(a, result, err) })
	}()
}

// checked makes what the engine returned fit to be stored.
func (g *group) checked(result *engine.Result, err error) (*engine.Result, error) {
	if changed := g.checkFiles(); changed != nil {
		return nil, changed
	} else if err != nil {
		return nil, err
	}
	// Paths are stored as written, so that the rows do not depend on where the sweep was started.
	stored, written := &result.Config, g.written
	stored.Data, stored.Validation, stored.Init, stored.Order = written.Data, written.Validation, written.Init, written.Order
	if isList(*written) {
		stored.Sequence = written.Sequence
	}
	return result, nil
}

// judge decides what follows from an attempt that has returned.
func (p *pool) judge(a *attempt, result *engine.Result, err error) {
	t, d := a.task, a.device
	a.returned = true
	a.measure(time.Now())
	isFault := gpus.Fault(err) != ""
	isCrowdedOut := gpus.IsOutOfMemory(err) && d.holds(a.need) && !a.alone
	isStopped := err != nil && a.ctx.Err() != nil
	if isFault {
		p.retire(d, err)
	} else if isCrowdedOut {
		p.crowdedOut(a)
	}
	switch {
	case a.dropped:
		p.remove(a)
	case isFault || isCrowdedOut || isStopped || err != nil && len(t.attempts) > 1:
		t.lostRacer = t.lostRacer || len(t.attempts) > 1 && !isFault
		p.drop(a)
		p.remove(a)
	default:
		for _, other := range slices.Clone(t.attempts) {
			if other != a {
				p.drop(other)
			}
		}
		if err == nil {
			d.succeeded(p.need(t, d))
		}
		p.conclude(a, result, err)
	}
}

// drop stops an attempt whose training has begun, and does not wait for it. It keeps its place until it
// returns. If its task has no other, that goes back to the queue.
func (p *pool) drop(a *attempt) {
	a.dropped = true
	// Its checkpoint could come after a later one, or after the result. That of a sweep which has stopped is still saved.
	a.cancel(engine.ErrAbandoned)
	if a.attempts = slices.DeleteFunc(a.attempts, func(other *attempt) bool { return other == a }); len(a.attempts) == 0 {
		p.end(a.task, unfinished, nil)
	}
}

// noteOnce passes on a run's remark, which is mostly about the machine, and so the same for every run.
func (p *pool) noteOnce(line string) {
	if !slices.Contains(p.remarks, line) {
		p.remarks = append(p.remarks, line)
		p.Note(line)
	}
}

package scheduler

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/gpurun/gpurun/sweep/internal/store"
)

// pollEvery paces the progress, and the looks at runs that other processes hold.
const pollEvery = 200 * time.Millisecond

// pool hands runs to devices. All but its tasks' training happens on one goroutine.
type pool struct {
	Options
	store   *store.Store
	devices []*device
	slots   int
	// budget is the host memory that runs may take, and used what they have taken.
	budget, used float64

	// queue has the longest run first. The tasks in claimed are with other processes.
	queue, claimed []*task
	running        map[*task]bool
	ended          chan *task

	outcome   Outcome
	workMeter workMeter
	// stopReason is why no more runs start.
	stopReason error
	waiting    bool
}

func newPool(s *store.Store, runs []*Run, outcome Outcome, o Options) (*pool, error) {
	devices, err := openDevices(o.Devices, o.Jobs, max(1, o.CPUs/max(1, o.Threads)), o.Note)
	if err != nil {
		return nil, err
	}
	p := &pool{
		Options: o, store: s, devices: devices, budget: cmp.Or(o.Memory, memoryShare*o.Allowance),
		running: map[*task]bool{}, ended: make(chan *task), outcome: outcome, workMeter: workMeter{began: time.Now()},
	}
	for _, d := range devices {
		p.slots += min(d.slots, len(runs))
	}
	for _, run := range longestFirst(runs) {
		p.queue = append(p.queue, &task{Run: run})
		p.workMeter.total += run.cost
	}
	return p, nil
}

// runAll returns once every run has ended, or, given a stopReason, once those under way have
// stopped.
func (p *pool) runAll(parent context.Context) (Outcome, error) {
	ctx, cancel := context.WithCancel(parent)
	defer cancel()
	ticker := time.NewTicker(pollEvery)
	defer ticker.Stop()
	for {
		if p.stopReason = cmp.Or(p.stopReason, parent.Err()); p.stopReason == nil {
			p.fill(ctx)
		} else {
			cancel()
		}
		if unfinished := len(p.queue) + len(p.claimed); len(p.running) == 0 && (unfinished == 0 || p.stopReason != nil) {
			return p.outcome, p.stopReason
		}
		select {
		case t := <-p.ended:
			p.recordEnd(t)
		case <-ticker.C:
			p.Progress(p.progress())
			p.retryClaimed()
		}
	}
}

// fill starts the longest runs. While the longest waits for memory, the shortest use the idle CPUs.
func (p *pool) fill(ctx context.Context) {
	for len(p.queue) > 0 && len(p.running) < p.slots {
		if last := len(p.queue) - 1; p.start(ctx, p.queue[0]) {
			p.queue = p.queue[1:]
		} else if last > 0 && p.start(ctx, p.queue[last]) {
			p.queue = p.queue[:last]
		} else {
			return
		}
	}
}

func (p *pool) start(ctx context.Context, t *task) bool {
	var best *device
	var bestNeed need
	for _, d := range p.devices {
		if d.running == d.slots || best != nil && d.load() >= best.load() {
			continue
		}
		if n := t.need(d, p.Options, p.threads()); p.fits(n, d) {
			best, bestNeed = d, n
		}
	}
	if best == nil {
		return false
	}
	t.device, t.taken = best, bestNeed
	p.running[t] = true
	p.take(t, 1)
	go func() {
		t.verdict, t.err = t.perform(ctx, p.store, p.Options)
		p.ended <- t
	}()
	return true
}

// threads gives the last runs the CPUs that would otherwise be idle.
func (p *pool) threads() int {
	return cmp.Or(p.Threads, max(1, p.CPUs/min(p.slots, len(p.queue)+len(p.running))))
}

// fits lets a run that is larger than a whole budget go alone, as the estimate may be too high.
func (p *pool) fits(n need, d *device) bool {
	onHost := len(p.running) == 0 || p.used+n.host <= p.budget
	largest := !slices.ContainsFunc(p.devices, func(other *device) bool { return other.memory > d.memory })
	return n.err != nil || onHost && (d.running == 0 && largest || d.used+n.gpu+n.gpuData <= d.memory)
}

func (p *pool) take(t *task, sign int) {
	t.device.running += sign
	t.device.used += float64(sign) * t.taken.gpu
	p.used += float64(sign) * t.taken.host
}

func (p *pool) recordEnd(t *task) {
	delete(p.running, t)
	p.take(t, -1)
	switch t.verdict {
	case trained:
		p.outcome.Trained++
		p.workMeter.done += t.cost
		t.device.failures = 0
	case doneByOther:
		p.outcome.ByOthers++
		p.workMeter.total -= t.cost
	case claimedByOther:
		p.claimed = append(p.claimed, t)
	case failed:
		p.outcome.Failed++
		p.workMeter.total -= t.cost
		p.Note(fmt.Sprintf("failed: %s: %v", t.Run, t.err))
		p.retireIfBroken(t)
		if p.FailFast {
			p.stopReason = cmp.Or(p.stopReason, fmt.Errorf("a run %w, and --fail-fast stopped the rest", ErrFailed))
		}
	case unsaved:
		p.stopReason = cmp.Or(p.stopReason, fmt.Errorf("%w\nFinished runs are safe. Once the folder can be written, the same command goes on", t.err))
	case stopped:
		p.queue = append(p.queue, t)
	}
}

// retireIfBroken retires a GPU that keeps failing, if another device is left. After a fault it
// fails every run at once, and so would take the whole queue from those that work.
func (p *pool) retireIfBroken(t *task) {
	d := t.device
	if !d.isGPU || t.taken.err != nil || t.taken.gpu+t.taken.gpuData > d.memory {
		return
	}
	if d.failures++; d.failures > runsPerGPU && len(p.devices) > 1 && slices.Contains(p.devices, d) {
		p.devices = slices.DeleteFunc(p.devices, func(other *device) bool { return other == d })
		p.Note(fmt.Sprintf("%s has failed %d runs in a row, and gets no more", d.name, d.failures))
	}
}

// retryClaimed tries the runs of other processes again, once there is nothing else to start.
func (p *pool) retryClaimed() {
	if len(p.queue) > 0 || len(p.claimed) == 0 {
		return
	}
	if !p.waiting && len(p.running) == 0 {
		p.waiting = true
		p.Note("waiting for runs that another process has under way")
	}
	p.queue, p.claimed = p.claimed, nil
}

package scheduler

import (
	"cmp"
	"context"
	"time"

	"github.com/gpurun/gpurun/internal/device/cost"
	"github.com/gpurun/gpurun/sweep/internal/store"
)

const (
	// pollEvery paces the progress, and the measuring of the devices.
	pollEvery = 200 * time.Millisecond
	// lookPause is the wait for each run of another process before all are looked at again. With a GPU's
	// hundreds of claims, a look at each in every poll would load a file server.
	lookPause = 10 * time.Millisecond
	// mostOpen keeps the runs, each of which may wait in the driver on a thread of its own, well below
	// the 10,000 threads at which Go ends a process.
	mostOpen = 4096
	// leastFolderUsers is how many runs may be claimed or stored at once, if there are fewer CPUs.
	leastFolderUsers = 16
)

// pool hands runs to devices. One goroutine makes all decisions and owns all state. Whatever may take
// long (training, the folder, the driver) happens on others, which post their outcome to it.
type pool struct {
	Options
	store *store.Store
	fleet
	outlook

	// ctx ends when the sweep stops, and stopReason says why.
	ctx        context.Context
	cancel     context.CancelFunc
	stopReason error
	stoppedAt  time.Time
	events     chan func()
	closed     chan struct{}

	// Until it has ended, a task is in the queue, or open, or among those claimed by other processes.
	tasks   map[*Run]*task
	queue   queue
	open    map[*task]bool
	claimed []*task
	// mostRuns limits the open tasks.
	mostRuns int
	running  map[*attempt]bool
	// folderUsers has an element for each goroutine that is working in the folder.
	folderUsers chan struct{}
	// remarks are the notes that runs have made.
	remarks []string

	// budget is the host memory that runs may take, and used what they have taken.
	budget, used float64
	needs        map[needKey]need
	garbage      garbage
	// idle has the open families that no attempt uses. Their idleBytes are a part of used.
	idle      map[*family]bool
	idleBytes float64

	outcome   Outcome
	workMeter workMeter
	// lastRetry is when the claimed runs were last put back, and waiting is set once that has been noted.
	lastRetry time.Time
	waiting   bool
}

func newPool(s *store.Store, runs []*Run, outcome Outcome, o Options) (*pool, error) {
	devices, err := newFleet(o.Devices)
	if err != nil {
		return nil, err
	}
	p := &pool{
		Options: o, store: s, fleet: devices, events: make(chan func()), closed: make(chan struct{}),
		tasks: map[*Run]*task{}, open: map[*task]bool{}, mostRuns: min(cmp.Or(o.Jobs, mostOpen), mostOpen, store.MostClaims()), running: map[*attempt]bool{},
		folderUsers: make(chan struct{}, max(leastFolderUsers, o.CPUs)),
		budget:      cmp.Or(o.Memory, memoryShare*o.Allowance), needs: map[needKey]need{}, idle: map[*family]bool{},
		outcome: outcome, workMeter: workMeter{began: time.Now()},
	}
	for rank, t := range p.rankTasks(runs) {
		t.rank, p.tasks[t.Run] = rank, t
		if t.wasStopped(s) {
			// It may turn out to have gone far enough.
			t.countedIn = &p.outcome.Before
		}
		p.queue.add(t)
		p.workMeter.total += t.guess.Work
	}
	return p, nil
}

// runAll returns once every run has ended, or, given a stopReason, once those under way have
// stopped. It lets go of the devices.
func (p *pool) runAll(parent context.Context) (Outcome, error) {
	p.ctx, p.cancel = context.WithCancel(parent)
	defer p.cancel()
	defer p.releaseGPUs()
	defer close(p.closed)
	ticker := time.NewTicker(pollEvery)
	defer ticker.Stop()
	if !p.isAuto() || !p.seemsShort() {
		p.search()
	}
	for event := func() {}; ; {
		if err := parent.Err(); err != nil {
			p.stop(err)
		}
		if event(); p.stopReason == nil {
			p.fill()
		}
		if p.hasEnded(parent.Err() != nil) {
			return p.outcome, p.stopReason
		}
		select {
		case event = <-p.events:
		case <-ticker.C:
			event = p.poll
		}
	}
}

// post has the pool's goroutine call event. It returns false if the sweep has ended without it.
func (p *pool) post(event func()) bool {
	select {
	case p.events <- event:
		return true
	case <-p.closed:
		return false
	}
}

// seemsShort reports whether the CPU should finish all runs before a GPU would have started.
func (p *pool) seemsShort() bool {
	p.setSlots()
	longest, _ := p.queue.ends()
	return p.cpuBacklog() < cost.GPUStart && (len(longest) == 0 || p.timeOn(p.cpu, longest[0]) < cost.GPUStart)
}

func (p *pool) poll() {
	now := time.Now()
	p.Progress(p.progress())
	if p.stopReason != nil {
		return
	}
	// A sweep that seemed short is not.
	if now.Sub(p.workMeter.began) >= cost.GPUStart {
		p.search()
	}
	p.retryClaimed(now)
	p.balance(now)
}

// stop starts no more runs, and stops those under way. The first reason counts.
func (p *pool) stop(reason error) {
	if p.stopReason != nil {
		return
	}
	p.stopReason, p.stoppedAt = reason, time.Now()
	p.cancel()
	for a := range p.running {
		if p.cpu != nil && a.device.isGPU() && a.isTraining() && !a.dropped {
			p.drop(a)
		}
	}
}

// hasEnded reports whether there is nothing left to wait for. Beside the CPU, a sweep waits neither for
// a GPU that is being opened nor for an attempt on one that has been dropped: a slow one can take minutes.
// Only one that may be saving its checkpoint is given some time.
func (p *pool) hasEnded(interrupted bool) bool {
	if len(p.open) > 0 || p.stopReason == nil && p.queue.count+len(p.claimed) > 0 {
		return false
	}
	for a := range p.running {
		if !a.device.isGPU() || a.maySave(p.stoppedAt) {
			return false
		}
	}
	// A list that names a GPU which is not there is an error, however quick the CPU was.
	mustList := p.listing && !p.isAuto()
	return interrupted || !mustList && (p.cpu != nil || len(p.opening) == 0)
}

// retryClaimed tries the runs of other processes again, once there is nothing else to start.
func (p *pool) retryClaimed(now time.Time) {
	if p.queue.count > 0 || len(p.claimed) == 0 || now.Sub(p.lastRetry) < time.Duration(len(p.claimed))*lookPause {
		return
	}
	if !p.waiting && len(p.open) == 0 {
		p.waiting = true
		p.Note("waiting for runs that another process has under way")
	}
	for _, t := range p.claimed {
		p.queue.add(t)
		p.countUnfinished(t, 1)
	}
	p.claimed, p.lastRetry = nil, now
}

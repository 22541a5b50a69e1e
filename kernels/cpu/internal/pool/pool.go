// Package pool shares out loops that last only microseconds among threads.
//
// Waking a thread costs more than such a loop, so helpers spin for a while between loops
// before they sleep. Each has its own part of the items, the same every time, which keeps
// that part's data in its core's cache; whoever finishes early takes from the others, so a
// helper that is asleep delays nobody. One that loses its core in mid-item delays everybody,
// so on a busy machine the pool gives up sharing for a while.
package pool

import (
	"runtime"
	"sync"
	"sync/atomic"
	"time"

	"github.com/gpurun/gpurun/internal/fault"
)

const (
	// worthSharing is a few times the cost of passing a loop to another core and back.
	worthSharing = 4 * time.Microsecond
	// spinTime is how long an idle helper waits before it sleeps: longer than the serial parts of a block.
	spinTime = 300 * time.Microsecond
	// stall is a wait that only a lost core explains. After one, loops stay on one thread for
	// aloneFactor times as long, which bounds the time lost to a few percent.
	stall        = time.Millisecond
	aloneFactor  = 30
	longestAlone = time.Second
	// spinsBetweenYields keeps a waiting thread from starving the Go scheduler.
	spinsBetweenYields = 4096
)

// A round's number holds its workers, its direction and a count, so one load gets them all.
const (
	backwardsRound = 1 << 16
	nextRound      = 1 << 17
)

// Task does one item of a loop. No two items run at once with the same worker number.
type Task func(worker, item int)

// counter has a cache line, and the one fetched with it, to itself.
type counter struct {
	atomic.Uint64
	_ [120]byte
}

// Pool runs loops for one goroutine at a time, which is its worker 0.
type Pool struct {
	round, finished counter
	// parts holds each worker's next item in its low half and its end in the high half.
	parts    []counter
	task     Task
	failure  atomic.Pointer[error]
	sleepers atomic.Int32
	alarm    chan struct{}
	helpers  sync.WaitGroup
	// aloneUntil is when loops may be shared again after a stall, or zero.
	aloneUntil time.Time
}

// New returns a pool of at most the given number of workers.
func New(workers int) *Pool {
	workers = max(1, min(workers, runtime.GOMAXPROCS(0)))
	p := &Pool{parts: make([]counter, workers), alarm: make(chan struct{}, workers)}
	for worker := 1; worker < workers; worker++ {
		p.helpers.Go(func() { p.help(worker) })
	}
	return p
}

// Workers returns the number of workers.
func (p *Pool) Workers() int { return len(p.parts) }

// Close ends the helpers.
func (p *Pool) Close() {
	close(p.alarm)
	p.helpers.Wait()
}

// Run does items 0 to count-1, each of which takes roughly the given time.
func (p *Pool) Run(count int, each time.Duration, task Task) { p.Sweep(count, each, task, false) }

// Sweep is Run with a direction. A pass over more than the cache holds finds the most in it
// by starting where the last pass ended.
func (p *Pool) Sweep(count int, each time.Duration, task Task, backwards bool) {
	workers := min(len(p.parts), count, int(time.Duration(count)*each/(worthSharing/2)))
	if workers < 2 || p.isAlone() {
		for item := range count {
			if backwards {
				item = count - 1 - item
			}
			task(0, item)
		}
		return
	}
	p.task = task
	p.finished.Store(0)
	for worker := range workers {
		p.parts[worker].Store(uint64(worker*count/workers) | uint64((worker+1)*count/workers)<<32)
	}
	round := (p.round.Load()/nextRound+1)*nextRound + uint64(workers)
	if backwards {
		round |= backwardsRound
	}
	p.round.Store(round)
	for range min(int(p.sleepers.Load()), workers-1) {
		select {
		case p.alarm <- struct{}{}:
		default:
		}
	}
	p.work(0, round)
	p.await(count, each)
	// The task may refer to a whole copy of the weights. No helper reads it without an item.
	p.task = nil
	if failure := p.failure.Swap(nil); failure != nil {
		panic(*failure)
	}
}

func (p *Pool) isAlone() bool {
	if !p.aloneUntil.IsZero() && time.Until(p.aloneUntil) < 0 {
		p.aloneUntil = time.Time{}
	}
	return !p.aloneUntil.IsZero()
}

// await waits for the items that helpers have taken.
func (p *Pool) await(count int, each time.Duration) {
	var began time.Time
	for spins := 1; p.finished.Load() < uint64(count); spins++ {
		if spins%spinsBetweenYields == 0 {
			if began.IsZero() {
				began = time.Now()
			}
			runtime.Gosched()
		}
	}
	if began.IsZero() {
		return
	}
	if waited := time.Since(began); waited > stall+4*each {
		p.aloneUntil = time.Now().Add(min(aloneFactor*waited, longestAlone))
	}
}

func (p *Pool) work(worker int, round uint64) {
	workers, backwards := int(round%backwardsRound), round&backwardsRound != 0
	var done uint64
	for i := range workers {
		part := &p.parts[(worker+i)%workers]
		for {
			state := part.Load()
			next, end := uint32(state), uint32(state>>32)
			if next >= end {
				break
			}
			// The owner takes from one end and others from the other, so that few items
			// change hands.
			item, rest := next, state+1
			if (i > 0) != backwards {
				item, rest = end-1, state-1<<32
			}
			if part.CompareAndSwap(state, rest) {
				p.do(worker, int(item))
				done++
			}
		}
	}
	p.finished.Add(done)
}

// do hands a panic to the goroutine that called Run, where it can be caught.
func (p *Pool) do(worker, item int) {
	defer func() {
		if cause := recover(); cause != nil {
			p.failure.Store(new(fault.From(cause)))
		}
	}()
	p.task(worker, item)
}

func (p *Pool) help(worker int) {
	var seen uint64
	for {
		lastWork := time.Now()
		for spins := 1; ; spins++ {
			if round := p.round.Load(); round != seen {
				seen = round
				p.work(worker, round)
				lastWork = time.Time{}
			} else if spins%spinsBetweenYields == 0 {
				if lastWork.IsZero() {
					lastWork = time.Now()
				} else if time.Since(lastWork) > spinTime {
					break
				}
			}
		}
		p.sleepers.Add(1)
		_, open := <-p.alarm
		p.sleepers.Add(-1)
		if !open {
			return
		}
	}
}

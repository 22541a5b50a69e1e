//go:build gpu

package cuda

import (
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/gpurun/gpurun/internal/fault"
	"github.com/gpurun/gpurun/kernels"
)

// A launch that would leave seats empty waits for the runs that the last one answered, since most
// come straight back. It waits for a part of the time that the last took, which bounds the loss.
const (
	waitParts    = 4
	shortestWait = 500 * time.Microsecond
)

var errNoRoom = errors.New("one sample's results are more than a launch can return: use fewer classes or exponents, or --device cpu")

// cohort gathers the requests of all runs on a GPU into launches. It is safe for concurrent use.
// While any request is waiting, one goroutine makes launch after launch.
type cohort struct {
	mutex    sync.Mutex
	launcher *launcher
	// queue has the request that has waited longest first.
	queue   []*request
	driving bool
	// expected are the runs that the next launch waits for, until the deadline. arrival wakes it.
	expected map[*learner]bool
	deadline time.Time
	arrival  chan struct{}
}

// open readies the cohort for its first run.
func (c *cohort) open(s *session, wire kernels.Wiring) (err error) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if c.launcher == nil {
		c.expected, c.arrival = map[*learner]bool{}, make(chan struct{}, 1)
		c.launcher, err = newLauncher(s, wire)
	}
	return err
}

// perform returns when all the request's samples are done.
func (c *cohort) perform(r *request) error {
	r.answer = make(chan error, 1)
	c.mutex.Lock()
	if c.queue = append(c.queue, r); !c.driving {
		c.driving = true
		go c.drive()
	}
	c.stopExpecting(r.from)
	c.mutex.Unlock()
	return <-r.answer
}

// leave tells the cohort that a run has ended.
func (c *cohort) leave(run *learner) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	c.stopExpecting(run)
}

func (c *cohort) stopExpecting(run *learner) {
	delete(c.expected, run)
	select {
	case c.arrival <- struct{}{}:
	default:
	}
}

func (c *cohort) drive() {
	for queue := c.gather(); queue != nil; queue = c.gather() {
		began := time.Now()
		served, err := c.launch(queue)
		c.settle(queue, served, err, time.Since(began))
	}
}

// gather takes the queue once it is worth a launch. If it is empty, the driving ends.
func (c *cohort) gather() (queue []*request) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	for len(c.queue) > 0 && len(c.expected) > 0 && time.Now().Before(c.deadline) && !fillsSeats(c.queue, c.launcher.capacity) {
		wait := time.After(time.Until(c.deadline))
		c.mutex.Unlock()
		select {
		case <-c.arrival:
		case <-wait:
		}
		c.mutex.Lock()
	}
	if c.driving = len(c.queue) > 0; c.driving {
		queue, c.queue = c.queue, nil
	}
	return queue
}

func fillsSeats(queue []*request, capacity room) bool {
	seats := 0
	for _, r := range queue {
		seats += r.effort.leanTeam(capacity.largestTeam)
	}
	return seats >= capacity.seats
}

// launch returns the requests that had a turn. An error is theirs alone.
func (c *cohort) launch(queue []*request) (served []*request, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			served, err = queue, fault.From(cause)
		}
	}()
	turns := arrange(queue, c.launcher.capacity)
	// The first request has an empty launch to itself, so if it has no turn it never will.
	if len(turns) == 0 || turns[0].request != queue[0] {
		return queue[:1], errNoRoom
	}
	for _, t := range turns {
		served = append(served, t.request)
	}
	return served, c.launcher.launch(turns)
}

// settle answers the requests that have ended. Of the others, those that had no turn go first next time.
func (c *cohort) settle(queue, served []*request, err error, took time.Duration) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	clear(c.expected)
	c.deadline = time.Now().Add(max(shortestWait, took/waitParts))
	// Requests are served in the order of the queue.
	rest := served
	passedOver := slices.DeleteFunc(slices.Clone(queue), func(r *request) bool {
		hadTurn := len(rest) > 0 && rest[0] == r
		if hadTurn {
			rest = rest[1:]
		}
		return hadTurn
	})
	c.queue = append(passedOver, c.queue...)
	for _, r := range served {
		if err == nil && len(r.samples) > 0 {
			c.queue = append(c.queue, r)
		} else {
			c.expected[r.from] = true
			r.answer <- err
		}
	}
}

// close is for when all runs have ended.
func (c *cohort) close() error {
	if c.launcher == nil {
		return nil
	}
	return c.launcher.close()
}

//go:build gpu

package cuda

import (
	"sync"
	"testing"
	"time"

	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/kernels/cuda/internal/driver"
)

func retune(t testing.TB, change func(*thresholds)) {
	usual := tuning
	t.Cleanup(func() { tuning = usual })
	change(&tuning)
}

// ActLarge makes small problems have several slices and batches, keep their fields and staged inputs
// in global memory, and take the path CACHE whatever their threshold. Company cuts their requests up.
func ActLarge(t *testing.T) {
	retune(t, func(large *thresholds) {
		large.pool, large.tileSlices, large.rareConsolidation, large.largestBatch, large.shortestLaunch = 0, false, 0, 70, 0
	})
}

// ActAsIfConsolidationWereRare makes problems take the path CACHE whatever their threshold.
func ActAsIfConsolidationWereRare(t *testing.T) {
	retune(t, func(rare *thresholds) { rare.rareConsolidation = 0 })
}

// ActHuge shortens the blocks of small problems to between 2 and 11 samples.
func ActHuge(t *testing.T) { retune(t, func(huge *thresholds) { huge.longestBlock = 35 }) }

// ActCrowded gives a run the team that it would have on a full GPU.
func ActCrowded(t testing.TB) { retune(t, func(crowded *thresholds) { crowded.grows = false }) }

// SeparateBuffers gives each buffer its own allocation, which the emulator guards and poisons, until
// the function that it returns is called.
func SeparateBuffers() (restore func()) {
	tuning.separateBuffers = true
	return func() { tuning.separateBuffers = false }
}

// DescribeAgain returns the first GPU as the driver describes it now, which List asks only once.
func DescribeAgain(t *testing.T) *GPU {
	devices, err := driver.Devices()
	if err != nil {
		t.Fatal(err)
	}
	return &GPU{description: devices[0]}
}

// CohortBytes is the size of the cohort's buffer on a GPU that is held.
func CohortBytes(g *GPU) int { return int(roomFor(g.session).bytes()) }

// MostTurns is how many runs can share a launch on a GPU that is held.
func MostTurns(g *GPU) int { return roomFor(g.session).tasks }

// HoldLaunches keeps the next launch of a held and idle GPU back until so many requests wait, so
// that who shares it does not depend on the scheduler. It calls ready just before that launch.
// Call stop once the runs have ended.
func HoldLaunches(g *GPU, requests int, ready func()) (stop func()) {
	return HoldLaunchesUntil(g, func(waiting int) bool { return waiting >= requests }, ready)
}

// HoldLaunchesUntil is HoldLaunches for a number of requests that is not yet known.
func HoldLaunchesUntil(g *GPU, enough func(waiting int) bool, ready func()) (stop func()) {
	c, stopped := &g.session.cohort, make(chan struct{})
	await := func(condition func() bool) bool {
		for {
			c.mutex.Lock()
			met := condition()
			c.mutex.Unlock()
			if met {
				return true
			}
			select {
			case <-stopped:
				return false
			case <-time.After(time.Millisecond):
			}
		}
	}
	await(func() bool {
		wasIdle := !c.driving
		c.driving = true
		return wasIdle
	})
	var driving sync.WaitGroup
	driving.Go(func() {
		// A run that fails to open makes no request, and the others must not wait for ever.
		giveUp := time.Now().Add(time.Minute)
		if await(func() bool { return enough(len(c.queue)) || time.Now().After(giveUp) }) {
			ready()
		}
		c.drive()
	})
	return func() { close(stopped); driving.Wait() }
}

// InTeams makes a learner's calls of Learn take teams of at least these sizes in turn, as far as the
// GPU and the run allow. By the estimates, few problems that are small enough for a test are worth a team.
func InTeams(l model.Learner, sizes ...int) model.Learner {
	if l == nil {
		return nil
	}
	return &inTeams{learner: l.(*learner), sizes: sizes}
}

type inTeams struct {
	*learner
	sizes []int
	calls int
}

func (l *inTeams) Learn(samples []int32) error {
	r := l.learnRequest(samples)
	r.effort.fewest = max(r.effort.fewest, l.sizes[l.calls%len(l.sizes)])
	l.calls++
	return l.perform(r, l.train)
}

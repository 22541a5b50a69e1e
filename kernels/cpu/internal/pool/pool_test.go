package pool

import (
	"fmt"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"
	"time"
	"weak"
)

func newPool(t *testing.T, workers int) *Pool {
	t.Helper()
	before := runtime.GOMAXPROCS(workers)
	p := New(workers)
	t.Cleanup(func() {
		p.Close()
		runtime.GOMAXPROCS(before)
	})
	return p
}

func TestEveryItemRunsOnceAndAloneOnItsWorker(t *testing.T) {
	p := newPool(t, 4)
	busy := make([]atomic.Bool, p.Workers())
	for round := range 2000 {
		runs := make([]int, round%37)
		p.Sweep(len(runs), time.Duration(round%5)*time.Microsecond, func(worker, item int) {
			if busy[worker].Swap(true) {
				t.Errorf("worker %d has two items at once", worker)
			}
			runs[item]++
			busy[worker].Store(false)
		}, round%2 == 0)
		for item, count := range runs {
			if count != 1 {
				t.Fatalf("round %d ran item %d %d times", round, item, count)
			}
		}
	}
}

func TestSleepingHelpersAreWoken(t *testing.T) {
	p := newPool(t, 2)
	for p.sleepers.Load() == 0 {
		time.Sleep(spinTime)
	}
	// Neither item can end before the other has begun.
	meeting := make(chan int)
	var first int
	p.Run(2, time.Second, func(worker, item int) {
		if item == 0 {
			meeting <- worker
		} else if first = <-meeting; first == worker {
			t.Errorf("worker %d ran both items", worker)
		}
	})
}

func TestAStalledHelperIsLeftOut(t *testing.T) {
	p := newPool(t, 2)
	taken := make(chan struct{})
	p.Run(2, worthSharing, func(worker, _ int) {
		if worker == 0 {
			<-taken
			return
		}
		select {
		case taken <- struct{}{}:
		case <-time.After(time.Second): // The helper got both items.
		}
		time.Sleep(300 * stall)
	})
	if p.aloneUntil.IsZero() {
		t.Fatal("the pool went on sharing")
	}
	p.aloneUntil = time.Now().Add(time.Hour)
	p.Run(100, time.Second, func(worker, _ int) {
		if time.Sleep(spinTime); worker != 0 {
			t.Errorf("worker %d took part just after a stall", worker)
		}
	})
	if p.aloneUntil = time.Now().Add(-time.Hour); p.isAlone() {
		t.Error("the pool never shares again")
	}
}

func TestAFinishedLoopLeavesItsDataFree(t *testing.T) {
	p := newPool(t, 2)
	data := new([64]int)
	kept := weak.Make(data)
	p.Run(len(data), time.Second, func(_, item int) { data[item] = item })
	// A helper's stack may still point at the data for a moment.
	for p.sleepers.Load() == 0 {
		time.Sleep(spinTime)
	}
	if runtime.GC(); kept.Value() != nil {
		t.Error("the pool keeps the data of its last loop alive")
	}
}

func TestAPanicReachesTheCaller(t *testing.T) {
	p := newPool(t, 2)
	defer func() {
		if cause := fmt.Sprint(recover()); !strings.Contains(cause, "item 7 broke") {
			t.Errorf("recovered %q", cause)
		}
	}()
	p.Run(8, time.Second, func(_, item int) {
		if item == 7 {
			panic("item 7 broke")
		}
	})
}

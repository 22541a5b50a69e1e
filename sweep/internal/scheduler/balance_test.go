package scheduler

import (
	"errors"
	"maps"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/gpurun/gpurun/engine"
)

// oneLongRun takes about a minute on a core, and a second on a GPU.
const oneLongRun = "base = {hidden = 10000, cache-threshold = 0.001}"

// hangOnGPU makes runs on a GPU stall for an hour once they have learned so many samples.
func hangOnGPU(after int64) func(engine.Config, int64) error {
	return func(c engine.Config, learned int64) error {
		if c.Device != "cpu" && learned == after {
			time.Sleep(time.Hour)
		}
		return nil
	}
}

func TestARunMovesToAGPUThatOpensLaterAndBackWhenThatHangs(t *testing.T) {
	b := &box{cores: 1, gpus: []*fakeGPU{a6000(1)}}
	if r := b.sweep(t, oneLongRun, Options{}).complete(t); r.stored["cuda:0"] != 1 || b.tries[0].Device != "cpu" || b.tries[0].at != 0 || r.took > 5*time.Second {
		t.Errorf("%v after %v", r.stored, r.took)
	}

	s := open(t, t.TempDir(), oneLongRun)
	var tokens sync.Map
	hang := hangOnGPU(20_000)
	b.atStride = func(c engine.Config, learned int64) error {
		if c.Device == "cpu" {
			// The one file in a claim's folder is new for each claim.
			held, _ := filepath.Glob(s.Store.Path("locks", "*.claim", "*"))
			tokens.Store(filepath.Join(held...), true)
		}
		return hang(c, learned)
	}
	r := b.sweepInto(t, s, Options{}).complete(t)
	if !maps.Equal(r.stored, map[string]int{"cpu": 1}) || b.triesOn("cpu") != 2 || r.took > 2*time.Minute {
		t.Errorf("%v after %v and %d tries", r.stored, r.took, len(b.tries))
	}
	var claims int
	tokens.Range(func(_, _ any) bool { claims++; return true })
	if left, _ := os.ReadDir(s.Store.Path("locks")); claims != 1 || len(left) > 0 {
		t.Errorf("the run had %d claims, and %d files of them are left", claims, len(left))
	}
}

func TestIdleCoresRaceTheTailOfAGPUThatIsWorthKeeping(t *testing.T) {
	// The runs slow down halfway, but so many seats are still worth more than a core.
	b := &box{cores: 2, gpus: []*fakeGPU{a6000(1)}}
	b.gpus[0].seats = 1000
	b.atStride = func(c engine.Config, learned int64) error {
		if c.Device != "cpu" && learned > 30_000 {
			time.Sleep(time.Second)
		}
		return nil
	}
	r := b.sweep(t, "seeds = 20", Options{}).complete(t)
	if b.triesOn("cuda:0") < 5 || r.stored["cpu"] != 20 || r.took > 10*time.Second {
		t.Errorf("%v after %v, with %d tries on the GPU", r.stored, r.took, b.triesOn("cuda:0"))
	}
}

func TestAUselessGPUIsStoppedWhileTheCoresAreBusy(t *testing.T) {
	b := &box{cores: 1, gpus: []*fakeGPU{a6000(1000)}}
	var strides atomic.Int32
	b.atStride = func(c engine.Config, _ int64) error {
		if c.Device != "cpu" {
			strides.Add(1)
		}
		return nil
	}
	if b.sweep(t, "base = {target-accuracy = 0, max-samples = [5e6, 2e6]}", Options{}).complete(t); strides.Load() != 1 {
		t.Errorf("the GPU went on for %d strides", strides.Load())
	}
}

func TestARunThatIsNearlyDoneIsNotRaced(t *testing.T) {
	b := &box{cores: 1, gpus: []*fakeGPU{a6000(1)}}
	b.gpus[0].opening = 57 * time.Second
	if r := b.sweep(t, "[base]\nhidden = 10000\ncache-threshold = 0.001\ntarget-accuracy = 0\nmax-samples = 22000", Options{}).complete(t); len(b.tries) != 1 || r.took < b.gpus[0].opening+pollEvery {
		t.Errorf("%d tries in %v", len(b.tries), r.took)
	}
}

func TestARacerThatFailsCostsNothing(t *testing.T) {
	for _, failure := range []error{errors.New("unknown error"), driverError{}} {
		b := &box{cores: 1, gpus: []*fakeGPU{a6000(1)}}
		b.atStride = func(c engine.Config, _ int64) error {
			if c.Device != "cpu" {
				return failure
			}
			return nil
		}
		if r := b.sweep(t, oneLongRun, Options{FailFast: true}).complete(t); r.stored["cpu"] != 1 || len(b.tries) != 2 {
			t.Errorf("%v: %v after %d tries", failure, r.stored, len(b.tries))
		}
	}
}

func TestAStopDoesNotWaitForASlowGPU(t *testing.T) {
	b := &box{cores: 1, gpus: []*fakeGPU{a6000(1)}}
	hang := hangOnGPU(0)
	b.atStride = func(c engine.Config, learned int64) error {
		if c.Device == "cpu" && time.Since(b.began) > 2100*time.Millisecond {
			return errors.New("no luck")
		}
		return hang(c, learned)
	}
	r := b.sweep(t, "seeds = 20", Options{FailFast: true})
	if !errors.Is(r.err, ErrFailed) || r.Failed != 1 || b.triesOn("cuda:0") != 1 || r.took > 3*time.Second {
		t.Errorf("%+v, %v, after %v", r.Outcome, r.err, r.took)
	}
}

package scheduler

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math"
	"os"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gofrs/flock"

	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/sweep/internal/store"
)

// trainings records what was asked of the engine.
type trainings struct {
	mutex   sync.Mutex
	configs []engine.Config
}

// fakeTraining puts work, which may be nil, in the place of the engine.
func fakeTraining(t testing.TB, work func(context.Context, engine.Config) error) *trainings {
	asked := &trainings{}
	replaceTraining(t, func(ctx context.Context, call training) (*engine.Result, error) {
		c := call.config
		asked.mutex.Lock()
		asked.configs = append(asked.configs, c)
		asked.mutex.Unlock()
		if work != nil {
			if err := work(ctx, c); err != nil {
				return nil, err
			}
		}
		return &engine.Result{Status: engine.Reached, Config: c, Device: c.Device, Revision: c.Revision()}, nil
	})
	return asked
}

func replaceTraining(t testing.TB, with func(context.Context, training) (*engine.Result, error)) {
	usual := train
	t.Cleanup(func() { train = usual })
	train = with
}

func (a *trainings) sizes() []int {
	var sizes []int
	for _, c := range a.configs {
		sizes = append(sizes, c.Hidden)
	}
	return sizes
}

var oneAtATime = Options{Devices: "cpu", Jobs: 1}

func TestLongRunsStartFirst(t *testing.T) {
	asked := fakeTraining(t, nil)
	b := open(t, t.TempDir(), `grid = [{hidden = [10, 1000]}, {hidden = 100, optimizer = "adam"}, {hidden = 101, cache-threshold = 0.1},
		{hidden = 102, select = "layer"}, {hidden = 2000, mask = "subnet"}, {hidden = 5000, max-samples = 1}, {hidden = 11, target-accuracy = 0}]`)
	_, err := b.Execute(t.Context(), b.Runs, oneAtATime)
	must(t, err)
	if want := []int{11, 100, 101, 102, 2000, 10, 1000, 5000}; !slices.Equal(asked.sizes(), want) {
		t.Errorf("order %v, want %v", asked.sizes(), want)
	}
}

func TestFailures(t *testing.T) {
	var notes []string
	var broken bool
	asked := fakeTraining(t, func(_ context.Context, c engine.Config) error {
		if broken && c.Hidden == 2 {
			return errors.New("no luck")
		} else if broken && c.Hidden == 1 && len(notes) < 2 {
			t.Error("the failure was not shown before the next run")
		}
		return nil
	})
	b := open(t, t.TempDir(), "base.hidden = [1, 2, 3]")
	must(t, b.Prepare())
	for _, step := range []struct {
		broken, failFast bool
		sizes            []int
		want             Outcome
	}{
		{true, true, []int{3, 2}, Outcome{Total: 3, Trained: 1, Failed: 1}},
		{true, false, []int{2, 1}, Outcome{Total: 3, Before: 1, Trained: 1, Failed: 1}},
		{false, false, []int{2}, Outcome{Total: 3, Before: 2, Trained: 1}},
	} {
		broken, asked.configs = step.broken, nil
		got, err := b.Execute(t.Context(), b.Runs, Options{Devices: "cpu", Jobs: 1, FailFast: step.failFast, Note: func(line string) { notes = append(notes, line) }})
		status, _ := b.Store.Status()
		if got != step.want || errors.Is(err, ErrFailed) != broken || !slices.Equal(asked.sizes(), step.sizes) || len(status.Failures) != got.Failed {
			t.Errorf("%+v: got %+v, %v, sizes %v, failures %v", step, got, err, asked.sizes(), status.Failures)
		}
	}
	if notes[0] != "failed: --hidden 2 --seed 1: no luck" {
		t.Errorf("notes: %q", notes)
	}
}

func TestMemoryBudget(t *testing.T) {
	b := open(t, t.TempDir(), "seeds = 3\nbase.hidden = [1, 200, 2000]")
	large := b.Runs[3].needOn("cpu", Options{Allowance: math.Inf(1)}).host
	var mutex sync.Mutex
	var now, most int
	smallDone := make(chan struct{}, 3)
	fakeTraining(t, func(_ context.Context, c engine.Config) error {
		if c.Hidden == 1 {
			smallDone <- struct{}{}
			return nil
		}
		mutex.Lock()
		now++
		most = max(most, now)
		mutex.Unlock()
		// This ends only if small runs may pass a large one that waits for memory.
		<-smallDone
		mutex.Lock()
		defer mutex.Unlock()
		now--
		return nil
	})
	var notes []string
	outcome, _ := b.Execute(t.Context(), b.Runs, Options{Devices: "cpu", Jobs: 8, Threads: 1, Memory: 1.9 * large, Note: func(line string) { notes = append(notes, line) }})
	if most != 1 || outcome.Trained != 6 || outcome.Failed != 3 || !strings.Contains(notes[0], "--memory allows") {
		t.Errorf("%d large runs at once, %+v, %q", most, outcome, notes)
	}
}

func TestJobsAreSharedAmongDevices(t *testing.T) {
	for jobs, want := range map[int]map[string]int{0: {"cpu": 4, "reference": 4}, 1: {"cpu": 1}, 11: {"cpu": 6, "reference": 5}} {
		b := &box{cores: 4}
		b.sweep(t, "seeds = 11", Options{Devices: "cpu, reference,cpu", Jobs: jobs}).complete(t)
		if delete(b.most, ""); !maps.Equal(b.most, want) {
			t.Errorf("%d jobs gave %v", jobs, b.most)
		}
	}
}

func TestLastRunsGetTheIdleCPUs(t *testing.T) {
	for runs, want := range map[int]int{20: 1, 8: 1, 4: 2, 1: 8} {
		b := &box{cores: 8}
		if b.sweep(t, fmt.Sprint("seeds = ", runs), Options{Devices: "cpu"}).complete(t); b.tries[0].Threads != want {
			t.Errorf("%d runs get %d threads each, want %d", runs, b.tries[0].Threads, want)
		}
	}
}

func TestManyRunsShareACollection(t *testing.T) {
	collections := func() uint32 {
		var stats runtime.MemStats
		runtime.ReadMemStats(&stats)
		return stats.NumForcedGC
	}
	var g garbage
	before := collections()
	for range 100 {
		g.add(100e6, 19.9e9)
	}
	if got := collections() - before; got != 4 {
		t.Errorf("runs that took half the budget caused %d collections", got)
	}
}

func TestRunsOfAnotherProcess(t *testing.T) {
	asked := fakeTraining(t, nil)
	b := open(t, t.TempDir(), "base.hidden = [1, 2, 3]")
	must(t, b.Prepare())
	other := store.At(b.Store.Path())
	finishes := other.Claim(b.Runs[0].ID, new(store.Watch))
	dies := other.Claim(b.Runs[1].ID, new(store.Watch))
	options := oneAtATime
	options.Note = func(string) { // that it waits
		must(t, other.Save(&engine.Result{Config: b.Runs[0].Config()}, b.Runs[0].id, ""))
		finishes.Release()
		dies.Release()
	}
	outcome, err := b.Execute(t.Context(), b.Runs, options)
	if err != nil || outcome != (Outcome{Total: 3, Trained: 2, ByOthers: 1}) || !slices.Equal(asked.sizes(), []int{3, 2}) {
		t.Errorf("%+v, %v, sizes %v", outcome, err, asked.sizes())
	}
}

func TestOnlyOneWaiterTakesOverASilentClaim(t *testing.T) {
	b := open(t, t.TempDir(), "base.hidden = 1")
	must(t, b.Store.Create())
	// A suspended process keeps its lock, and has no heartbeat.
	suspended := flock.New(b.Store.Path("locks", b.Runs[0].ID+".lock"))
	must(t, suspended.Lock())
	defer func() { must(t, suspended.Unlock()) }()
	synctest.Test(t, func(t *testing.T) {
		asked := fakeTraining(t, func(context.Context, engine.Config) error {
			time.Sleep(10 * time.Minute)
			return nil
		})
		var waiters sync.WaitGroup
		for range 4 {
			waiters.Go(func() {
				if _, err := b.Execute(t.Context(), b.Runs, oneAtATime); err != nil {
					t.Error(err)
				}
			})
		}
		waiters.Wait()
		if len(asked.configs) != 1 {
			t.Errorf("the run was trained %d times", len(asked.configs))
		}
	})
}

func TestTablesAndProgressAreFreshDuringASweep(t *testing.T) {
	defer func(usual time.Duration) { tablesEvery = usual }(tablesEvery)
	tablesEvery = 20 * time.Millisecond
	fakeTraining(t, func(ctx context.Context, c engine.Config) error {
		if *c.MaxSamples == 100 {
			<-ctx.Done()
		}
		return ctx.Err()
	})
	b := open(t, t.TempDir(), "base.max-samples = [100, 300]")
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	options := oneAtATime
	options.Progress = func(p Progress) {
		table, _ := os.ReadFile(b.Store.Path(store.ResultsFile))
		if strings.Contains(string(table), "reached") && p.Done() == 1 && p.Running == 1 && math.Abs(p.Share-0.75) < 1e-9 {
			cancel()
		}
	}
	if outcome, err := b.Execute(ctx, b.Runs, options); !errors.Is(err, context.Canceled) || outcome.Failed > 0 {
		t.Errorf("%+v, %v", outcome, err)
	}
}

func TestTimeLeft(t *testing.T) {
	m := workMeter{began: time.Unix(0, 0), done: 20, total: 100}
	if share, left := m.read(5, time.Unix(60, 0)); share != 0.25 || left != 3*time.Minute {
		t.Errorf("share %v, %v left", share, left)
	}
}

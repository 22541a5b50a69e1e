package scheduler

import (
	"context"
	"fmt"
	"math"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gpurun/gpurun/dataset"
	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/internal/device/cost"
	"github.com/gpurun/gpurun/internal/device/gpus"
)

// box is a pretended machine. Its runs only sleep, on the clock of testing/synctest, so its times
// follow from the scheduler's decisions and not from the speed of the real machine.
type box struct {
	cores int
	gpus  []*fakeGPU
	// atStride, unless nil, is called before each stride of a run, which ends with any error that it returns.
	atStride func(c engine.Config, learned int64) error

	mutex sync.Mutex
	began time.Time
	// listings counts the times that the driver was asked for its GPUs.
	listings int
	// tries has each call of the engine. now and most count them by device, and under "" all together.
	tries     []try
	now, most map[string]int
}

type fakeGPU struct {
	seats int
	// memory is in bytes, of which a run takes one for each hidden unit, and its data dataBytes.
	memory float64
	// slowdown, unless nil, is its time over the guess.
	slowdown func(kind cost.Kind, at time.Duration) float64
	// opening is how long it takes to open, or to fail with refusal.
	opening time.Duration
	refusal error

	wanted, holders int
}

const dataBytes = 1000

type try struct {
	engine.Config
	at time.Duration
}

// a6000 is as fast as the guesses say, unless it is given a slowdown other than 1.
func a6000(slowdown float64) *fakeGPU {
	return &fakeGPU{seats: 168, memory: 48e9, opening: 2 * time.Second, slowdown: func(cost.Kind, time.Duration) float64 { return slowdown }}
}

// install puts the box's GPUs in the place of the driver's.
func (b *box) install(t testing.TB) {
	usualList, usualMemory := listGPUs, gpuMemory
	t.Cleanup(func() { listGPUs, gpuMemory = usualList, usualMemory })
	gpuMemory = func(c engine.Config, _ *dataset.Set) (float64, float64, error) {
		return float64(c.Hidden), dataBytes, nil
	}
	listGPUs = func() (all []candidate, _ error) {
		b.locked(func() { b.listings++ })
		for i, g := range b.gpus {
			all = append(all, candidate{name: fmt.Sprint("cuda:", i), hold: func() (gpus.Held, error) {
				if time.Sleep(g.opening); g.refusal != nil {
					return gpus.Held{}, g.refusal
				}
				b.locked(func() { g.holders++ })
				return gpus.Held{Free: g.memory, Seats: g.seats, Release: func() { b.locked(func() { g.holders-- }) }}, nil
			}})
		}
		return all, nil
	}
}

func (b *box) locked(work func()) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	work()
}

// train takes the guessed time for each stride, and like the engine looks at ctx only between them.
func (b *box) train(ctx context.Context, call training) (*engine.Result, error) {
	c, learned := call.config, call.learned
	guess := cost.Of(c, call.data.Inputs())
	var gpu *fakeGPU
	if ordinal := 0; strings.HasPrefix(c.Device, "cuda") {
		_, _ = fmt.Sscanf(c.Device, "cuda:%d", &ordinal)
		gpu = b.gpus[ordinal]
	}
	count := func(sign int) {
		for _, name := range []string{c.Device, ""} {
			b.now[name] += sign
			b.most[name] = max(b.most[name], b.now[name])
		}
		if gpu != nil {
			gpu.wanted += sign * guess.Seats
		}
	}
	b.locked(func() { b.tries = append(b.tries, try{c, time.Since(b.began)}); count(1) })
	defer b.locked(func() { count(-1) })
	time.Sleep(time.Duration(guess.Setup))
	for learned.Load() < guess.Samples && ctx.Err() == nil {
		if b.atStride != nil {
			if err := b.atStride(c, learned.Load()); err != nil {
				return nil, err
			}
		}
		samples, step := min(1000, guess.Samples-learned.Load()), guess.CPUStep/guess.Gain(c.Threads)
		if gpu != nil {
			b.locked(func() {
				step = guess.GPUStep * max(1, float64(gpu.wanted)/float64(gpu.seats)) * gpu.slowdown(guess.Kind, time.Since(b.began))
			})
		}
		time.Sleep(time.Duration(step * float64(samples)))
		learned.Add(samples)
	}
	if ctx.Err() != nil {
		return nil, ctx.Err()
	}
	return &engine.Result{Status: engine.Reached, Config: c, Device: c.Device, Revision: c.Revision()}, nil
}

// report is what a sweep on a box gave.
type report struct {
	Outcome
	err   error
	took  time.Duration
	notes []string
	// results are the stored ones, and stored counts them by device.
	results []engine.Result
	stored  map[string]int
}

// sweep runs a plan into a new folder.
func (b *box) sweep(t *testing.T, text string, o Options) report {
	t.Helper()
	return b.sweepInto(t, open(t, t.TempDir(), text), o)
}

func (b *box) sweepInto(t *testing.T, s *Sweep, o Options) (r report) {
	t.Helper()
	must(t, s.Prepare())
	b.install(t)
	replaceTraining(t, b.train)
	b.tries, b.now, b.most = nil, map[string]int{}, map[string]int{}
	o.Note = func(line string) { r.notes = append(r.notes, line) }
	o = s.withDefaults(o)
	o.CPUs, o.Allowance = b.cores, math.Inf(1)
	synctest.Test(t, func(t *testing.T) {
		b.began = time.Now()
		p, err := newPool(s.Store, s.Runs, Outcome{}, o)
		must(t, err)
		r.Outcome, r.err = p.runAll(t.Context())
		r.took = time.Since(b.began)
		// What the sweep did not wait for must still end, and let go of its GPU.
		time.Sleep(1000 * time.Hour)
	})
	for i, g := range b.gpus {
		if g.holders != 0 {
			t.Errorf("cuda:%d is left with %d holders", i, g.holders)
		}
	}
	records, err := s.Records(s.Runs, nil)
	must(t, err)
	r.stored = map[string]int{}
	for _, record := range records {
		if record != nil {
			r.results = append(r.results, record.Result)
			r.stored[record.Device]++
		}
	}
	if len(r.results) != r.Trained {
		t.Errorf("%d results are stored, and %d counted", len(r.results), r.Trained)
	}
	return r
}

// complete fails the test unless all runs were trained, without a note.
func (r report) complete(t *testing.T) report {
	t.Helper()
	if r.err != nil || r.Outcome != (Outcome{Trained: r.Trained}) || len(r.notes) > 0 {
		t.Fatalf("%+v, %v, notes %q", r.Outcome, r.err, r.notes)
	}
	return r
}

// triesOn counts the calls of the engine for a device.
func (b *box) triesOn(device string) (count int) {
	for _, try := range b.tries {
		if try.Device == device {
			count++
		}
	}
	return count
}

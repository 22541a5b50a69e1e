package scheduler

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime"
	"sync/atomic"

	"github.com/dustin/go-humanize"

	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/sweep/internal/store"
)

// collectAbove is the size of run whose memory is collected at once, so that the next reuses
// it. The collector would otherwise let the heap grow to twice the budget.
const collectAbove = 32 << 20

// train is engine.Train, except in tests of the scheduling.
var train = engine.Train

type verdict int

const (
	trained verdict = iota
	// doneByOther and claimedByOther are runs that another process has finished, or is training.
	doneByOther
	claimedByOther
	failed
	// unsaved is a result that could not be written. It ends the sweep, as later ones would fail too.
	unsaved
	stopped
)

// task is a run on its way through a pool.
type task struct {
	*Run
	device  *device
	taken   need
	learned atomic.Int64
	// watch follows the claim of another process that has the run.
	watch store.Watch

	verdict verdict
	err     error
}

// need is what a run takes on some device.
type need struct {
	device  string
	threads int
	// gpuData is shared with the other runs on that GPU.
	host, gpu, gpuData float64
	// err is why the run cannot start at all. It then takes nothing, and fails at once.
	err error
}

func (t *task) need(d *device, o Options, threads int) need {
	c := t.Config()
	c.Device, c.Threads = d.name, threads
	n := need{device: d.name, threads: threads}
	n.host, n.err = c.Memory(t.data)
	if n.err == nil && d.isGPU {
		n.gpu, n.gpuData, n.err = c.GPUMemory(t.data)
	}
	if d.cpuAbove > 0 && n.gpu+n.gpuData > d.cpuAbove {
		return t.need(&device{name: "cpu"}, o, cmp.Or(o.Threads, o.CPUs))
	}
	bytes := func(size float64) string { return humanize.SIWithDigits(size, 1, "B") }
	switch {
	case n.err != nil:
	case o.Memory > 0 && n.host > o.Memory:
		n.err = fmt.Errorf("it needs about %s of memory, and --memory allows %s", bytes(n.host), bytes(o.Memory))
	case n.host > o.Allowance:
		n.err = fmt.Errorf("it needs about %s of memory, and there is %s: use fewer hidden units, or more memory", bytes(n.host), bytes(o.Allowance))
	default:
		return n
	}
	return need{err: n.err}
}

// share guesses how much of the run is done.
func (t *task) share() float64 {
	const unfinished = 0.95
	return min(unfinished, float64(t.learned.Load())/float64(max(1, t.samples)))
}

func (t *task) perform(ctx context.Context, s *store.Store, note func(string)) (verdict, error) {
	claim := s.Claim(t.ID, &t.watch)
	if claim == nil {
		return claimedByOther, nil
	}
	defer claim.Release()
	if record, err := s.Load(t.ID); record != nil {
		return doneByOther, nil
	} else if errors.Is(err, store.ErrNewer) {
		return failed, err
	}
	result, err := t.train(ctx, note)
	if t.taken.host > collectAbove {
		runtime.GC()
	}
	switch {
	case err != nil && ctx.Err() != nil:
		return stopped, nil
	case err != nil:
		// The failure is shown anyway; the file only serves `gpurun status`.
		_ = s.SaveFailure(store.Failure{ID: t.ID, Run: t.String(), Error: err.Error()})
		return failed, err
	}
	if err := s.Save(result, t.id); err != nil {
		return unsaved, err
	}
	return trained, nil
}

func (t *task) train(ctx context.Context, note func(string)) (*engine.Result, error) {
	if t.taken.err != nil {
		return nil, t.taken.err
	}
	c := t.Config()
	c.Device, c.Threads = t.taken.device, t.taken.threads
	if c.Device != t.device.name {
		note(fmt.Sprintf("using the CPU, as no GPU has the memory: %s", t.Run))
	}
	result, err := train(ctx, c, engine.WithData(t.data), engine.WithoutPartialResult(), engine.WithNotes(note),
		engine.WithProgress(func(p engine.Progress) { t.learned.Store(p.Samples) }))
	if changed := t.checkFiles(); changed != nil {
		return nil, changed
	} else if err != nil {
		return nil, err
	}
	// Paths are stored as written, so that the rows do not depend on where the sweep was started.
	stored, written := &result.Config, t.written
	stored.Data, stored.Validation, stored.Init, stored.Order = written.Data, written.Validation, written.Init, written.Order
	return result, nil
}

package scheduler

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/gpurun/gpurun/dataset"
	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/internal/files/atomicfile"
)

// checkpointAfter is the age from which a run is worth a checkpoint.
var checkpointAfter = 3 * time.Second

// training is one call of the engine.
type training struct {
	config engine.Config
	data   *dataset.Set
	// learned is kept at the samples so far, of which resumed came from the checkpoint.
	learned, resumed *atomic.Int64
	note             func(string)
	// checkpoint is a path, or empty for none.
	checkpoint string
	curve      bool
	// stop is nil unless a search may stop the run.
	stop func(engine.Point) bool
}

// train calls the engine, except in tests of the scheduling.
var train = func(ctx context.Context, t training) (*engine.Result, error) {
	options := []engine.Option{
		engine.WithData(t.data), engine.WithoutPartialResult(), engine.WithNotes(t.note), engine.WithCheckpoint(t.checkpoint, checkpointAfter),
		engine.WithProgress(func(p engine.Progress) {
			t.resumed.Store(p.Resumed)
			t.learned.Store(p.Samples)
		}),
	}
	if t.curve {
		options = append(options, engine.WithCurve())
	}
	if t.stop != nil {
		options = append(options, engine.WithStop(t.stop))
	}
	return engine.Train(ctx, t.config, options...)
}

// training describes an attempt to the engine. Its functions are called on the engine's goroutine.
func (p *pool) training(a *attempt) training {
	t := training{
		config: a.Config(), data: a.data, learned: &a.learned, resumed: &a.resumed, checkpoint: p.store.Checkpoint(a.ID), curve: a.keepsCurve,
		note: func(line string) { p.post(func() { p.noteOnce(line) }) },
	}
	t.config.Device, t.config.Threads = a.device.name, a.threads
	if a.need.lacksCheckpoint {
		t.checkpoint = ""
		p.noteOnce("some runs keep no checkpoint, as there is not the memory to save one")
	}
	if from := a.earliestStop; !a.isWantedWhole() {
		t.stop = func(spent engine.Point) bool {
			a.lookForLeaders(p.store, p.Options)
			a.stopped = spent.Samples >= from && a.mayStop(spent)
			return a.stopped
		}
	}
	return t
}

// trainOrRestart starts again if the checkpoint has no curve, or is of another revision.
func trainOrRestart(ctx context.Context, run func(context.Context, training) (*engine.Result, error), t training) (*engine.Result, error) {
	result, err := run(ctx, t)
	if !errors.Is(err, engine.ErrOtherRun) {
		return result, err
	}
	t.note("a run starts again, as its checkpoint has no curve or is of another revision of the model")
	_ = atomicfile.Remove(t.checkpoint)
	return run(ctx, t)
}

package engine_test

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/gpurun/gpurun/dataset"
	"github.com/gpurun/gpurun/engine"
)

// countdown is a context that ends when it has been looked at some number of times. That reaches
// every place where a run can notice a signal, without a clock.
type countdown struct {
	context.Context //nolint:containedctx // it is one
	cancel          context.CancelFunc
	left            atomic.Int64
}

func endAfter(t *testing.T, looks int) *countdown {
	t.Helper()
	c := &countdown{}
	c.Context, c.cancel = context.WithCancel(t.Context())
	c.left.Store(int64(looks))
	return c
}

func (c *countdown) Err() error {
	if c.left.Add(-1) < 0 {
		c.cancel()
	}
	return c.Context.Err()
}

func checkpointPath(t *testing.T) string {
	t.Helper()
	return filepath.Join(t.TempDir(), "run.ckpt")
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return !errors.Is(err, fs.ErrNotExist)
}

// carryOn trains on the toy task with a checkpoint, and returns the first report of progress too.
func carryOn(ctx context.Context, config engine.Config, path string, options ...engine.Option) (*engine.Result, engine.Progress, error) {
	var first *engine.Progress
	watch := engine.WithProgress(func(p engine.Progress) {
		if first == nil {
			first = &p
		}
	})
	result, err := engine.Train(ctx, config, append([]engine.Option{engine.WithData(toy()), engine.WithNetwork(), engine.WithCheckpoint(path, 0), watch}, options...)...)
	if first == nil {
		return result, engine.Progress{}, err
	}
	return result, *first, err
}

// stopAt ends a run at the first validation from this sample on.
func stopAt(samples int64) engine.Option {
	return engine.WithStop(func(p engine.Point) bool { return p.Samples >= samples })
}

// savedAt returns the path of a checkpoint from the first validation after some samples.
func savedAt(t *testing.T, config engine.Config, samples int64, options ...engine.Option) string {
	t.Helper()
	path := checkpointPath(t)
	if trainWith(t, config, append(options, engine.WithCheckpoint(path, 0), stopAt(samples))...); !exists(path) {
		t.Fatal("nothing was saved")
	}
	return path
}

// sameResult compares all but the seconds.
func sameResult(t *testing.T, want, got *engine.Result) {
	t.Helper()
	if diff := cmp.Diff(want, got, cmpopts.EquateNaNs(), cmpopts.IgnoreFields(engine.Result{}, "Seconds"), cmpopts.IgnoreUnexported(engine.Config{})); diff != "" {
		t.Fatalf("the results differ (-unbroken +resumed):\n%s", diff)
	}
}

// sameInParts interrupts a run again and again, each time a little later after its start.
func sameInParts(t *testing.T, config engine.Config, options ...engine.Option) {
	t.Helper()
	path, starts := checkpointPath(t), map[int64]bool{}
	for looks := 1; ; looks += 1 + looks/4 {
		got, first, err := carryOn(endAfter(t, looks), config, path, append(options, engine.WithoutPartialResult())...)
		starts[first.Resumed] = true
		if err == nil {
			sameResult(t, trainWith(t, config, options...), got)
			break
		} else if !errors.Is(err, context.Canceled) {
			t.Fatal(err)
		}
	}
	if len(starts) < 3 {
		t.Errorf("the run began only at the samples %v", starts)
	}
}

func TestARunInPartsHasTheBitsOfAnUnbrokenOne(t *testing.T) {
	rules := []string{
		"sequence=permuted:3 max-samples=80 mask=subnet plastic=9 mask-draw=per-task cache-threshold=0.01 alpha=2,0.5 per-synapse simpson-from=100 cost=dw^2",
		"", "sampling=shuffle", "target-accuracy=0.8 lr=0.01", "max-m1=40", "lazy optimizer=adam lr=0.002", "weight-decay=0.1 standardize",
		"mask=synapse mask-fraction=0.2,0.7", "mask=synapse mask-fraction=0.6 mask-draw=per-class", "mask=neuron plastic=7 mask-draw=per-sample",
		"mask=subnet plastic=7", "mask=output-only", "select=layer", "select=neuron", "select=by-error", "select=by-activity",
		"cache-threshold=0.05", "cache-threshold=0.01 cache-trigger=neuron", "cache-threshold=0.1 cache-trigger=neuron-sum",
		"cache-threshold=0.01 cache-spread mask=neuron plastic=7 mask-draw=per-sample", "widths=20,9 hidden=100 feedback=random",
		"state=0.9*s+dw propose=0.1*s-0.001*(w-w0)/(1+t)", "per-synapse simpson-from=50",
		"sequence=split:2 target-accuracy=0.99 max-samples=100",
	}
	if testing.Short() {
		rules = rules[:1]
	}
	data := engine.WithData(variant(1, 60, unchanged))
	for i, rule := range rules {
		t.Run(rule, func(t *testing.T) {
			t.Parallel()
			options := []engine.Option{data}
			if i%2 == 0 {
				options = append(options, engine.WithCurve())
			}
			sameInParts(t, configure(t, toyFlags+"max-samples=500 validate-every=70 "+rule), options...)
		})
	}
	t.Run("strides between validations", func(t *testing.T) {
		sameInParts(t, configure(t, toyFlags+"max-samples=5000 validate-every=2500"), data)
	})
	t.Run("files, on the reference", func(t *testing.T) {
		config := configure(t, toyFlags+"device=reference validate-every=2")
		sameInParts(t, inOrder(t, startFrom(t, config, train(t, "").Network), 5, 3, 3, 8, 0, 9, 1, 2, 4, 7, 6, 5), data)
	})
	t.Run("a list of data sets", func(t *testing.T) {
		sameInParts(t, configure(t, toyFlags+"sequence=a,b,c validate-every=40 max-samples=60"), engine.WithData(must(dataset.NewList(threeSets()...))))
	})
}

// That includes the middle of each validation, and the time between two tasks.
func TestASignalMayComeAtAnyMoment(t *testing.T) {
	data := engine.WithData(variant(1, 60, unchanged))
	step := 1
	if testing.Short() {
		step = 11
	}
	for _, flags := range []string{"sequence=permuted:2 max-samples=30 target-accuracy=0.99", "lr=1e9"} {
		config := configure(t, toyFlags+"validate-every=20 "+flags)
		want := trainWith(t, config, data, engine.WithCurve())
		for looks := 0; ; looks += step {
			ctx, path := endAfter(t, looks), checkpointPath(t)
			partial, _, err := carryOn(ctx, config, path, data, engine.WithCurve())
			if err != nil {
				t.Fatal(err)
			}
			if partial.Status != engine.Interrupted {
				sameResult(t, want, partial)
			} else {
				got, first, err := carryOn(t.Context(), config, path, data, engine.WithCurve())
				if err != nil || first.Resumed != partial.Samples || first.Resumed > 0 && first.Samples != first.Resumed {
					t.Fatalf("interrupted after %d samples, and resumed with %+v (%v)", partial.Samples, first, err)
				}
				sameResult(t, want, got)
			}
			if ctx.left.Load() >= 0 {
				break
			}
		}
	}
}

func TestAStoppedRunIsAskedAgainAndCanGoOn(t *testing.T) {
	config := configure(t, toyFlags+"validate-every=50")
	path := savedAt(t, config, 100, engine.WithCurve())
	again, _, err := carryOn(t.Context(), config, path, engine.WithCurve(), stopAt(0))
	if err != nil {
		t.Fatal(err)
	}
	sameResult(t, trainWith(t, config, engine.WithCurve(), stopAt(100)), again)
	sameResult(t, trainWith(t, config, engine.WithCurve()), trainWith(t, config, engine.WithCurve(), engine.WithCheckpoint(path, 0)))
	sameResult(t, trainWith(t, config), trainWith(t, config, engine.WithCheckpoint(path, 0)))
}

func TestSomeRunsSaveNothing(t *testing.T) {
	config, path := configure(t, toyFlags+"validate-every=50"), checkpointPath(t)
	trainWith(t, config, engine.WithCheckpoint(path, time.Hour), stopAt(50))
	if exists(path) {
		t.Fatal("a young run has saved")
	}
	ctx, cancel := context.WithCancelCause(t.Context())
	defer cancel(nil)
	result, _, err := carryOn(ctx, config, path, engine.WithProgress(func(engine.Progress) { cancel(engine.ErrAbandoned) }))
	if err != nil || result.Samples != 50 || exists(path) {
		t.Errorf("an abandoned run has saved, or has not stopped (%v)", err)
	}
}

func TestAutoKeepsTheDeviceAndAnotherMayTakeOver(t *testing.T) {
	const flags = toyFlags + "validate-every=10 max-samples=30 optimizer=adam lr=0.002 "
	path := savedAt(t, configure(t, flags+"device=reference"), 20)
	want := train(t, flags+"device=reference")
	var notes []string
	options := []engine.Option{engine.WithCheckpoint(path, 0), engine.WithNotes(func(note string) { notes = append(notes, note) })}
	if sameRun(t, want, train(t, flags+"device=auto", options...)); notes != nil {
		t.Errorf("notes: %q", notes)
	}
	got := train(t, flags+"threads=1", options...)
	if got.Device != "cpu" || !near(got.Energy.M1, want.Energy.M1, 1e-4) || len(notes) != 1 || !strings.Contains(notes[0], "saved on reference") {
		t.Errorf("m1 is %g on %s, and %g on the reference; notes: %q", got.Energy.M1, got.Device, want.Energy.M1, notes)
	}
}

func TestAFailingSaveIsOneNote(t *testing.T) {
	path := checkpointPath(t)
	config := configure(t, toyFlags+"validate-every=50")
	if _, _, err := carryOn(t.Context(), config, filepath.Join(path, "below")); err == nil || !strings.Contains(err.Error(), "does not exist") {
		t.Errorf("a missing folder gives %v", err)
	}
	var notes []string
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	// The run tries to save once for each of the two reasons.
	stop := engine.WithStop(func(engine.Point) bool {
		cancel()
		return os.Mkdir(path, 0o700) == nil
	})
	result, _, err := carryOn(ctx, config, path, stop, engine.WithNotes(func(note string) { notes = append(notes, note) }))
	if err != nil || result.Status != engine.Budget || len(notes) != 1 || !strings.Contains(notes[0], "not saved") {
		t.Errorf("notes: %q (%v)", notes, err)
	}
}

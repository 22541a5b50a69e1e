package scheduler

import (
	"context"
	"errors"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/gpurun/gpurun/engine"
)

// driverError stands for an error of the NVIDIA driver: a fault, or else a lack of memory.
type driverError struct{ fault string }

func (e driverError) Error() string     { return "driver error " + e.fault }
func (e driverError) Fault() string     { return e.fault }
func (e driverError) OutOfMemory() bool { return e.fault == "" }

// twoSmallGPUs take eight small runs each.
func twoSmallGPUs() *box {
	b := &box{cores: 2, gpus: []*fakeGPU{a6000(1), a6000(1)}}
	b.gpus[0].seats, b.gpus[1].seats = 4, 4
	return b
}

func TestAFaultStopsTheOtherRunsOfItsGPU(t *testing.T) {
	b := twoSmallGPUs()
	var once sync.Once
	b.atStride = func(c engine.Config, learned int64) (err error) {
		if c.Device == "cuda:1" && learned > 0 {
			once.Do(func() { err = driverError{"illegal address"} })
		}
		return err
	}
	r := b.sweep(t, "seeds = 60", Options{Devices: "cuda"})
	if r.err != nil || r.stored["cuda:0"] != 60 || r.Failed > 0 || b.triesOn("cuda:1") != 8 {
		t.Errorf("%+v, %v, %v, and %d runs started on the faulty GPU", r.Outcome, r.err, r.stored, b.triesOn("cuda:1"))
	}
	if !slices.Equal(r.notes, []string{"going on with cuda:0, without cuda:1: illegal address"}) {
		t.Errorf("notes: %q", r.notes)
	}
}

func TestTheCPUOutlivesAllGPUs(t *testing.T) {
	b := twoSmallGPUs()
	b.atStride = func(c engine.Config, _ int64) error {
		if c.Device != "cpu" && time.Since(b.began) > 6*time.Second {
			return driverError{"illegal address"}
		}
		return nil
	}
	r := b.sweep(t, "seeds = 80", Options{FailFast: true})
	if r.err != nil || r.Trained != 80 || len(r.stored) != 3 || len(r.notes) != 2 || !strings.HasPrefix(r.notes[1], "going on with cpu, without") {
		t.Errorf("%+v, %v, %v, notes %q", r.Outcome, r.err, r.stored, r.notes)
	}
	b.gpus[1].refusal = errors.New("lost too")
	if r = b.sweep(t, "seeds = 80", Options{Devices: "cuda", Jobs: 1}); !errors.As(r.err, new(driverError)) || r.Trained == 0 || r.Failed > 0 {
		t.Errorf("without the CPU, and with a spare that does not open: %+v, %v", r.Outcome, r.err)
	}
}

func TestARunThatHangsOnALostGPUIsTakenOver(t *testing.T) {
	b := &box{cores: 1, gpus: []*fakeGPU{a6000(1)}}
	var hanging atomic.Int32
	b.atStride = func(c engine.Config, _ int64) error {
		if c.Device == "cpu" || time.Since(b.began) < 2500*time.Millisecond {
			return nil
		} else if hanging.Add(1) == 1 {
			time.Sleep(time.Hour)
		}
		return driverError{"illegal address"}
	}
	if r := b.sweep(t, "seeds = 20", Options{}); r.err != nil || r.Trained != 20 || hanging.Load() < 2 || r.took > time.Minute {
		t.Errorf("%+v, %v, after %v", r.Outcome, r.err, r.took)
	}
}

func TestAGPUThatKeepsFailingDoesNotSwallowTheQueue(t *testing.T) {
	for _, failure := range []error{errors.New("unknown error"), driverError{}} {
		for broken, mostFailed := range map[string]int{"cuda:1": mostFailures + 8, "cuda": 60} {
			b := twoSmallGPUs()
			b.atStride = func(c engine.Config, _ int64) error {
				if strings.HasPrefix(c.Device, broken) {
					return failure
				}
				return nil
			}
			if r := b.sweep(t, "seeds = 60", Options{Devices: "cuda"}); r.err != nil || r.Failed > mostFailed || r.Trained+r.Failed != 60 {
				t.Errorf("%s fails with %v: %+v, %v", broken, failure, r.Outcome, r.err)
			}
		}
	}
}

func TestAnInterruptOutranksAFault(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	fakeTraining(t, func(ctx context.Context, _ engine.Config) error {
		cancel()
		<-ctx.Done()
		return errors.Join(ctx.Err(), driverError{"illegal address"})
	})
	(&box{gpus: []*fakeGPU{{seats: 4, memory: 1e9}, {seats: 4, memory: 1e9}}}).install(t)
	s := open(t, t.TempDir(), "seeds = 1")
	note := func(line string) { t.Errorf("a sweep that is ending notes %q", line) }
	if outcome, err := s.Execute(ctx, s.Runs, Options{Devices: "cuda", Note: note}); !errors.Is(err, context.Canceled) || outcome != (Outcome{Total: 1}) {
		t.Errorf("%+v, %v", outcome, err)
	}
}

func TestARunThatFindsNoRoomIsTriedAloneBeforeItFails(t *testing.T) {
	b := &box{cores: 1, gpus: []*fakeGPU{a6000(1)}}
	// The run of 3 units fits only alone, and that of 2 never.
	b.atStride = func(c engine.Config, _ int64) (err error) {
		b.locked(func() {
			if c.Hidden == 2 || c.Hidden == 3 && b.now[""] > 1 {
				err = driverError{}
			}
		})
		return err
	}
	r := b.sweep(t, "grid = [{hidden = [2, 3]}, {hidden = 1, seeds = 10}]", Options{Devices: "cuda"})
	if r.err != nil || r.Outcome != (Outcome{Trained: 11, Failed: 1}) || !strings.Contains(r.notes[0], "--hidden 2") {
		t.Errorf("%+v, %v, notes %q", r.Outcome, r.err, r.notes)
	}
}

func TestAGPUWithLessRoomThanItHadIsStillShared(t *testing.T) {
	b := &box{cores: 1, gpus: []*fakeGPU{a6000(1)}}
	// Another process has left room for ten runs.
	inside := map[uint64]bool{}
	b.atStride = func(c engine.Config, learned int64) (err error) {
		b.locked(func() {
			if learned == 0 && len(inside) == 10 {
				err = driverError{}
			} else if inside[c.Seed] = true; learned == 69_000 {
				delete(inside, c.Seed)
			}
		})
		return err
	}
	// One run takes 0.84 s, so all in turn would take 84.
	if r := b.sweep(t, "seeds = 100", Options{Devices: "cuda"}).complete(t); r.took > 20*time.Second {
		t.Errorf("%v", r.took)
	}
}

package scheduler

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/gpurun/gpurun/energy"
	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/sweep/internal/store"
)

const (
	wholeGrid  = "seeds = 3\n[[grid]]\nhidden = [300, 400]\nmask = 'subnet'\nplastic = [10, 30, 50, 60, 70, 90, 250]\nmax-samples = 600000\n"
	searchGrid = wholeGrid + "best = 'plastic'\n"
)

// landscape stands in for the engine. Small subnets learn slowly or never, and seeds differ by more than neighbours.
type landscape struct {
	samples, calls atomic.Int64
	// atValidation, unless nil, is called before each.
	atValidation func()
}

func (*landscape) length(c engine.Config) int64 {
	noise := rand.New(rand.NewPCG(c.Seed, uint64(c.Hidden*1000+c.Plastic))).NormFloat64()
	return int64(30*math.Exp(0.5*noise)*(1+math.Pow(float64(c.Hidden)/8/float64(c.Plastic), 3))) * 1000
}

func (*landscape) bill(c engine.Config, samples int64) energy.Bill {
	return energy.Bill{Figures: energy.Figures{M0: samples * int64(c.Plastic), M1: float64(samples) * math.Sqrt(float64(c.Plastic))}}
}

func (l *landscape) train(ctx context.Context, call training) (*engine.Result, error) {
	l.calls.Add(1)
	c := call.config
	result := &engine.Result{Config: c, Device: c.Device, Revision: c.Revision()}
	if call.curve {
		result.Curve = []engine.Point{{}}
	}
	if err := os.WriteFile(call.checkpoint, nil, 0o666); err != nil {
		return nil, err
	}
	for result.Status == "" {
		if l.samples.Add(1000); l.atValidation != nil {
			l.atValidation()
		}
		result.Samples += 1000
		switch result.Energy = l.bill(c, result.Samples); {
		case ctx.Err() != nil:
			return nil, ctx.Err()
		case result.Samples == l.length(c):
			result.Status = engine.Reached
		case result.Samples == *c.MaxSamples:
			result.Status = engine.Limit
		case call.stop != nil && call.stop(engine.Point{Samples: result.Samples, Energy: result.Energy}):
			result.Status = engine.Budget
		}
	}
	return result, nil
}

func newLandscape(t *testing.T) *landscape {
	l := &landscape{}
	replaceTraining(t, l.train)
	return l
}

func execute(ctx context.Context, s *Sweep, runs []*Run, jobs int) (Outcome, error) {
	if err := s.Prepare(); err != nil {
		return Outcome{}, err
	}
	return s.Execute(ctx, runs, Options{Devices: "cpu", Jobs: jobs})
}

func finish(t *testing.T, s *Sweep, jobs int) Outcome {
	t.Helper()
	outcome, err := execute(t.Context(), s, s.Runs, jobs)
	must(t, err)
	status, err := s.Store.Status()
	must(t, err)
	left, _ := os.ReadDir(s.Store.Path("checkpoints"))
	if outcome.Done() != len(s.Runs) || outcome.Total != len(s.Runs) || status.Done != status.Planned || len(left) > 0 {
		t.Fatalf("%+v; the status has %d of %d done; %d checkpoints are left", outcome, status.Done, status.Planned, len(left))
	}
	return outcome
}

func bestTable(t *testing.T, s *Sweep) string {
	t.Helper()
	text, err := os.ReadFile(s.Store.Path(store.BestFile))
	must(t, err)
	return string(text)
}

func TestBestIsThatOfTheWholeGrid(t *testing.T) {
	l, wholeDir := newLandscape(t), t.TempDir()
	finish(t, open(t, wholeDir, wholeGrid), 2)
	wholeSamples := l.samples.Swap(0)
	whole := open(t, wholeDir, searchGrid)
	if outcome := finish(t, whole, 2); outcome.Trained > 0 {
		t.Errorf("a search of finished runs trained %d", outcome.Trained)
	}
	want := bestTable(t, whole)
	if rows := strings.Count(want, "\n") - 1; rows != 4 {
		t.Fatalf("%d rows:\n%s", rows, want)
	}
	for name, run := range map[string]func(dir string){
		"one job": func(dir string) {
			s := open(t, dir, searchGrid)
			if finish(t, s, 1); l.samples.Load() > wholeSamples*7/10 || l.calls.Load() <= int64(len(s.Runs)) {
				t.Errorf("%d of %d samples in %d trainings, of which some should have gone on", l.samples.Load(), wholeSamples, l.calls.Load())
			}
		},
		"many jobs": func(dir string) { finish(t, open(t, dir, searchGrid), 9) },
		"another order": func(dir string) {
			finish(t, open(t, dir, strings.NewReplacer("300, 400", "400, 300", "10, 30, 50, 60, 70, 90, 250", "60, 90, 30, 250, 50, 10, 70").Replace(searchGrid)), 1)
		},
		"shards": func(dir string) {
			for _, part := range []int{3, 1, 2} {
				s := open(t, dir, searchGrid)
				_, err := execute(t.Context(), s, Shard(s.Runs, part, 3), 2)
				must(t, err)
			}
		},
		"two processes": func(dir string) {
			var both sync.WaitGroup
			for _, s := range []*Sweep{open(t, dir, searchGrid), open(t, dir, searchGrid)} {
				both.Go(func() {
					if _, err := execute(t.Context(), s, s.Runs, 2); err != nil {
						t.Error(err)
					}
				})
			}
			both.Wait()
		},
		"interruptions": func(dir string) {
			defer func() { l.atValidation = nil }()
			s := open(t, dir, searchGrid)
			for err := context.Canceled; err != nil; {
				ctx, cancel := context.WithCancel(t.Context())
				end := l.samples.Load() + 700_000
				l.atValidation = func() {
					if l.samples.Load() > end {
						cancel()
					}
				}
				if _, err = execute(ctx, s, s.Runs, 1); ctx.Err() == nil {
					must(t, err)
				}
				cancel()
			}
		},
	} {
		dir := t.TempDir()
		l.samples.Store(0)
		l.calls.Store(0)
		run(dir)
		s := open(t, dir, searchGrid)
		if got := bestTable(t, s); got != want {
			t.Errorf("%s gave\n%s\nand the whole grid\n%s", name, got, want)
		}
		if outcome := finish(t, s, 1); outcome.Trained > 0 {
			t.Errorf("%s left %d runs to train", name, outcome.Trained)
		}
	}
}

func stoppedRuns(t *testing.T, s *Sweep) (ids []string) {
	records, err := s.Records(s.Runs, nil)
	must(t, err)
	for _, record := range records {
		if record.Stopped {
			ids = append(ids, record.ID)
		}
	}
	return ids
}

func TestStoppedRunGoesOnForAPlanThatNeedsIt(t *testing.T) {
	newLandscape(t)
	dir := t.TempDir()
	searched := open(t, dir, searchGrid)
	finish(t, searched, 1)
	stopped, best := stoppedRuns(t, searched), bestTable(t, searched)

	both := open(t, dir, searchGrid, wholeGrid)
	both.Plans[1].Name = "whole.toml"
	must(t, both.Prepare())
	status, err := both.Store.Status()
	must(t, err)
	if want := []store.PlanStatus{{Name: "p.toml", Runs: 42, Done: 42}, {Name: "whole.toml", Runs: 42, Done: 42 - len(stopped)}}; len(stopped) == 0 || !slices.Equal(status.Plans, want) || status.Waiting != len(stopped) {
		t.Errorf("with %d stopped runs the status is %+v, with %d waiting", len(stopped), status.Plans, status.Waiting)
	}
	records, err := both.Records(both.Runs, nil)
	must(t, err)
	if slices.Contains(both.ArePending(both.Runs, records, Options{}, both.Plans[0]), true) {
		t.Error("the search needs a run for the sake of the other plan")
	}
	if outcome := finish(t, both, 2); outcome.Trained != len(stopped) || stoppedRuns(t, both) != nil || bestTable(t, both) != best {
		t.Errorf("%+v for %d stopped runs", outcome, len(stopped))
	}
}

func TestCurvesAreAddedWithoutShorteningARun(t *testing.T) {
	newLandscape(t)
	dir := t.TempDir()
	lengths := func(s *Sweep) (text string) {
		records, err := s.Records(s.Runs, nil)
		must(t, err)
		for _, record := range records {
			text += fmt.Sprintln(record.Status, record.Samples)
		}
		return text
	}
	// The search starts from a poor middle, so that it could later stop its runs sooner.
	grid := strings.Replace(searchGrid, "10, 30, 50, 60, 70, 90, 250", "30, 250, 60", 1)
	s := open(t, dir, grid)
	finish(t, s, 1)
	before := lengths(s)
	s = open(t, dir, grid+"curve = true")
	if outcome := finish(t, s, 1); outcome.Trained != len(s.Runs) || lengths(s) != before {
		t.Errorf("%+v; the runs were\n%s\nand are\n%s", outcome, before, lengths(s))
	}
	must(t, os.Remove(s.Store.Path("curves", s.Runs[0].ID+".csv")))
	if outcome := finish(t, s, 1); outcome.Trained != 1 || !s.Store.HasCurve(s.Runs[0].ID) {
		t.Errorf("without one curve: %+v", outcome)
	}
}

func TestEditedPlanKeepsTheWinnersOfOtherSearches(t *testing.T) {
	newLandscape(t)
	dir := t.TempDir()
	for _, step := range []struct {
		old, new string
		rows     int
	}{{"300, 400", "300", 2}, {"300, 400", "400", 4}, {"10, 30, ", "", 4}, {"best = 'plastic'", "", 4}} {
		s := open(t, dir, strings.NewReplacer(step.old, step.new, "seeds = 3", "").Replace(searchGrid))
		if finish(t, s, 2); strings.Count(bestTable(t, s), "\n") != 1+step.rows {
			t.Errorf("with %q for %q:\n%s", step.new, step.old, bestTable(t, s))
		}
	}
}

func TestStoppedRunOfALaterRevisionIsLeftAlone(t *testing.T) {
	newLandscape(t)
	s := open(t, t.TempDir(), "seeds = 2\n[base]\nplastic = 50\nmask = 'subnet'\nbest = 'plastic'")
	must(t, s.Store.Create())
	first := s.Runs[0]
	must(t, s.Store.SaveStopped(&engine.Result{Status: engine.Budget, Config: first.Config(), Revision: 99}, first.id, ""))
	if outcome := finish(t, s, 1); outcome.Trained != 1 {
		t.Errorf("%+v", outcome)
	}
}

func TestCheckpointOfAnotherPlanIsKept(t *testing.T) {
	newLandscape(t)
	s := open(t, t.TempDir(), strings.Replace(searchGrid, "seeds = 3", "", 1))
	finish(t, s, 1)
	path, later := s.Store.Checkpoint(stoppedRuns(t, s)[0]), time.Now().Add(time.Minute)
	must(t, os.WriteFile(path, nil, 0o666))
	must(t, os.Chtimes(path, later, later))
	_, err := execute(t.Context(), s, s.Runs, 1)
	if must(t, err); len(s.Store.Checkpoints()) != 1 {
		t.Error("the checkpoint was removed")
	}
}

func TestShardKeepsTheSeedsOfACandidate(t *testing.T) {
	for _, share := range Divide(open(t, t.TempDir(), searchGrid).Runs, 100) {
		if len(share) != 3 || share[0].id != share[2].id {
			t.Errorf("a share has %v", share)
		}
	}
}

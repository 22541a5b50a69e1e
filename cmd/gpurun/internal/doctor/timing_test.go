package doctor

import (
	"context"
	"errors"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gpurun/gpurun/internal/model"
)

// pacedCard computes nothing, and takes known times on synctest's clock. Its runs do not hold each
// other up. A run takes an hour to open and another for its first call, and queues its samples
// until it is asked for its account.
type pacedCard struct {
	perSample time.Duration
	// onOpen and onLearn, if set, give the errors of those calls.
	onOpen, onLearn func() error
	diverges        bool

	opened, closed int
	seeds          map[uint64]bool
}

type pacedRun struct {
	model.Learner
	card   *pacedCard
	queued time.Duration
}

func (*pacedCard) Device() string { return "cuda:7" }
func (*pacedCard) Seats() int     { return 4 }

func (c *pacedCard) Learner(problem model.Problem) (model.Learner, error) {
	if c.onOpen != nil {
		if err := c.onOpen(); err != nil {
			return nil, err
		}
	}
	time.Sleep(time.Hour)
	if c.seeds == nil {
		c.seeds = map[uint64]bool{}
	}
	c.opened, c.seeds[problem.Network.Seed] = c.opened+1, true
	return &pacedRun{card: c, queued: time.Hour}, nil
}

func (r *pacedRun) Learn(samples []int32) error {
	r.queued += time.Duration(len(samples)) * r.card.perSample
	if r.card.onLearn != nil {
		return r.card.onLearn()
	}
	return nil
}

func (r *pacedRun) Account() (model.Account, error) {
	time.Sleep(r.queued)
	r.queued = 0
	return model.Account{NonFinite: r.card.diverges}, nil
}

func (r *pacedRun) Close() error {
	r.card.closed++
	return nil
}

var smallWorkloads = sync.OnceValues(func() ([]workload, error) { return workloads(context.Background(), timedSizes[:1]) })

func smallProblem(t *testing.T) model.Problem {
	t.Helper()
	all, err := smallWorkloads()
	if err != nil {
		t.Fatal(err)
	}
	return all[0].problem
}

func TestTimeIsOverAllRunsAndLeavesOutTheirStart(t *testing.T) {
	problem := smallProblem(t)
	synctest.Test(t, func(t *testing.T) {
		for runs, want := range map[int]float64{1: 12, 8: 1.5} {
			card := pacedCard{perSample: 12 * time.Microsecond}
			if got, err := timeRuns(t.Context(), card.Learner, problem, runs, 50*time.Millisecond); err != nil || got < 0.999*want || got > 1.001*want {
				t.Errorf("%d runs take %v µs a sample, want %v: %v", runs, got, want, err)
			}
			if card.opened != runs || card.closed != runs || len(card.seeds) != runs {
				t.Errorf("%d runs opened %d with %d seeds, and closed %d", runs, card.opened, len(card.seeds), card.closed)
			}
		}
	})
}

func TestAFailedTimingClosesItsRuns(t *testing.T) {
	problem := smallProblem(t)
	synctest.Test(t, func(t *testing.T) {
		opens := 0
		for blamed, card := range map[string]*pacedCard{
			"no third": {onOpen: func() error {
				if opens++; opens == 3 {
					return errors.New("no third run")
				}
				return nil
			}},
			"faulted":        {onLearn: func() error { return errors.New("faulted") }},
			"internal error": {onLearn: func() error { panic("a bug") }},
			"diverged":       {diverges: true},
		} {
			_, err := timeRuns(t.Context(), card.Learner, problem, 4, 0)
			if err == nil || !strings.Contains(err.Error(), blamed) || card.closed != card.opened {
				t.Errorf("want %q, and got %v with %d of %d runs closed", blamed, err, card.closed, card.opened)
			}
		}
	})
}

func TestAnInterruptEndsATimingAtTheNextCall(t *testing.T) {
	problem := smallProblem(t)
	synctest.Test(t, func(t *testing.T) {
		for _, during := range []string{"Open", "Learn"} {
			ctx, cancel := context.WithCancel(t.Context())
			calls, runs := 0, 1
			interrupt := func() error {
				calls++
				cancel()
				return nil
			}
			card := pacedCard{onLearn: interrupt}
			if during == "Open" {
				card, runs = pacedCard{onOpen: interrupt}, 4
			}
			if _, err := timeRuns(ctx, card.Learner, problem, runs, 0); !errors.Is(err, context.Canceled) || calls != 1 || card.closed != 1 {
				t.Errorf("during %s: %d calls, %d runs closed, and the error %v", during, calls, card.closed, err)
			}
		}
	})
}

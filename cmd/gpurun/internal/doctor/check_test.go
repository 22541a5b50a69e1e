package doctor

import (
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/gpurun/gpurun/internal/device/cost"
	"github.com/gpurun/gpurun/internal/device/gpus"
	"github.com/gpurun/gpurun/internal/model"
)

// crowdedCard is the CPU, but a run that finds crowd others open learns with another rate.
type crowdedCard struct {
	seats, crowd int
	open         atomic.Int32
}

type crowdedRun struct {
	model.Learner
	card *crowdedCard
}

func (*crowdedCard) Device() string { return "cuda:7" }
func (c *crowdedCard) Seats() int   { return c.seats }

func (c *crowdedCard) Learner(problem model.Problem) (model.Learner, error) {
	if int(c.open.Add(1)) > c.crowd {
		problem.Network = problem.Network.With(func(l *model.Layer) { l.Propose.Rate *= 1.001 })
	}
	learner, err := gpus.OnCPU(1)(problem)
	return crowdedRun{learner, c}, err
}

func (r crowdedRun) Close() error {
	r.card.open.Add(-1)
	return r.Learner.Close()
}

func TestACardIsCheckedWhenFull(t *testing.T) {
	// The card has more places than the quick check has cases.
	const seats, full = 25, 50
	for _, c := range []struct {
		crowd  int
		free   room
		passes bool
		says   string
	}{
		{full, plenty, true, "in 82 of 82 mixed runs, 50 at once\n"},
		{full - 5, plenty, false, "in company: after"},
		{3, room{gpu: 1e12, host: 12 * cost.GPURunOverhead}, true, "3 at once (no memory for 50)\n"},
	} {
		var out strings.Builder
		e := examination{out: &out, quick: true}
		passed := e.checkCard(t.Context(), &crowdedCard{seats: seats, crowd: c.crowd}, c.free)
		if passed != c.passes || slices.Contains(e.failed, "cuda:7") == c.passes || !strings.Contains(out.String(), c.says) {
			t.Errorf("%+v: passed is %t, %v failed, and the report is\n%s", c, passed, e.failed, &out)
		}
	}
}

func TestALevelThatWasPassedOverIsAFault(t *testing.T) {
	var out strings.Builder
	e := examination{out: &out}
	e.judgeLevel("")
	e.judgeLevel("warning: a wrong kernel")
	if len(e.failed) != 1 || strings.TrimSpace(out.String()) != "warning: a wrong kernel" {
		t.Errorf("%v failed, and the report is %q", e.failed, &out)
	}
}

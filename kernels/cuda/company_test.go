//go:build gpu

package cuda_test

import (
	"cmp"
	"crypto/sha256"
	"errors"
	"fmt"
	"hash"
	"math"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/gpurun/gpurun/dataset"
	"github.com/gpurun/gpurun/internal/device/conformance"
	"github.com/gpurun/gpurun/internal/device/graph"
	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/kernels"
	"github.com/gpurun/gpurun/kernels/cuda"
)

// emulated returns a GPU with these properties. A real one keeps its own.
func emulated(t *testing.T, multiprocessors int, cooperative bool) *cuda.GPU {
	firstGPU(t)
	t.Setenv("GPURUN_EMULATOR_MULTIPROCESSORS", strconv.Itoa(multiprocessors))
	t.Setenv("GPURUN_EMULATOR_COOPERATIVE", map[bool]string{false: "0", true: "1"}[cooperative])
	return cuda.DescribeAgain(t)
}

// inCompany holds each case alone to the reference, and then in a mixed cohort to its own bits.
// The first launch of the cohort waits for all its runs.
func inCompany(t *testing.T, gpu *cuda.GPU, cases []*conformance.Case, atOnce int, open conformance.Open) {
	defer cuda.SeparateBuffers()()
	err := gpu.Keep(func() error {
		var opened atomic.Int64
		stop := func() {}
		errs := conformance.CheckCompany(t.Context(), cases, atOnce, nil, func(problem model.Problem) (model.Learner, error) {
			if opened.Add(1) == int64(len(cases)+1) {
				// Cases that failed alone stay away, and the others are all open before any learns.
				stop = cuda.HoldLaunchesUntil(gpu, func(waiting int) bool { return waiting > 0 && waiting >= int(opened.Load())-len(cases) }, func() {})
			}
			return open(problem)
		})
		stop()
		for _, err := range errs {
			if err != nil {
				t.Error(err)
			}
		}
		return nil
	})
	if err != nil {
		t.Error(err)
	}
}

// A run alone has a launch for each request, and the same again in company unless it shares them.
func TestGPUMixedRunsShareLaunches(t *testing.T) {
	gpu, cases := firstGPU(t), conformance.Quick()
	var opened, launches atomic.Int64
	counting := func(cohort kernels.Cohort) (func(int) error, error) {
		run, err := graph.WireCohort(cohort)
		return func(seats int) error { launches.Add(1); return run(seats) }, err
	}
	var alone int
	inCompany(t, gpu, cases, len(cases), func(problem model.Problem) (model.Learner, error) {
		if opened.Add(1) == int64(len(cases)+1) {
			alone = int(launches.Swap(0))
		}
		return gpu.Open(problem, counting)
	})
	shared := int(launches.Load())
	t.Logf("%d launches alone, and %d in company", alone, shared)
	// How many more are shared after the first depends on the scheduler.
	if shared <= 0 || shared > alone-(len(cases)-1) {
		t.Error("the runs did not share even their first launch")
	}
}

// The quick and the wide cases are played on all kinds of GPU, in all kinds of team. On a real
// GPU the emulator's settings do nothing, and the teams still vary.
func TestGPUGivesTheSameBits(t *testing.T) {
	if testing.Short() {
		t.Skip("plays each case many times")
	}
	cases := slices.Concat(conformance.Quick(), conformance.Brief(), conformance.Large(conformance.Shape{Inputs: 5, Hidden: 1100, Classes: 3, Steps: 10}))
	for _, size := range []string{"as they are", "acting large"} {
		t.Run(size, func(t *testing.T) {
			if size == "acting large" {
				cuda.ActLarge(t)
			}
			plays := &plays{first: map[*dataset.Split]string{}, count: map[*dataset.Split]int{}}
			// A case is played four times in each order, so each of its calls has each team in each.
			teams := []int{1, 2, math.MaxInt, 3}
			for _, order := range []string{"forward", "reverse"} {
				for _, multiprocessors := range []int{4, 84} {
					t.Run(fmt.Sprint(order, " on ", multiprocessors), func(t *testing.T) {
						t.Setenv("GPURUN_EMULATOR_ORDER", order)
						gpu := emulated(t, multiprocessors, true)
						inCompany(t, gpu, cases, len(cases), plays.on(gpu, teams))
					})
				}
			}
			alone := func(t *testing.T, gpu *cuda.GPU, teams ...int) {
				eachCaseOn(t, gpu, cases, func(c *conformance.Case, _ conformance.Open) error { return c.Check(plays.on(gpu, teams)) })
			}
			t.Run("crowded", func(t *testing.T) {
				cuda.ActCrowded(t)
				alone(t, firstGPU(t), 1)
			})
			// The emulator would refuse a launch with a team.
			t.Run("without cooperative launches", func(t *testing.T) { alone(t, emulated(t, 4, false), 1) })
			if len(plays.first) > len(cases) {
				t.Errorf("%d cases were taken for %d, so some plays were not compared", len(cases), len(plays.first))
			}
		})
	}
}

// The layers have up to 6, 4 and 2 slices, so in each team some members have none of some layer. A subnet's
// frozen units leave a gap in the second layer's rows.
func TestGPUGivesTheSameBitsAtDepth(t *testing.T) {
	cases := conformance.Large(conformance.Shape{Inputs: 5, Hidden: 170, Deeper: []int{99, 33}, Classes: 3, Steps: 4})
	plays, gpu := &plays{first: map[*dataset.Split]string{}, count: map[*dataset.Split]int{}}, firstGPU(t)
	for _, play := range []struct {
		order string
		teams []int
	}{{"forward", []int{1}}, {"forward", []int{math.MaxInt, 2}}, {"reverse", []int{math.MaxInt, 3}}} {
		t.Run(fmt.Sprint(play.order, " in teams of ", play.teams), func(t *testing.T) {
			t.Setenv("GPURUN_EMULATOR_ORDER", play.order)
			cuda.ActCrowded(t)
			eachCase(t, cases, func(c *conformance.Case, _ conformance.Open) error { return c.Check(plays.on(gpu, play.teams)) })
		})
	}
}

// plays holds every play of a case to the bits of the first. A case is known by its training split.
type plays struct {
	mutex sync.Mutex
	first map[*dataset.Split]string
	count map[*dataset.Split]int
}

// on opens runs whose calls take the teams in turn. Each play of a case begins one team later.
func (p *plays) on(gpu *cuda.GPU, teams []int) conformance.Open {
	return func(problem model.Problem) (model.Learner, error) {
		learner, err := on(gpu)(problem)
		// A resumed run plays only one call, whose bits the suite checks.
		if err != nil || problem.Resume != nil {
			return learner, err
		}
		p.mutex.Lock()
		defer p.mutex.Unlock()
		split := problem.Train.Split
		shift := p.count[split] % len(teams)
		p.count[split]++
		return &digested{cuda.InTeams(learner, slices.Concat(teams[shift:], teams[:shift])...), sha256.New(), func(digest string) error {
			p.mutex.Lock()
			defer p.mutex.Unlock()
			if first, played := p.first[split]; !played {
				p.first[split] = digest
			} else if digest != first {
				return errors.New("the run shows other bits than in its first play")
			}
			return nil
		}}, nil
	}
}

// digested is a learner that hashes all that it shows, and has the result judged as it closes.
type digested struct {
	model.Learner
	hash  hash.Hash
	judge func(digest string) error
}

func (d *digested) Classify(samples []int32, visit model.Visitor) error {
	return d.Learner.Classify(samples, func(batch []int32, outputs []float32) bool {
		fmt.Fprintf(d.hash, "%b", outputs)
		return visit(batch, outputs)
	})
}

func (d *digested) Account() (model.Account, error) {
	account, err := d.Learner.Account()
	fmt.Fprintf(d.hash, "%b", account.Layers)
	return account, err
}

func (d *digested) Snapshot() (model.Snapshot, error) {
	snapshot, err := d.Learner.Snapshot()
	fmt.Fprintf(d.hash, "%b", snapshot)
	return snapshot, err
}

func (d *digested) Close() error {
	return cmp.Or(d.Learner.Close(), d.judge(string(d.hash.Sum(nil))))
}

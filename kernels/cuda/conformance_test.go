//go:build gpu

package cuda_test

import (
	"flag"
	"math"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/internal/device/conformance"
	"github.com/gpurun/gpurun/internal/device/graph"
	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/kernels"
	"github.com/gpurun/gpurun/kernels/cuda"
)

var allCases = sync.OnceValue(conformance.All[engine.Config])

// firstGPU is the emulator's or a real one, whichever libcuda.so.1 the loader finds.
func firstGPU(t testing.TB) *cuda.GPU {
	t.Helper()
	all, err := cuda.List()
	if err != nil {
		t.Fatalf("%v: run these tests with make test-gpu", err)
	}
	return all[0]
}

func on(gpu *cuda.GPU) conformance.Open {
	return func(problem model.Problem) (model.Learner, error) { return gpu.Open(problem, graph.WireCohort) }
}

// eachCase runs a subtest for each case. The emulator fails the last release if anything leaked.
func eachCase(t *testing.T, cases []*conformance.Case, check func(*conformance.Case, conformance.Open) error) {
	eachCaseOn(t, firstGPU(t), cases, check)
}

func eachCaseOn(t *testing.T, gpu *cuda.GPU, cases []*conformance.Case, check func(*conformance.Case, conformance.Open) error) {
	defer cuda.SeparateBuffers()()
	err := gpu.Keep(func() error {
		for _, c := range cases {
			t.Run(c.Name, func(t *testing.T) {
				if err := check(c, on(gpu)); err != nil {
					t.Error(err)
				}
			})
		}
		return nil
	})
	if err != nil {
		t.Error(err)
	}
}

// withRules picks cases by the first part of their names.
func withRules(cases []*conformance.Case, rules ...string) []*conformance.Case {
	return slices.DeleteFunc(slices.Clone(cases), func(c *conformance.Case) bool {
		rule, _, _ := strings.Cut(c.Name, "/")
		return !slices.Contains(rules, rule)
	})
}

func againstReference(c *conformance.Case, open conformance.Open) error { return c.Check(open) }

// The emulator marks the instructions that it runs, which shows whether the suite leaves any out.
func TestGPUConformance(t *testing.T) {
	if testing.Short() {
		eachCase(t, conformance.Quick(), againstReference)
		return
	}
	onlySome := strings.Contains(flag.Lookup("test.run").Value.String(), "/")
	t.Run("all", func(t *testing.T) {
		// A case can be picked by name only if it is a subtest, and so alone.
		if onlySome {
			eachCase(t, allCases(), againstReference)
			return
		}
		inCompany(t, firstGPU(t), allCases(), 24, on(firstGPU(t)))
	})
	t.Run("by the paths of large problems", byThePathsOfLargeProblems)
	t.Run("by the path for rare consolidation", func(t *testing.T) {
		cuda.ActAsIfConsolidationWereRare(t)
		// A trigger of whole neurons never takes that path.
		eachCase(t, slices.DeleteFunc(slices.Clone(allCases()), func(c *conformance.Case) bool {
			return !strings.Contains(c.Name, "cache") || strings.Contains(c.Name, "cache-by-")
		}), againstReference)
	})
	t.Run("in short blocks", func(t *testing.T) {
		cuda.ActHuge(t)
		perSample := slices.DeleteFunc(conformance.Written(), func(c *conformance.Case) bool { return !strings.Contains(c.Name, "per-sample") })
		eachCase(t, slices.Concat(conformance.Quick(), conformance.Brief(), perSample), againstReference)
	})
	t.Run("at large sizes", atLargeSizes)
	if onlySome {
		return
	}
	t.Run("runs nearly all of the PTX", func(t *testing.T) {
		t.Setenv("GPURUN_EMULATOR_UNRUN", os.Getenv("GPURUN_TEST_UNRUN"))
		figures := onEmulator(t).read()
		if run, all := figures["PTX instructions run"], figures["PTX instructions"]; all == 0 || 100*run < 95*all {
			t.Errorf("only %d of %d instructions ran: make test-gpu lists the others in .cache/unrun-ptx.txt", run, all)
		}
	})
}

func TestGPURefusesUnknownRules(t *testing.T) {
	if err := conformance.CheckRefusals(on(firstGPU(t))); err != nil {
		t.Error(err)
	}
}

func byThePathsOfLargeProblems(t *testing.T) {
	cuda.ActLarge(t)
	// The cases that are large take these paths anyway.
	eachCase(t, slices.DeleteFunc(slices.Clone(allCases()), func(c *conformance.Case) bool {
		return strings.Contains(c.Name, "x530x") || strings.HasSuffix(c.Name, "-1100") || strings.Contains(c.Name, "/300x")
	}), againstReference)
}

// The shapes pass what one team's threads, and what shared memory, can hold.
func atLargeSizes(t *testing.T) {
	eachCase(t, conformance.Large(
		conformance.Shape{Inputs: 4, Hidden: 2200, Classes: 3, Steps: 11},
		conformance.Shape{Inputs: 4100, Hidden: 5, Classes: 2, Steps: 5},
	), againstReference)
	// An inner layer ranks the first's inputs in most of the pool, and has too many for that in the second.
	eachCase(t, slices.Concat(
		withRules(conformance.Large(conformance.Shape{Inputs: 2, Hidden: 2500, Deeper: []int{5}, Classes: 2, Steps: 2}), "select-layer"),
		withRules(conformance.Large(conformance.Shape{Inputs: 2, Hidden: 4100, Deeper: []int{5}, Classes: 2, Steps: 2}), "select-layer+subnet", "output-only"),
	), againstReference)
	cuda.ActLarge(t)
	eachCase(t, conformance.Large(conformance.Shape{Inputs: 3, Hidden: 33, Classes: 1030, Steps: 2}), againstReference)
}

// A team of more than 32 thread blocks has more sums to add than a warp has lanes.
func TestGPUGivesOneRunEverySeatOfAnA6000(t *testing.T) {
	emulator, gpu := onEmulator(t), emulated(t, 84, true)
	cuda.ActLarge(t)
	shape := conformance.Shape{Inputs: 3, Hidden: 32*gpu.Seats() - 1, Classes: 3, Steps: 2}
	for _, c := range withRules(conformance.Large(shape), "plain", "select-layer", "by-error") {
		widest := 0
		watch := func(cohort kernels.Cohort) (func(int) error, error) {
			run, err := graph.WireCohort(cohort)
			return func(seats int) error { widest = max(widest, seats); return run(seats) }, err
		}
		counts := emulator.during(func() {
			defer cuda.SeparateBuffers()()
			err := c.Check(func(problem model.Problem) (model.Learner, error) {
				learner, err := gpu.Open(problem, watch)
				return cuda.InTeams(learner, math.MaxInt), err
			})
			if err != nil {
				t.Error(err)
			}
		})
		if launches := counts["cooperative launches of advance"]; launches == 0 || widest != gpu.Seats() {
			t.Errorf("%s: %d cooperative launches had up to %d thread blocks", c.Name, launches, widest)
		}
	}
}

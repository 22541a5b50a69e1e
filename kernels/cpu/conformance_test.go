package cpu_test

import (
	"os"
	"runtime"
	"slices"
	"testing"

	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/internal/device/conformance"
	"github.com/gpurun/gpurun/internal/device/graph"
	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/kernels/cpu"
	"github.com/gpurun/gpurun/kernels/cpu/internal/simd"
)

func on(level string, threads int) conformance.Open {
	return func(problem model.Problem) (model.Learner, error) {
		device, err := cpu.Open(problem, level, threads)
		if err != nil {
			return nil, err
		}
		return graph.NewLearner(device, problem.Network)
	}
}

// threadedLevels is only the portable level in a short test, since the race detector cannot see into assembly.
func threadedLevels() []string {
	if testing.Short() {
		return []string{"none"}
	}
	return cpu.Levels()
}

// savedCases is a folder in which a plain build leaves the reference's results. Under emulation or the race
// detector, the reference would take longer than the device.
var savedCases = os.Getenv("GPURUN_TEST_SAVED_CASES")

func TestSaveCases(t *testing.T) {
	if savedCases == "" {
		t.Skip("make test-arm64 and make test-race run this")
	}
	cases := boundedCases()
	if !testing.Short() {
		cases = append(conformance.All[engine.Config](), cacheCases()...)
	}
	cases = slices.Concat(cases, innerCases(), conformance.SynapseMasks())
	for _, c := range cases {
		t.Run(c.Name, func(t *testing.T) {
			t.Parallel()
			if err := c.Save(savedCases); err != nil {
				t.Error(err)
			}
		})
	}
}

// checkAt holds one thread to the reference, and three to the bits of one.
func checkAt(t *testing.T, levels []string, cases []*conformance.Case, on func(level string, threads int) conformance.Open) {
	t.Helper()
	for _, level := range levels {
		for _, c := range cases {
			// The quick cases show that the reference, and on arm64 the portable kernels, work in this build too.
			if savedCases != "" && !slices.Contains(conformance.Quick(), c) {
				if level == "none" && runtime.GOARCH == "arm64" && !testing.Short() {
					continue
				}
				c = c.SavedIn(savedCases)
			}
			t.Run(level+"/"+c.Name, func(t *testing.T) {
				t.Parallel()
				if err := c.Check(on(level, 1), on(level, 3)); err != nil {
					t.Error(err)
				}
			})
		}
	}
}

func TestConformance(t *testing.T) {
	if testing.Short() {
		checkAt(t, cpu.Levels()[:1], conformance.Quick(), on)
		return
	}
	checkAt(t, cpu.Levels(), conformance.All[engine.Config](), on)
}

func TestUnknownRulesAreRefused(t *testing.T) {
	if err := conformance.CheckRefusals(on(cpu.Levels()[0], 1)); err != nil {
		t.Error(err)
	}
}

// make test shows this test's output, so that a green run cannot be taken for more than it is.
func TestConformanceCoversEveryLevel(t *testing.T) {
	missing := slices.Clone(simd.Names)
	for _, level := range cpu.Levels() {
		if !slices.Contains(simd.Names, level) {
			t.Fatalf("simd.Names lacks the level %s", level)
		}
		missing = slices.DeleteFunc(missing, func(name string) bool { return name == level })
	}
	if len(missing) > 0 {
		t.Skipf("NOT RUN on this CPU: the SIMD levels %v. The conformance suite ran %v.", missing, cpu.Levels())
	}
}

package cpu_test

import (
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

// checkAt holds one thread to the reference, and three to the bits of one.
func checkAt(t *testing.T, levels []string, cases []*conformance.Case, on func(level string, threads int) conformance.Open) {
	t.Helper()
	for _, level := range levels {
		for _, c := range cases {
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
	levels, cases := cpu.Levels(), conformance.All[engine.Config]()
	if testing.Short() {
		levels, cases = levels[:1], conformance.Quick()
	}
	checkAt(t, levels, cases, on)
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

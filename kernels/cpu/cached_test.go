package cpu_test

import (
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/gpurun/gpurun/internal/device/conformance"
	"github.com/gpurun/gpurun/internal/device/graph"
	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/kernels/cpu"
)

var cacheCases = sync.OnceValue(conformance.Caches)

func TestCaches(t *testing.T) { checkAt(t, cpu.Levels(), cacheCases(), on) }

// The reference is too slow for a layer that would take this path by its size.
func TestBoundedCaches(t *testing.T) {
	cpu.BoundEveryLayer(t)
	cases := slices.DeleteFunc(conformance.Written(), func(c *conformance.Case) bool { return !strings.Contains(c.Name, "cache") })
	var opened, bounded atomic.Int64
	t.Cleanup(func() {
		if 3*bounded.Load() < opened.Load() {
			t.Errorf("only %d of %d devices took the bounded path", bounded.Load(), opened.Load())
		}
	})
	checkAt(t, cpu.Levels(), append(cases, cacheCases()...), func(level string, threads int) conformance.Open {
		return func(problem model.Problem) (model.Learner, error) {
			device, err := cpu.Open(problem, level, threads)
			if err != nil {
				return nil, err
			}
			if opened.Add(1); cpu.IsBounded(device) {
				bounded.Add(1)
			}
			return graph.NewLearner(device, problem.Network)
		}
	})
}

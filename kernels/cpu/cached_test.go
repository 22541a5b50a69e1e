package cpu_test

import (
	"math"
	"regexp"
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

func TestCaches(t *testing.T) { checkAt(t, threadedLevels(), cacheCases(), on) }

// The suite's layers have too few inputs to take this path by themselves.
func TestBoundedCaches(t *testing.T) {
	for name, suits := range map[string]func(rate float64) bool{
		"always": func(float64) bool { return true },
		// A digit far down in the rate is as good as a coin.
		"in some blocks": func(rate float64) bool { return math.Mod(rate*1e6, 3) < 2 },
	} {
		t.Run(name, func(t *testing.T) {
			cpu.UseBounds(t, suits)
			checkBounded(t)
		})
	}
}

// neverBounded matches the names of the cases with a trigger, or with too few inputs to fill a strip.
var neverBounded = regexp.MustCompile(`cache-by-|/(\d|1[0-4])x`)

func boundedCases() []*conformance.Case {
	return append(slices.DeleteFunc(slices.Concat(conformance.Written(), innerCases()), func(c *conformance.Case) bool {
		return !strings.Contains(c.Name, "cache") || neverBounded.MatchString(c.Name)
	}), cacheCases()...)
}

func checkBounded(t *testing.T) {
	t.Helper()
	var opened, bounded atomic.Int64
	t.Cleanup(func() {
		if 3*bounded.Load() < opened.Load() {
			t.Errorf("only %d of %d devices took the bounded path", bounded.Load(), opened.Load())
		}
	})
	checkAt(t, threadedLevels(), boundedCases(), func(level string, threads int) conformance.Open {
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

package graph_test

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/gpurun/gpurun/internal/device/conformance"
	"github.com/gpurun/gpurun/internal/device/graph"
	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/kernels/cpu"
)

// If a kernel reached its values by a way round the graph, some swap would go unnoticed.
func TestConformanceFailsIfAnyTwoEdgesAreSwapped(t *testing.T) {
	t.Run("machine", func(t *testing.T) { swapEdges(t, false) })
	t.Run("direct", func(t *testing.T) { swapEdges(t, true) })
}

func TestBothWaysToRunAGraphGiveTheSameBits(t *testing.T) {
	for _, c := range conformance.Quick() {
		if err := c.Check(onCPU(false, graph.Swap{}, new([]graph.Swap)), onCPU(true, graph.Swap{}, new([]graph.Swap))); err != nil {
			t.Error(err)
		}
	}
}

func onCPU(direct bool, swap graph.Swap, possible *[]graph.Swap) conformance.Open {
	return func(problem model.Problem) (model.Learner, error) {
		device, err := cpu.Open(problem, cpu.Levels()[0], 1)
		if err != nil {
			return nil, err
		}
		learner, err := graph.NewMiswiredLearner(device, problem.Network, swap, possible)
		return graph.Evaluator{Learner: learner, Direct: direct}, err
	}
}

func swapEdges(t *testing.T, direct bool) {
	wrongResults := 0
	// The shapes are of one hidden layer and of two.
	for name, operations := range map[string]int{
		"^select-neuron/.*/19x35x3-": 6, "^select-layer/.*/19x35x3-": 4, "^select-neuron/.*/9x35x67x3-": 6, "^select-layer/.*/9x35x67x3-": 4,
	} {
		cases, pattern := conformance.Written(), regexp.MustCompile(name)
		c := cases[slices.IndexFunc(cases, func(c *conformance.Case) bool { return pattern.MatchString(c.Name) })]
		var swaps []graph.Swap
		with := func(swap graph.Swap) conformance.Open { return onCPU(direct, swap, &swaps) }
		if err := c.Check(with(graph.Swap{})); err != nil {
			t.Fatal(err)
		}
		swapped := map[string]bool{}
		for _, swap := range swaps {
			err := c.Check(with(swap))
			if swapped[swap.Operation] = true; err == nil {
				t.Errorf("%s passes with %+v", c.Name, swap)
			} else if strings.Contains(err.Error(), "w1 differs") {
				wrongResults++
			}
		}
		if len(swapped) != operations {
			t.Errorf("%s: edges were swapped in %v, want %d operations", c.Name, swapped, operations)
		}
	}
	// Most swaps are of two kinds of value, which a kernel refuses. Inputs and winners are of one kind.
	if wrongResults == 0 {
		t.Error("no swap made the kernels compute other weights")
	}
}

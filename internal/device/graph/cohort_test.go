package graph_test

import (
	"errors"
	"slices"
	"testing"

	"gorgonia.org/tensor"

	"github.com/gpurun/gpurun/internal/device/graph"
	"github.com/gpurun/gpurun/kernels"
)

// subtractor is a cohort whose score for a task is the task less its sample.
type subtractor struct {
	tensors kernels.Tensors
	failure error
}

func newSubtractor() *subtractor {
	return &subtractor{tensors: kernels.Tensors{
		Tasks:   tensor.New(tensor.WithBacking([]int32{10, 20, 30})),
		Samples: tensor.New(tensor.WithBacking([]int32{1, 2, 3})),
		Scores:  tensor.New(tensor.WithBacking(make([]float32, 3))),
	}}
}

func (s *subtractor) Engine() tensor.Engine     { return tensor.StdEng{} }
func (s *subtractor) Tensors() *kernels.Tensors { return &s.tensors }

func (s *subtractor) Advance(span kernels.Span, t *kernels.Tensors) error {
	for i := span.First; i < span.First+span.Count; i++ {
		t.Scores.Float32s()[i] = float32(t.Tasks.Int32s()[i] - t.Samples.Int32s()[i])
	}
	return s.failure
}

func TestCohortsGraphLaunchesTheTasksThatItIsGiven(t *testing.T) {
	cohort := newSubtractor()
	run, err := graph.WireCohort(cohort)
	if err != nil {
		t.Fatal(err)
	}
	for tasks, want := range [][]float32{{0, 0, 0}, {9, 0, 0}, {9, 18, 0}, {9, 18, 27}} {
		if err, got := run(tasks), cohort.tensors.Scores.Float32s(); err != nil || !slices.Equal(got, want) {
			t.Errorf("%d tasks: %v, want %v (%v)", tasks, got, want, err)
		}
	}
	cohort.failure = errors.New("no launch")
	if err := run(1); !errors.Is(err, cohort.failure) {
		t.Errorf("a launch that failed returned %v", err)
	}
}

// If the launch reached its values by a way round the graph, the swap would change nothing.
func TestCohortsScoresFollowItsEdges(t *testing.T) {
	onlySwap := graph.Swap{Operation: "advance", First: 0, Second: 1}
	for _, direct := range []bool{false, true} {
		for swap, want := range map[graph.Swap][]float32{{}: {9, 18, 27}, onlySwap: {-9, -18, -27}} {
			cohort := newSubtractor()
			var possible []graph.Swap
			err := graph.RunMiswiredCohort(cohort, 3, direct, swap, &possible)
			if got := cohort.tensors.Scores.Float32s(); err != nil || !slices.Equal(got, want) {
				t.Errorf("direct %t, %+v: %v, want %v (%v)", direct, swap, got, want, err)
			}
			if !slices.Equal(possible, []graph.Swap{onlySwap}) {
				t.Errorf("the edges that can be swapped are %v", possible)
			}
		}
	}
}

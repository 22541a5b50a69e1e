package conformance

import (
	"errors"
	"slices"
	"testing"

	"github.com/gpurun/gpurun/internal/device/graph"
	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/kernels"
	"github.com/gpurun/gpurun/kernels/cpu"
)

// shortRuns leaves out of the graph the blocks that no call reaches. They would stay idle,
// and Gorgonia compiles in quadratic time.
type shortRuns struct {
	kernels.Device
	longestCall int
}

func (d shortRuns) Schedule() kernels.Schedule {
	schedule := d.Device.Schedule()
	schedule.Block = min(schedule.Block, d.longestCall)
	schedule.Blocks = min(schedule.Blocks, (d.longestCall+schedule.Block-1)/schedule.Block)
	return schedule
}

func onCPU(s *script, level string, threads int) Open {
	longest := slices.MaxFunc(s.calls, func(a, b []int32) int { return len(a) - len(b) })
	return func(problem model.Problem) (model.Learner, error) {
		device, err := cpu.Open(problem, level, threads)
		if err != nil {
			return nil, err
		}
		return graph.NewLearner(shortRuns{device, len(longest)}, problem.Rule)
	}
}

func TestCPU(t *testing.T) {
	levels, cases := cpu.Levels(), All()
	if testing.Short() {
		levels, cases = levels[:1], Quick()
	}
	for _, level := range levels {
		for _, c := range cases {
			t.Run(level+"/"+c.Name, func(t *testing.T) {
				t.Parallel()
				if err := c.judge(func(s *script) error { return checkLevel(s, level) }); err != nil {
					t.Error(err)
				}
			})
		}
	}
}

// checkLevel is Check on one thread and Identical on three, sharing the first run.
func checkLevel(s *script, level string) error {
	one, err := s.play(onCPU(s, level, 1), true)
	if err != nil {
		return err
	}
	three, err := s.play(onCPU(s, level, 3), false)
	if err != nil {
		return err
	}
	return errors.Join(s.compare(s.reference, one), s.identical(one[len(one)-1], three[0]))
}

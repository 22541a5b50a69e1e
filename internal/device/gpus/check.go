package gpus

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"strings"
	"sync"

	"github.com/gpurun/gpurun/internal/device/conformance"
	"github.com/gpurun/gpurun/internal/device/graph"
	"github.com/gpurun/gpurun/internal/fault"
	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/kernels/cpu"
)

// OnCPU starts a problem on the device that GPUs are held against.
func OnCPU(threads int) conformance.Open {
	return func(problem model.Problem) (model.Learner, error) {
		level, err := cpu.Level()
		if err != nil {
			return nil, err
		}
		device, err := cpu.Open(problem, level, threads)
		if err != nil {
			return nil, err
		}
		return graph.NewLearner(device, problem.Network)
	}
}

// CPUWarning says why OnCPU passes over the fastest SIMD level, or is empty if it does not.
func CPUWarning() string {
	level, err := cpu.Level()
	fastest := cpu.Levels()[0]
	if err != nil || level == fastest || os.Getenv("GPURUN_SIMD") != "" {
		return ""
	}
	// Open refuses a level that failed its check, and says why, before it looks at the problem.
	_, why := cpu.Open(model.Problem{}, fastest, 1)
	return fmt.Sprintf("warning: using SIMD level %s, as %v. Results are right but slower: please report what gpurun doctor prints", level, why)
}

// verdicts holds a func() error for each ordinal, which checks the card once.
var verdicts sync.Map

// selfCheck returns a one-line error unless the card agrees with the CPU on a few small problems,
// and gives the same bits when they share its launches.
func (c Card) selfCheck() error {
	verdict, _ := verdicts.LoadOrStore(c.Ordinal, sync.OnceValue(func() (err error) {
		// Hold calls this on a goroutine of its own, where nothing else would catch a panic.
		defer func() {
			if cause := recover(); cause != nil {
				err = fault.From(cause)
			}
		}()
		cases := conformance.Brief()
		if err := cmp.Or(conformance.CheckCompany(context.Background(), cases, len(cases), OnCPU(1), c.Learner)...); err != nil {
			firstLine, _, _ := strings.Cut(err.Error(), "\n")
			return fmt.Errorf("%s failed its self-check, so run gpurun doctor (%s)", c.Device(), firstLine)
		}
		return nil
	}))
	return verdict.(func() error)()
}

package sweep

import (
	"errors"
	"iter"
	"maps"
	"slices"

	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/sweep/internal/plan"
)

// Plan is a checked plan. It comes from [ReadPlan] or [ParsePlan], and never changes.
type Plan struct{ parsed *plan.Plan }

// ReadPlan reads the plan in a file. Its relative paths start from the file's folder.
// A mistake in it is a [*PlanError].
func ReadPlan(path string) (*Plan, error) { return newPlan(plan.Read(path)) }

// ParsePlan reads the text of a plan. Its relative paths start from the working folder.
// A mistake in it is a [*PlanError].
//
// The name stands for the plan in messages and in a folder, where it replaces any earlier plan
// of that name. The results of the earlier plan stay.
func ParsePlan(name, text string) (*Plan, error) {
	if name == "" {
		return nil, errors.New("sweep: a plan needs a name")
	}
	return newPlan(plan.Parse(plan.Source{Name: name, Text: text}))
}

func newPlan(parsed *plan.Plan, err error) (*Plan, error) {
	if err != nil {
		return nil, exportPlanError(err)
	}
	return &Plan{parsed}, nil
}

// Warnings returns a line for each key that has no effect in any run.
func (p *Plan) Warnings() []string { return slices.Clone(p.parsed.Warnings) }

// Configs yields each combination of settings with each of its seeds, in the order written.
// It reads no data, so the settings are not resolved, paths are as the plan spells them, and
// some may turn out to be the same run. [Sweep.List] has the distinct runs.
func (p *Plan) Configs() iter.Seq[engine.Config] {
	return func(yield func(engine.Config) bool) {
		for _, cell := range p.parsed.Cells {
			for _, seed := range cell.Seeds {
				config := cell.Config
				if config.Seed, config.Param = seed, maps.Clone(config.Param); !yield(config) {
					return
				}
			}
		}
	}
}

// PlanError is a mistake in a plan, or in a file that the plan names.
type PlanError struct {
	// File is the plan's path or name.
	File string
	// Line counts from 1. It is 0 if no one line is at fault.
	Line    int
	Problem string
}

func (e *PlanError) Error() string { return (*plan.Error)(e).Error() }

func exportPlanError(err error) error {
	if mistake, ok := errors.AsType[*plan.Error](err); ok {
		return (*PlanError)(mistake)
	}
	return err
}

package scheduler

import (
	"maps"
	"strings"

	"github.com/kballard/go-shellquote"

	"github.com/gpurun/gpurun/dataset"
	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/internal/device/cost"
	"github.com/gpurun/gpurun/internal/settings"
	"github.com/gpurun/gpurun/sweep/internal/plan"
)

// Run is one training.
type Run struct {
	ID   string
	seed uint64
	*group
	wants []want
}

// group is what the seeds of a cell share.
type group struct {
	id   string
	plan *plan.Plan
	// written is as the plan has it, and resolved is ready to train.
	written  *engine.Config
	resolved engine.Config
	data     *dataset.Set
	files    []watchedFile
	// warning, unless empty, is what resolving found to say about the cell.
	warning string
	guess   cost.Run
	// frozen is nil unless the runs have frozen units to share.
	frozen *frozenPart
}

// Config returns the resolved settings.
func (r *Run) Config() engine.Config {
	c := r.resolved
	c.Seed, c.Param = r.seed, maps.Clone(c.Param)
	return c
}

// String returns the flags with which `gpurun train` repeats the run.
func (r *Run) String() string {
	c := r.plan.Locate(*r.written)
	c.Seed = r.seed
	var words []string
	var seed string
	for _, s := range settings.Of(&c) {
		switch {
		case s.Name == "seed":
			seed = "--seed " + s.String()
		case s.IsDefault():
		case s.Value() == true:
			words = append(words, "--"+s.Name)
		case settings.IsFormula(s.Name):
			// Quotes read better than a backslash at each operator, and no formula has one of its own.
			// After =, one that starts with two minus signs cannot be taken for a flag.
			words = append(words, "--"+s.Name+"='"+s.String()+"'")
		default:
			words = append(words, "--"+s.Name, shellquote.Join(s.String()))
		}
	}
	return strings.Join(append(words, seed), " ")
}

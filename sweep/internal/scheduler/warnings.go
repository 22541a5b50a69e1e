package scheduler

import (
	"fmt"
	"slices"
	"strconv"

	"github.com/gpurun/gpurun/dataset"
	"github.com/gpurun/gpurun/engine"
)

// runWarnings gathers the engine's warnings about a sweep's runs: one for each data set and setting,
// however many runs it concerns.
type runWarnings struct {
	asked map[warningCause]bool
	found []dataWarning
}

// warningCause holds all that the engine's warnings depend on. A large plan has few that differ.
type warningCause struct {
	data                  *dataset.Set
	sequence              string
	scale, target         float64
	noCenter, standardize bool
	// limit is -1 if each task has its own.
	limit, validateEvery int64
}

type dataWarning struct {
	data *dataset.Set
	engine.Warning
}

func (r *runWarnings) add(g *group) {
	c := g.resolved
	// The warnings tell a scale that was asked for from the usual one.
	c.InputScale = g.written.InputScale
	cause := warningCause{
		data: g.data, sequence: c.Sequence, scale: valueOr(c.InputScale, 0), target: c.TargetAccuracy,
		noCenter: c.NoCenter, standardize: c.Standardize, limit: valueOr(c.MaxSamples, -1), validateEvery: c.ValidateEvery,
	}
	if r.asked[cause] {
		return
	}
	r.asked[cause] = true
	for _, w := range c.Warnings(g.data) {
		i := slices.IndexFunc(r.found, func(old dataWarning) bool { return old.data == g.data && old.Setting == w.Setting })
		if i < 0 {
			r.found = append(r.found, dataWarning{g.data, w})
		} else if goesFurther(w, r.found[i].Warning) {
			r.found[i].Warning = w
		}
	}
}

// goesFurther reports whether the advice of w would also answer other, which is about the same setting.
func goesFurther(w, other engine.Warning) bool {
	value, _ := strconv.ParseFloat(w.Value, 64)
	otherValue, _ := strconv.ParseFloat(other.Value, 64)
	if w.Setting == "validate-every" {
		return value < otherValue
	}
	return value > otherValue
}

// lines gives each remedy as a flag and as a key, since the plan may be one that a command wrote.
func (r *runWarnings) lines() (lines []string) {
	for _, w := range r.found {
		line := w.String()
		if w.Value != "" {
			line += fmt.Sprintf(" (in a plan, %s = %s)", w.Setting, w.Value)
		}
		lines = append(lines, line)
	}
	return lines
}

func valueOr[T any](pointer *T, otherwise T) T {
	if pointer == nil {
		return otherwise
	}
	return *pointer
}

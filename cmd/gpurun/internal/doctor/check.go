package doctor

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/internal/device/conformance"
	"github.com/gpurun/gpurun/internal/device/gpus"
	"github.com/gpurun/gpurun/internal/model"
)

// shownFailures is enough to see a pattern, in a report that is still fit to paste.
const shownFailures = 5

// checkHost reports whether the CPU agrees with the reference.
func (e *examination) checkHost(ctx context.Context, host conformance.Open) bool {
	errs := tryEach(ctx, conformance.Quick(), func(c *conformance.Case) error { return c.Check(host) })
	return e.judge(ctx, "cpu", errs, "agrees with the reference in", "cases")
}

// checkCard reports whether a card agrees with the CPU, and then with itself when it is full of
// different runs.
func (e *examination) checkCard(ctx context.Context, card gpu, free room) bool {
	cases := e.cardCases()
	var largest int64
	openAndWeigh := func(problem model.Problem) (model.Learner, error) {
		own, data := gpus.Memory(problem)
		largest = max(largest, own+data)
		return card.Learner(problem)
	}
	errs := tryEach(ctx, cases, func(c *conformance.Case) error { return c.Against(gpus.OnCPU(1), openAndWeigh) })
	if !e.judge(ctx, card.Device(), errs, "agrees with the CPU in", "cases") {
		return false
	}

	full := runsToFill(card.Seats(), 1)
	atOnce := min(full, free.runs(largest, 0))
	// There must be more runs than places, so that some join while others are under way.
	errs = conformance.CheckCompany(ctx, slices.Repeat(cases, 1+atOnce/len(cases)), atOnce, gpus.OnCPU(1), card.Learner)
	runs := fmt.Sprintf("mixed runs, %d at once", atOnce)
	if atOnce < full {
		runs += fmt.Sprintf(" (no memory for %d)", full)
	}
	return e.judge(ctx, card.Device(), errs, "gives the same bits as alone in", runs)
}

func (e *examination) cardCases() []*conformance.Case {
	if !e.quick {
		// These have enough units for thread blocks to wait for one another.
		wide := conformance.Large(conformance.Shape{Inputs: 5, Hidden: 1100, Classes: 3, Steps: 10})
		return slices.Concat(conformance.All[engine.Config](), wide, conformance.Brief())
	}
	// A cohort must also bear runs that diverge. A GPU that fails its self-check is sent here, so those cases run too.
	return slices.Concat(conformance.Quick(), withRules(conformance.Written(), "diverges", "diverges+cache"), conformance.Brief())
}

// withRules picks cases by the first part of their names.
func withRules(cases []*conformance.Case, rules ...string) []*conformance.Case {
	return slices.DeleteFunc(slices.Clone(cases), func(c *conformance.Case) bool {
		rule, _, _ := strings.Cut(c.Name, "/")
		return !slices.Contains(rules, rule)
	})
}

func tryEach(ctx context.Context, cases []*conformance.Case, try func(*conformance.Case) error) (errs []error) {
	for _, c := range cases {
		if ctx.Err() == nil {
			errs = append(errs, try(c))
		}
	}
	return errs
}

// judge prints the first failures of a check and how many passed, and reports whether all did.
// It gives no verdict on a check that was interrupted.
func (e *examination) judge(ctx context.Context, device string, errs []error, claim, trials string) bool {
	if ctx.Err() != nil {
		return false
	}
	failures := 0
	for _, err := range errs {
		if err == nil {
			continue
		}
		if failures++; failures <= shownFailures {
			e.line("", "FAILED: %v", err)
		}
	}
	e.line("", "%s %d of %d %s", claim, len(errs)-failures, len(errs), trials)
	if failures > 0 {
		e.failed = append(e.failed, device)
	}
	return failures == 0
}

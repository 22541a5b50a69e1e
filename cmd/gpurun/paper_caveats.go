package main

import (
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/gpurun/gpurun/sweep"
)

// caveats are what a reader of one experiment's figure must know of its runs.
func (c *paperCommand) caveats(experiment string, chosen bool, missing int, r revisions) []string {
	var caveats []string
	if chosen && c.Plan != "" {
		caveats = append(caveats, fmt.Sprintf("%s is drawn from the edited plan %s.", experiment, filepath.Base(c.Plan)))
	}
	if missing > 0 {
		caveats = append(caveats, fmt.Sprintf("%s lacks %s that failed.", experiment, countRuns(missing)))
	}
	if r.newer {
		caveats = append(caveats, fmt.Sprintf("%s is drawn from revision %s of the model, which is later than this gpurun's.", experiment, r))
	} else if r.outdated {
		caveats = append(caveats, fmt.Sprintf("%s is drawn from revision %s of the model, which has since been corrected. %s", experiment, r, r.advice(experiment)))
	}
	return caveats
}

// revisions describes those of some results.
type revisions struct {
	numbers []int
	// outdated and newer are set if a result's is below or above this gpurun's for its settings.
	outdated, newer bool
}

func revisionsOf(entries []sweep.Entry) (r revisions) {
	for _, entry := range entries {
		stored, own := entry.Result.Revision, entry.Config.Revision()
		r.numbers, r.outdated, r.newer = append(r.numbers, stored), r.outdated || stored < own, r.newer || stored > own
	}
	slices.Sort(r.numbers)
	r.numbers = slices.Compact(r.numbers)
	return r
}

// mixed is false if all results are up to date, even if a correction concerned only some of them.
func (r revisions) mixed() bool { return len(r.numbers) > 1 && (r.outdated || r.newer) }

func (r revisions) String() string {
	return strings.ReplaceAll(strings.Trim(fmt.Sprint(r.numbers), "[]"), " ", ", ")
}

// advice says how to bring an experiment's runs up to date.
func (r revisions) advice(experiment string) string {
	advice := fmt.Sprintf("Run %s with --repeat-outdated.", experiment)
	if r.newer {
		return "Upgrade gpurun. " + advice
	}
	return advice
}

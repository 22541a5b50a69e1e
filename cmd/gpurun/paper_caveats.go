package main

import (
	"fmt"
	"path/filepath"
	"slices"

	"github.com/gpurun/gpurun/engine"
)

// caveats are what a reader of one experiment's figure must know of its runs.
func (c *paperCommand) caveats(experiment string, chosen bool, missing int, revisions []int) []string {
	var caveats []string
	if chosen && c.Plan != "" {
		caveats = append(caveats, fmt.Sprintf("%s is drawn from the edited plan %s.", experiment, filepath.Base(c.Plan)))
	}
	if missing > 0 {
		caveats = append(caveats, fmt.Sprintf("%s lacks %s that failed.", experiment, countRuns(missing)))
	}
	if len(revisions) == 1 && revisions[0] < engine.Revision() {
		caveats = append(caveats, fmt.Sprintf("%s is drawn from revision %d of the model, which has since been corrected. %s",
			experiment, revisions[0], adviceOn(experiment, revisions)))
	} else if len(revisions) == 1 && revisions[0] > engine.Revision() {
		caveats = append(caveats, fmt.Sprintf("%s is drawn from revision %d of the model, which is later than this gpurun's.", experiment, revisions[0]))
	}
	return caveats
}

// adviceOn says how to bring an experiment's runs to the latest of their revisions or this one.
func adviceOn(experiment string, revisions []int) string {
	advice := fmt.Sprintf("Run %s with --repeat-outdated.", experiment)
	if slices.Max(revisions) > engine.Revision() {
		return "Upgrade gpurun. " + advice
	}
	return advice
}

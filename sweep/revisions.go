package sweep

import (
	"fmt"
	"slices"

	"github.com/dustin/go-humanize/english"
)

// noteRevisions tells of the results that are of another revision than this version computes,
// leaving out the lines that were said already, and returns all the lines. It covers the whole
// folder, as the tables do.
func (s *Sweep) noteRevisions(said ...string) []string {
	if s.options.Note == nil {
		return nil
	}
	// Whoever needs the results reports a folder that cannot be read.
	revisions, _ := s.whole.Store.Revisions()
	current := s.whole.Store.Revision
	var own, others, newer int
	for _, run := range s.runs {
		if revision, stored := revisions[run.ID]; stored && revision < current {
			own++
			delete(revisions, run.ID)
		}
	}
	for _, revision := range revisions {
		if revision > current {
			newer++
		} else if revision < current && !s.isTask { // the other tasks are likely to be repeating those
			others++
		}
	}

	var lines []string
	add := func(runs int, format string) {
		if runs > 0 {
			lines = append(lines, fmt.Sprintf(format, english.Plural(runs, "result", ""), current))
		}
	}
	if s.options.RepeatOutdated {
		add(own, "to be repeated: %s from before revision %d of the model. The old files will be kept in the folder superseded")
	} else {
		add(own, "warning: this sweep has %s from before revision %d of the model, which corrected an error. "+
			"The tables keep revisions apart. Add --repeat-outdated to train those runs again")
	}
	add(others, "warning: other shards or plans in this folder have %s from before revision %d of the model. "+
		"Run those with --repeat-outdated to train them again")
	add(newer, "warning: the folder has %s of a later revision of the model than this gpurun's, %d, whose own may be wrong. "+
		"The tables keep revisions apart. Upgrade gpurun")
	for _, line := range lines {
		if !slices.Contains(said, line) {
			s.options.note(line)
		}
	}
	return lines
}

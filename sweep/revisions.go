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
	outdated, newer, _ := s.whole.Store.OtherRevisions()
	var own int
	for _, run := range s.runs {
		if outdated[run.ID] {
			own++
		}
	}
	others := len(outdated) - own
	if s.isTask {
		others = 0 // the other tasks are likely to be repeating those
	}

	var lines []string
	add := func(runs int, format string) {
		if runs > 0 {
			lines = append(lines, fmt.Sprintf(format, english.Plural(runs, "result", "")))
		}
	}
	if s.options.RepeatOutdated {
		add(own, "to be repeated: %s of an older revision of the model. The old files will be kept in the folder superseded")
	} else {
		add(own, "warning: this sweep has %s of an older revision of the model, with an error that has since been corrected. "+
			"The tables keep revisions apart. Add --repeat-outdated to train those runs again")
	}
	add(others, "warning: other shards or plans in this folder have %s of an older revision of the model. "+
		"Run those with --repeat-outdated to train them again")
	add(newer, "warning: the folder has %s of a later revision of the model than this gpurun's, whose own may be wrong. "+
		"The tables keep revisions apart. Upgrade gpurun")
	for _, line := range lines {
		if !slices.Contains(said, line) {
			s.options.note(line)
		}
	}
	return lines
}

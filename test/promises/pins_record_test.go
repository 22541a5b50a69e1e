//go:build unix

package promises_test

import (
	"encoding/json"
	"fmt"
	"os"
	"slices"
	"strings"
)

// nudge is a relative change to a setting, far larger than rounding. If it flips no sign, winner,
// threshold or answer in a run, then another order of summing is very unlikely to.
const nudge = 1e-5

// pinNewRuns adds to a revision's file, and never replaces a line of it.
func (w workspace) pinNewRuns(revision int) {
	pins := readPins(revision)
	file := must(os.OpenFile(pinsFile(revision), os.O_CREATE|os.O_APPEND|os.O_WRONLY, 0o666))
	for _, run := range readRuns() {
		if slices.ContainsFunc(pins, func(p pinned) bool { return p.Run == run }) {
			continue
		}
		p := w.measure(run, reference)
		if found := w.weaknesses(p); len(found) > 0 {
			w.t.Errorf("%q is too near a flip to be pinned, so give it another --seed or fewer samples: %s", run, found[0])
			continue
		}
		must(file.Write(append(must(json.Marshal(p)), '\n')))
	}
	check(file.Close())
}

// weaknesses lists the figures of a run that rounding might move on another machine.
func (w workspace) weaknesses(p pinned) (found []string) {
	for _, on := range devices() {
		found = append(found, differences(p, w.measure(p.Run, on), rounding/4)...)
	}
	for _, setting := range []string{"lr", "input-scale"} {
		up, down := w.nudged(p, setting, 1+nudge), w.nudged(p, setting, 1-nudge)
		// Without a flip, the sums lie on a straight line.
		for name := range up.Sums {
			mean := (up.Sums[name] + down.Sums[name]) / 2
			up.Sums[name], down.Sums[name] = mean, mean
		}
		found = slices.Concat(found, differences(p, up, rounding/4), differences(p, down, rounding/4))
	}
	return found
}

// nudged measures a run with one setting multiplied by a factor.
func (w workspace) nudged(p pinned, setting string, factor float64) pinned {
	var values []string
	for _, value := range asList(p.config[setting]) {
		values = append(values, fmt.Sprint(value.(float64)*factor))
	}
	return w.measure(fmt.Sprintf("%s --%s %s", p.Run, setting, strings.Join(values, ",")), reference)
}

func asList(value any) []any {
	if list, ok := value.([]any); ok {
		return list
	}
	return []any{value}
}

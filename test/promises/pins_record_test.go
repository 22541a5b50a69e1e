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

// pinNewRuns adds the runs that have no figures. It replaces those of a run only if its revision has risen.
func (w workspace) pinNewRuns() {
	var text []byte
	pins := readPins()
	for _, run := range readRuns() {
		p := w.measure(run, reference)
		if i := slices.IndexFunc(pins, func(old pinned) bool { return old.Run == run }); i >= 0 && pins[i].Revision >= p.Revision {
			p = pins[i]
		} else if found := w.weaknesses(p); len(found) > 0 {
			w.t.Fatalf("%q is too near a flip to be pinned, so give it another --seed or fewer samples: %s", run, found[0])
		}
		text = append(append(text, must(json.Marshal(p))...), '\n')
	}
	check(os.WriteFile(pinsFile, text, 0o666))
}

// weaknesses lists the figures of a run that rounding might move on another machine.
func (w workspace) weaknesses(p pinned) (found []string) {
	for _, on := range devices() {
		found = append(found, differences(p, w.measure(p.Run, on), rounding/4)...)
	}
	for _, setting := range []string{"lr", "input-scale"} {
		if p.config[setting] == nil {
			// Standardized inputs have no scale.
			continue
		}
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

package plan

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// rangeWords has what other tools call the parts of a range, under the advice for each group.
var rangeWords = map[string]string{
	`write "from"`:       "min minimum low lo lower start begin first initial min-value min-val lower-bound",
	`write "to"`:         "max maximum high hi upper stop end last final until till through max-value max-val upper-bound",
	`write "step"`:       "by stride increment inc delta interval spacing step-size stepsize every q",
	`write "per-decade"`: "decade decades points-per-decade steps-per-decade",
	`write the values as a plain list, as in KEY = [1, 2, 5], or one value alone`:           "values value vals list choices choice options items grid set categorical in",
	`a range takes no count, so give the "step" between points, or the points "per-decade"`: "num n count number points steps samples size length len length-out num-points n-points npoints num-steps n-steps nsteps",
	`write "per-decade" for points with equal ratios, or "step" for equal differences, beside "from" and "to"`: "log log10 log2 logscale log-scale logarithmic scale base factor ratio " +
		"multiplier times geometric linear distribution type kind",
	`write the ends as "from" and "to", with "step" or "per-decade"`: "range bounds limits between linspace logspace geomspace arange seq uniform loguniform log-uniform",
}

// checkRangeKeys names all the unknown keys of a range at once, so that one correction is enough.
func checkRangeKeys(e entry, bounds map[string]any) error {
	var problems []string
	for _, key := range slices.Sorted(maps.Keys(bounds)) {
		if !slices.Contains(rangeKeys, key) {
			problems = append(problems, fmt.Sprintf("unknown key %q in a range: %s", key, rangeKeyHint(e.key, key)))
		}
	}
	if len(problems) == 0 {
		return nil
	}
	const shown = 4
	return mistake(e.line, "%s: %s (a range has %s)", e.key, strings.Join(problems[:min(shown, len(problems))], "; "), rangeForm)
}

func rangeKeyHint(setting, key string) string {
	word := plainKey(key)
	for advice, words := range rangeWords {
		if slices.Contains(strings.Fields(words), word) {
			return strings.Replace(advice, "KEY", setting, 1)
		}
	}
	// Among so few short keys, the nearest is only meant if it is very near.
	if nearest, distance := nearestKey(word, rangeKeys); distance <= 0.5 {
		return fmt.Sprintf("did you mean %q?", nearest)
	}
	return "remove it"
}

package plan

import (
	"errors"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/internal/settings"
)

var settingNames = slices.Sorted(maps.Keys(fieldsOf(new(engine.Config))))

// checksumKey is the one key of a result's config that is not a setting.
const checksumKey = "data-checksum"

// outputFlags are the flags of train that are not settings.
var outputFlags = []string{"save", "json"}

// axis is one key with its values, each checked and spelled as it would be after the flag.
type axis struct {
	key    string
	line   int
	values []string
	// effective is set once the key has an effect in some cell.
	effective    bool
	unusedReason string
	// hasTasks is set once a cell has had per-task masks from this axis, and a sequence.
	hasTasks bool
	// sets is nil unless the axis is of parameters. It then has those of each value, and
	// params all their names.
	sets   []engine.Params
	params []string
}

func newAxis(e entry) (*axis, error) {
	a := &axis{key: e.key, line: e.line}
	var err error
	switch {
	case e.key == "seeds":
		a.key = "seed"
		a.values, err = seedValues(e)
	case slices.Contains(settingNames, e.key):
		a.values, err = values(e)
	case e.key == checksumKey:
		sum, ok := e.value.(string)
		if !ok || sum == "" {
			return nil, mistake(e.line, "%s must be one string, as in a result's config", e.key)
		}
		a.values, a.effective = []string{sum}, true
		return a, nil
	case slices.Contains(outputFlags, e.key):
		err = mistake(e.line, "%s is not for a sweep, which keeps each run's figures only: use gpurun train --%[1]s", e.key)
	case e.key == "checkpoint":
		err = mistake(e.line, "checkpoint is not for a sweep, which keeps checkpoints by itself: remove the key")
	default:
		err = mistake(e.line, "unknown key %q: %s", e.key, suggestion(e.key, slices.Concat(settingNames, gridKeys)))
	}
	if err != nil {
		return nil, err
	}
	return a, a.check()
}

// seedValues takes a single number as a count.
func seedValues(e entry) ([]string, error) {
	switch e.value.(type) {
	case []any, map[string]any:
		return values(e)
	}
	text, err := scalar(e, e.value)
	count, countErr := strconv.ParseFloat(text, 64)
	if err != nil || countErr != nil || count < 1 || count != math.Trunc(count) {
		return nil, mistake(e.line, "seeds must be a count from 1, or a list such as [1, 5, 7], not %v", e.value)
	}
	e.value = map[string]any{"from": int64(1), "to": count, "step": int64(1)}
	return values(e)
}

// values reads one value, a range, or a list of either.
func values(e entry) ([]string, error) {
	items, isList := e.value.([]any)
	if !isList {
		items = []any{e.value}
	} else if len(items) == 0 {
		return nil, mistake(e.line, "%s is an empty list, which leaves no runs: give a value, or remove the key", e.key)
	}
	if err := refuseBareList(e, items); err != nil {
		return nil, err
	}
	var texts []string
	for _, item := range items {
		if bounds, isRange := item.(map[string]any); isRange {
			steps, err := rangeValues(e, bounds)
			if err != nil {
				return nil, err
			}
			texts = append(texts, steps...)
		} else if text, err := scalar(e, item); err != nil {
			return nil, err
		} else {
			texts = append(texts, text)
		}
		if len(texts) > MaxRuns {
			return nil, tooMany(e.line, e.key+" gives", float64(len(texts)))
		}
	}
	return texts, nil
}

func scalar(e entry, value any) (string, error) {
	switch v := value.(type) {
	case string:
		if settings.IsFormula(e.key) {
			return settings.OneLine(v), nil
		}
		if strings.ContainsFunc(v, unicode.IsControl) {
			return "", mistake(e.line, "%s has a control character, in %q: %s", e.key, v, windowsPathHint)
		}
		return v, nil
	case bool:
		return strconv.FormatBool(v), nil
	case int64:
		return strconv.FormatInt(v, 10), nil
	case float64:
		if v == 0 {
			return "0", nil // not -0
		}
		return strconv.FormatFloat(v, 'g', -1, 64), nil
	case []any:
		if takesList(e.key) {
			return joinList(e, v)
		}
		if settings.IsFormula(e.key) || isParam(e.key) {
			return "", mistake(e.line, "%s has a list in a list: remove the inner brackets", e.key)
		}
		return "", mistake(e.line, `%s has a list in a list: a list is always an axis, so write several numbers for one run as a string, "0.02,0.005"`, e.key)
	}
	return "", mistake(e.line, "%s must be a number, a string, true or false, not a date or time", e.key)
}

// check tries the values alone, so that a wrong one is refused even where it would be dropped.
func (a *axis) check() error {
	if settings.IsFormula(a.key) {
		return a.checkSyntax()
	}
	config := engine.DefaultConfig()
	field := fieldsOf(&config)[a.key]
	for i, text := range a.values {
		if err := field.Set(text); err != nil {
			return mistake(a.line, "%s: %v", a.key, err)
		}
		a.values[i] = field.String()
		// Every seed is valid.
		if a.key == "seed" || isLeftToCells(i, len(a.values)) {
			continue
		}
		failure, failed := errors.AsType[*engine.SettingError](config.Check())
		if failed && !isWithoutEffect(failure) {
			return mistake(a.line, "%s", problemOf(failure))
		}
	}
	return nil
}

// isLeftToCells reports whether value i of so many goes unchecked at first. The middle of a long axis
// does, so that a plan that is too large is refused at once.
func isLeftToCells(i, values int) bool { return i >= 100 && i < values-1 }

func isWithoutEffect(failure *engine.SettingError) bool {
	return strings.Contains(failure.Problem, "has no effect")
}

// set gives a cell the axis's value i. The fields are those of the cell.
func (a *axis) set(cell *engine.Config, fields map[string]settings.Setting, i int) error {
	if a.sets == nil {
		return fields[a.key].Set(a.values[i])
	}
	if cell.Param == nil {
		cell.Param = engine.Params{}
	}
	maps.Copy(cell.Param, a.sets[i])
	return nil
}

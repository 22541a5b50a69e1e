package plan

import (
	"maps"
	"math"
	"slices"
	"strconv"

	"github.com/gpurun/gpurun/engine"
)

var rangeKeys = []string{"from", "to", "per-decade", "step"}

const rangeForm = "from, to, and either per-decade or step, as in { from = 100, to = 10000, per-decade = 2 }"

const (
	// Points are rounded to these many digits, far short of where machines differ in a power
	// or a fused multiply-add, so that every machine gives a run the same identity.
	geometricDigits, linearDigits = 6, 12
	// tolerance keeps an end point that rounding puts just out of reach.
	tolerance = 1e-9
)

// span is a range such as { from = 100, to = 10000, per-decade = 2 }.
type span struct {
	from, to float64
	// stride is the step, or the points in a decade if geometric.
	stride    float64
	geometric bool
}

func rangeValues(e entry, bounds map[string]any) ([]string, error) {
	s, err := readSpan(e, bounds)
	if err != nil {
		return nil, err
	}
	count := math.Floor(s.intervals()+tolerance) + 1
	if count > MaxRuns {
		return nil, tooMany(e.line, e.key+" gives", count)
	}
	whole := isCount(e.key)
	texts := make([]string, int(count))
	for i := range texts {
		point, digits := s.point(i)
		if !whole {
			texts[i] = strconv.FormatFloat(point, 'g', digits, 64)
			continue
		}
		if s.geometric {
			point = math.Round(point)
		}
		texts[i] = strconv.FormatFloat(point, 'f', -1, 64)
	}
	return slices.Compact(texts), nil
}

func readSpan(e entry, bounds map[string]any) (span, error) {
	if err := checkRangeKeys(e, bounds); err != nil {
		return span{}, err
	}
	numbers := map[string]float64{}
	for _, key := range slices.Sorted(maps.Keys(bounds)) {
		text, _ := scalar(e, bounds[key])
		number, err := strconv.ParseFloat(text, 64)
		if err != nil || math.IsNaN(number) || math.IsInf(number, 0) {
			return span{}, mistake(e.line, "%s: %s must be a finite number, not %v", e.key, key, bounds[key])
		}
		numbers[key] = number
	}
	has := func(key string) bool { _, ok := numbers[key]; return ok }
	s := span{from: numbers["from"], to: numbers["to"], stride: numbers["step"] + numbers["per-decade"], geometric: has("per-decade")}
	switch {
	case !has("from") || !has("to") || has("step") == has("per-decade"):
		return s, mistake(e.line, "%s: a range has %s", e.key, rangeForm)
	case s.stride <= 0:
		return s, mistake(e.line, "%s: per-decade or step must be above 0", e.key)
	case s.from > s.to:
		return s, mistake(e.line, "%s: from (%v) is above to (%v): swap them", e.key, s.from, s.to)
	case s.geometric && s.from <= 0:
		return s, mistake(e.line, "%s: a range with per-decade must start above 0: use step, or list 0 beside it", e.key)
	}
	return s, nil
}

func (s span) intervals() float64 {
	if s.geometric {
		return (math.Log10(s.to) - math.Log10(s.from)) * s.stride
	}
	return (s.to - s.from) / s.stride
}

// point returns a point of the range, and how many of its digits count (-1 for all).
func (s span) point(i int) (float64, int) {
	switch {
	case i == 0:
		return s.from, -1
	case s.geometric:
		return s.from * math.Pow(10, float64(i)/s.stride), geometricDigits
	}
	return s.from + float64(i)*s.stride, linearDigits
}

// isCount reports whether a setting takes whole numbers only.
func isCount(key string) bool {
	field, isSetting := fieldsOf(new(engine.Config))[key]
	return key == "seeds" || isSetting && field.Set("0.5") != nil
}

package engine

import (
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/dustin/go-humanize"

	"github.com/gpurun/gpurun/dataset"
	"github.com/gpurun/gpurun/internal/settings/sequence"
)

// Warning is a reason, known before training, why a run's result may mean nothing.
type Warning struct {
	// Problem is a sentence for people.
	Problem string
	// Setting is the flag that helps, without dashes, and Value is what to give it. Value is empty
	// if none would help.
	Setting, Value string
}

// String returns the problem and its remedy.
func (w Warning) String() string {
	switch w.Value {
	case "":
		return w.Problem
	case "true":
		return w.Problem + ": try --" + w.Setting
	}
	return w.Problem + ": try --" + w.Setting + " " + w.Value
}

// Warnings returns at most one warning for each setting: that always giving the same answer meets
// the target, that the limit comes before the first validation, or that the inputs' scale is likely
// to defeat learning. It returns none for settings that do not suit the data. It reads no file, so the
// limit that an Order sets counts only once the settings are resolved.
func (c Config) Warnings(data *dataset.Set) (warnings []Warning) {
	if c.Check() != nil || c.MaxSamples != nil && *c.MaxSamples == 0 {
		return nil
	}
	t, err := newTasks(c, data)
	if err != nil {
		return nil
	}
	j := job{config: c, data: data, tasks: t}
	for _, w := range []Warning{j.scaleWarning(), j.targetWarning(), j.limitWarning()} {
		if w.Problem != "" {
			warnings = append(warnings, w)
		}
	}
	return warnings
}

// setName names one of the listed sets as the user did.
func (j job) setName(set int) string {
	if j.tasks.Kind == sequence.List {
		return j.tasks.Sets[set]
	}
	return j.config.Data
}

func (j job) targetWarning() Warning {
	target := j.config.TargetAccuracy
	share, where := j.largestClass()
	if target == 0 || share < target {
		return Warning{}
	}
	w := Warning{Setting: "target-accuracy", Problem: fmt.Sprintf("always answering the largest class of %s scores %.4g%%, so reaching the target shows no learning", where, 100*share)}
	if share == 1 {
		w.Problem += ": validate on more than one class"
		return w
	}
	// The new target allows half as many errors.
	digits := max(2, int(math.Ceil(-math.Log10((1-share)/2))))
	w.Value = strconv.FormatFloat((1+share)/2, 'f', digits, 64)
	return w
}

// largestClass returns the greatest share that one class has of any task's validation samples.
func (j job) largestClass() (share float64, where string) {
	t := j.tasks
	each := t.classes
	if t.Kind == sequence.Split {
		each /= t.Tasks
	}
	for number, set := range t.listedSets() {
		counts := make([]int, t.classes)
		for sample := range set.validation.Len() {
			counts[set.validation.Label(sample)]++
		}
		for first := 0; first < t.classes; first += each {
			group, total := counts[first:first+each], 0
			for _, count := range group {
				total += count
			}
			if own := float64(slices.Max(group)) / float64(total); own > share {
				if share, where = own, j.setName(number); each < t.classes {
					where = fmt.Sprintf("task %d of %s", first/each+1, where)
				}
			}
		}
	}
	return share, where
}

func (j job) limitWarning() Warning {
	limits := j.tasks.limits(j.config.MaxSamples)
	limit := slices.Min(limits)
	isUnknown := j.config.Order != "" && j.config.MaxSamples == nil
	if j.config.TargetAccuracy == 0 || isUnknown || limit >= j.config.ValidateEvery {
		return Warning{}
	}
	// A divisor of the limit also validates the last weights. That of the default limit is one epoch.
	validations := int64(defaultEpochs)
	for limit%validations != 0 {
		validations--
	}
	return Warning{Setting: "validate-every", Value: strconv.FormatInt(limit/validations, 10), Problem: fmt.Sprintf(
		"the limit of %s samples of %s comes before the first validation, at %s, so the target cannot be reached",
		humanize.Comma(limit), j.setName(slices.Index(limits, limit)), humanize.Comma(j.config.ValidateEvery))}
}

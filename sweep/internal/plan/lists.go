package plan

import (
	"fmt"
	"slices"
	"strings"

	"github.com/gpurun/gpurun/internal/settings/sequence"
)

// The values of widths, sequence and drop-columns are themselves lists, while a list in a plan is always an axis.
// So one value is a string, "300,100", or a list within the axis, [[300, 100]].

const dropColumns = "drop-columns"

func takesList(key string) bool { return key == "widths" || key == "sequence" || key == dropColumns }

// joinList reads a list within an axis as one value.
func joinList(e entry, items []any) (string, error) {
	texts := make([]string, len(items))
	for i, item := range items {
		switch item.(type) {
		case []any, map[string]any:
			return "", mistake(e.line, "%s: a list within the axis is one run's value, and can hold no list or range", e.key)
		}
		var err error
		if texts[i], err = scalar(e, item); err != nil {
			return "", err
		}
	}
	if len(items) == 0 || slices.Contains(texts, "") {
		return "", mistake(e.line, `%s has a list that is empty, or has an empty item: a run without %[1]s is ""`, e.key)
	}
	return join(texts), nil
}

// join separates items by commas, and quotes one that has a comma itself.
func join(items []string) string { return sequence.Sequence{Kind: sequence.List, Sets: items}.String() }

// refuseBareList refuses an axis such as widths = [300, 100]. It would give a run for each item,
// where its writer almost surely meant one run with all of them.
func refuseBareList(e entry, items []any) error {
	isRange := func(item any) bool { _, is := item.(map[string]any); return is }
	if e.key == dropColumns && slices.ContainsFunc(items, isRange) {
		return mistake(e.line, `%s takes no range, which would give a run for each column: list the columns, as in %[1]s = "1,2,3"`, e.key)
	}
	if !takesList(e.key) || len(items) < 2 {
		return nil
	}
	texts := make([]string, len(items))
	for i, item := range items {
		texts[i] = fmt.Sprint(item)
	}
	isWholeValue := func(text string) bool {
		if e.key == dropColumns {
			return text == "" || text == "none" || strings.Contains(text, ",")
		}
		return text == "" || strings.Contains(text, ",") || strings.HasPrefix(text, "permuted:") || strings.HasPrefix(text, "split:")
	}
	isNested := func(item any) bool {
		_, isList := item.([]any)
		return isList || isRange(item)
	}
	if slices.ContainsFunc(texts, isWholeValue) || slices.ContainsFunc(items, isNested) {
		return nil
	}
	if e.key == dropColumns {
		return mistake(e.line, `%s has a list, which is an axis: write %[1]s = %q to leave all of these out of one run, or [["a"], ["b"]] for a run without each`, e.key, join(texts))
	}
	one, each := "one network of these layers", "hidden"
	if e.key == "sequence" {
		one, each = "one sequence of these data sets", "data"
	}
	return mistake(e.line, "%s has a list, which is an axis: write %[1]s = %q for %s, or give the list to %s for a run with each",
		e.key, join(texts), one, each)
}

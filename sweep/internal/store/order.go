package store

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/gpurun/gpurun/internal/settings"
)

// sortRecords orders by the settings from left to right, so that the order depends on
// nothing but the runs. The seeds of a group stay together.
func sortRecords(records []*Record) {
	type keyed struct {
		values []string
		seeds  []*Record
	}
	var groups []keyed
	columns := settingColumns(records)
	for _, seeds := range byGroup(records) {
		groups = append(groups, keyed{seeds[0].sortKey(columns), seeds})
	}
	slices.SortFunc(groups, func(a, b keyed) int {
		return cmp.Or(slices.CompareFunc(a.values, b.values, compareValues), cmp.Compare(a.seeds[0].Group, b.seeds[0].Group))
	})
	for _, group := range groups {
		records = records[copy(records, group.seeds):]
	}
}

// sortKey returns the record's settings for [compareValues].
func (r *Record) sortKey(columns []string) []string {
	values := r.values(columns)
	// The constants' own columns order them by size.
	values[slices.Index(columns, settings.Param)] = ""
	// As a list, permuted:3 comes before permuted:10.
	at := slices.Index(columns, "sequence")
	values[at] = strings.Replace(values[at], ":", ",", 1)
	return values
}

func bySeed(a, b *Record) int { return cmp.Compare(a.Config.Seed, b.Config.Seed) }

// byGroup gathers the seeds of each group, in ascending order.
func byGroup(records []*Record) [][]*Record {
	var groups [][]*Record
	position := map[string]int{}
	for _, r := range records {
		if _, seen := position[r.Group]; !seen {
			position[r.Group], groups = len(groups), append(groups, nil)
		}
		groups[position[r.Group]] = append(groups[position[r.Group]], r)
	}
	for _, group := range groups {
		slices.SortFunc(group, bySeed)
	}
	return groups
}

// compareValues puts words before numbers, and numbers in order of size, also in "a,b".
func compareValues(a, b string) int {
	if a == b {
		return 0
	}
	firstA, restA, moreA := strings.Cut(a, ",")
	firstB, restB, moreB := strings.Cut(b, ",")
	if firstA != firstB {
		return cmp.Or(cmp.Compare(size(firstA), size(firstB)), cmp.Compare(firstA, firstB))
	} else if moreA != moreB {
		return cmp.Compare(len(a), len(b))
	}
	return compareValues(restA, restB)
}

// size is NaN, which sorts first, for anything but a number.
func size(text string) float64 {
	if number, err := strconv.ParseFloat(text, 64); err == nil {
		return number
	}
	return math.NaN()
}

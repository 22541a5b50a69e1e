package store

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/gpurun/gpurun/sweep/internal/search"
)

// These come before the summary's counts and figures, and after them.
const minimiseColumn, edgeColumn = "minimise", "edge"

// searched is a search with the folder's results for it.
type searched struct {
	*search.Standing
	// records has those of each candidate's seeds, or nil.
	records [][]*Record
}

// lookUp finds the results of a plan's searches.
func lookUp(searches []search.Search, records map[string]*Record) (all []searched) {
	for _, planned := range searches {
		// A manifest may have been edited to hold anything.
		if len(planned.Groups) == 0 || len(planned.Seeds) == 0 {
			continue
		}
		s := searched{Standing: planned.Begin()}
		for candidate, group := range planned.Groups {
			seeds := make([]*Record, len(planned.Seeds))
			for i, seed := range planned.Seeds {
				if seeds[i] = records[ID(group, seed)]; seeds[i] != nil {
					s.Set(search.Place{Candidate: candidate, Seed: i}, &seeds[i].Result, seeds[i].Stopped)
				}
			}
			s.records = append(s.records, seeds)
		}
		all = append(all, s)
	}
	return all
}

func byID(records []*Record) map[string]*Record {
	found := make(map[string]*Record, len(records))
	for _, r := range records {
		found[r.ID] = r
	}
	return found
}

// bestRows has a row for each figure of each search that is over. It holds nothing that depends on
// where the losers were stopped.
func (s *Store) bestRows(records []*Record, manifests []Manifest, columns []string) [][]string {
	energies, found := energyColumnsOf(records), byID(records)
	summary := summaryHeader(energies)
	type keyed struct{ key, row []string }
	var rows []keyed
	for _, m := range manifests {
		for _, one := range lookUp(m.allSearches(), found) {
			if !one.IsOver() || s.mixesRevisions(slices.Concat(one.records...)) {
				continue
			}
			common := one.commonSettings()
			for figure, name := range one.Minimise {
				row := slices.Concat(common.settingCells(columns), textCells(name), make([]string, len(summary)+1))
				if winner, ok := one.Winner(figure); ok {
					seeds := slices.SortedFunc(slices.Values(one.records[winner]), bySeed)
					row = slices.Concat(seeds[0].settingCells(columns), textCells(name), summaryCells(seeds, energies), []string{strconv.FormatBool(one.isAtEdge(winner))})
				}
				rows = append(rows, keyed{append(common.sortKey(columns), name), row})
			}
		}
	}
	slices.SortFunc(rows, func(a, b keyed) int {
		return cmp.Or(slices.CompareFunc(a.key, b.key, compareValues), slices.Compare(a.row, b.row))
	})
	table := [][]string{slices.Concat(textCells(columns...), []string{minimiseColumn}, summary, []string{edgeColumn})}
	for _, r := range rows {
		table = append(table, r.row)
	}
	// Several plans may have the same search.
	return slices.CompactFunc(table, slices.Equal)
}

// mixesRevisions reports whether a correction of the model lies between some of the results.
func (s *Store) mixesRevisions(records []*Record) bool {
	return slices.ContainsFunc(records, func(r *Record) bool { return r.Revision != records[0].Revision }) &&
		slices.ContainsFunc(records, func(r *Record) bool { return s.IsOutdated(r) || s.IsNewer(r) })
}

// commonSettings returns a record with only the settings in which all candidates agree.
func (s searched) commonSettings() *Record {
	common := &Record{Settings: map[string]string{}}
	for name, value := range s.records[0][0].Settings {
		if !slices.ContainsFunc(s.records, func(seeds []*Record) bool { return seeds[0].Settings[name] != value }) {
			common.Settings[name] = value
		}
	}
	return common
}

// isAtEdge reports whether a candidate has the lowest or the highest of several numbers that were tried
// for a searched setting, or for one layer's part of it.
func (s searched) isAtEdge(candidate int) bool {
	record := s.records[candidate][0]
	for _, name := range s.Best {
		own := numbersIn(record.Settings[name])
		for part, value := range own {
			lowest, highest := value, value
			for _, seeds := range s.records {
				if other := numbersIn(seeds[0].Settings[name]); other != nil {
					// One number stands for every layer.
					level := other[min(part, len(other)-1)]
					lowest, highest = min(lowest, level), max(highest, level)
				}
			}
			if lowest < highest && (value == lowest || value == highest && value < record.ceiling(name)) {
				return true
			}
		}
	}
	return false
}

// numbersIn returns those of "0.02" or "0.02,0.005", and nil for any other text.
func numbersIn(text string) (numbers []float64) {
	for part := range strings.SplitSeq(text, ",") {
		if numbers = append(numbers, size(part)); math.IsNaN(size(part)) {
			return nil
		}
	}
	return numbers
}

// ceiling is the value beyond which a setting has nothing more to offer.
func (r *Record) ceiling(setting string) float64 {
	switch setting {
	case "plastic":
		return float64(slices.Max(r.Config.HiddenWidths()))
	case "select-fraction", "mask-fraction":
		return 1
	}
	return math.Inf(1)
}

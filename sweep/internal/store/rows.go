package store

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/stat"

	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/internal/files/csvtext"
	"github.com/gpurun/gpurun/internal/settings"
)

// notSettingColumns lists the keys of a stored config that are not among the tables' first
// columns: they have a later column, or none.
var notSettingColumns = []string{"seed", "device", "threads", "data-checksum"}

// settingColumns lists the settings but the seed in the order of Config, and then any that
// only a later version knows.
func settingColumns(records []*Record) []string {
	var columns []string
	later := map[string]bool{}
	for _, r := range records {
		for _, name := range r.laterSettings {
			later[name] = true
		}
	}
	for _, s := range settings.Of(new(engine.Config)) {
		columns = append(columns, s.Name)
	}
	columns = append(columns, slices.Sorted(maps.Keys(later))...)
	return slices.DeleteFunc(columns, func(name string) bool { return slices.Contains(notSettingColumns, name) })
}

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
		groups = append(groups, keyed{seeds[0].values(columns), seeds})
	}
	slices.SortFunc(groups, func(a, b keyed) int {
		return cmp.Or(slices.CompareFunc(a.values, b.values, compareValues), cmp.Compare(a.seeds[0].Group, b.seeds[0].Group))
	})
	for _, group := range groups {
		records = records[copy(records, group.seeds):]
	}
}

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
		slices.SortFunc(group, func(a, b *Record) int { return cmp.Compare(a.Config.Seed, b.Config.Seed) })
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

func textCells(texts ...string) []string {
	cells := make([]string, len(texts))
	for i, text := range texts {
		cells[i] = csvtext.Text(text)
	}
	return cells
}

func (r *Record) values(columns []string) []string {
	values := make([]string, len(columns))
	for i, name := range columns {
		values[i] = r.Settings[name]
	}
	return values
}

func (r *Record) settingCells(columns []string) []string { return textCells(r.values(columns)...) }

func figureHeader(alphas []float64) []string {
	return slices.Concat([]string{"samples", "accuracy"}, csvtext.EnergyHeader(alphas), []string{"simpson"})
}

func (r *Record) figureCells(alphas []float64) []string {
	return slices.Concat([]string{csvtext.Int(r.Samples), csvtext.Float(r.Accuracy)},
		csvtext.EnergyCells(r.Energy, alphas), []string{csvtext.Float(r.Simpson)})
}

func resultRows(records []*Record, columns []string) [][]string {
	alphas := alphasOf(records)
	rows := [][]string{slices.Concat(textCells(columns...), []string{"seed", "status"}, figureHeader(alphas),
		[]string{"device", "file", "version", "seconds_load", "seconds_train", "seconds_validate"})}
	seconds := func(s float64) string { return strconv.FormatFloat(s, 'f', 6, 64) }
	for _, r := range records {
		// Which of several GPUs took a run is chance.
		deviceKind, _, _ := strings.Cut(r.Device, ":")
		rows = append(rows, slices.Concat(r.settingCells(columns), textCells(r.Settings["seed"], string(r.Status)), r.figureCells(alphas),
			// A bare identity such as 12e345… would be a number to a spreadsheet.
			textCells(deviceKind, runsFolder+"/"+r.ID+".json", r.Version),
			[]string{seconds(r.Seconds.Load), seconds(r.Seconds.Train), seconds(r.Seconds.Validate)}))
	}
	return rows
}

// summaryRows gives each group's mean and standard deviation over its converged seeds.
func summaryRows(records []*Record, columns []string) [][]string {
	alphas := alphasOf(records)
	header := append(textCells(columns...), "seeds", "converged", "diverged")
	figures := figureHeader(alphas)
	for _, name := range figures {
		header = append(header, name+"_mean", name+"_std")
	}
	rows := [][]string{header}
	for _, group := range byGroup(records) {
		var converged [][]string
		var diverged int64
		for _, r := range group {
			if r.Converged() {
				converged = append(converged, r.figureCells(alphas))
			} else if r.Status == engine.Diverged {
				diverged++
			}
		}
		row := append(group[0].settingCells(columns), strconv.Itoa(len(group)), strconv.Itoa(len(converged)), csvtext.Int(diverged))
		for figure := range figures {
			mean, deviation := meanAndDeviation(converged, figure)
			row = append(row, csvtext.Float(mean), csvtext.Float(deviation))
		}
		rows = append(rows, row)
	}
	return rows
}

// meanAndDeviation is over a column's cells that are not empty. It is NaN where they are too few.
func meanAndDeviation(rows [][]string, column int) (mean, deviation float64) {
	values := make([]float64, 0, len(rows))
	for _, row := range rows {
		if row[column] != "" {
			value, _ := strconv.ParseFloat(row[column], 64)
			values = append(values, value)
		}
	}
	if len(values) == 0 {
		return math.NaN(), math.NaN()
	}
	return stat.MeanStdDev(values, nil)
}

package store

import (
	"maps"
	"slices"
	"strconv"
	"strings"

	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/internal/files/csvtext"
	"github.com/gpurun/gpurun/internal/settings"
)

// notSettingColumns lists the keys of a stored config that are not among the tables' first
// columns: they have a later column, or none.
var notSettingColumns = []string{"seed", "device", "threads", "data-checksum"}

// settingColumns lists the settings but the seed in the order of Config, with each constant after
// param, and then any that only a later version knows.
func settingColumns(records []*Record) []string {
	var columns []string
	later := map[string]bool{}
	for _, r := range records {
		for _, name := range r.laterSettings {
			later[name] = true
		}
	}
	for _, s := range settings.Of(new(engine.Config)) {
		if columns = append(columns, s.Name); s.Name == settings.Param {
			columns = append(columns, paramColumns(records)...)
		}
	}
	columns = append(columns, slices.Sorted(maps.Keys(later))...)
	return slices.DeleteFunc(columns, func(name string) bool { return slices.Contains(notSettingColumns, name) })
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

func (r *Record) settingCells(columns []string) []string {
	cells := r.values(columns)
	for i, name := range columns {
		// A constant may be negative, and must stay a number.
		if _, err := strconv.ParseFloat(cells[i], 64); err != nil || !settings.IsOneParam(name) {
			cells[i] = csvtext.Text(cells[i])
		}
	}
	return cells
}

// file is the run's result file, as seen from the folder. A bare identity such as 12e345… would be a number to a spreadsheet.
func (r *Record) file() string { return runsFolder + "/" + r.ID + ".json" }

func figureHeader(energies csvtext.EnergyColumns) []string {
	return slices.Concat([]string{"samples", "accuracy"}, energies.Header(), []string{"simpson", "forgetting"})
}

func (r *Record) figureCells(energies csvtext.EnergyColumns) []string {
	return slices.Concat([]string{csvtext.Int(r.Samples), csvtext.Float(r.Accuracy)},
		energies.Cells(r.Energy), []string{csvtext.Float(r.Simpson), csvtext.Float(r.Forgetting)})
}

func resultRows(records []*Record, columns []string) [][]string {
	energies := energyColumnsOf(records)
	rows := [][]string{slices.Concat(textCells(columns...), []string{"seed", "status"}, figureHeader(energies),
		[]string{"device", "file", "version", "seconds_load", "seconds_train", "seconds_validate", "simd", "revision"})}
	seconds := func(s float64) string { return strconv.FormatFloat(s, 'f', 6, 64) }
	for _, r := range records {
		// Which of several GPUs took a run is chance.
		deviceKind, _, _ := strings.Cut(r.Device, ":")
		rows = append(rows, slices.Concat(r.settingCells(columns), textCells(r.Settings["seed"], string(r.Status)), r.figureCells(energies),
			textCells(deviceKind, r.file(), r.Version),
			[]string{seconds(r.Seconds.Load), seconds(r.Seconds.Train), seconds(r.Seconds.Validate)},
			textCells(r.SIMD, strconv.Itoa(r.Revision))))
	}
	return rows
}

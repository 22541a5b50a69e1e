package store

import (
	"encoding/json"
	"maps"
	"slices"
	"strconv"

	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/internal/model/formula"
	"github.com/gpurun/gpurun/internal/settings"
)

// setParams spells a stored param, which is a JSON object, as it would be typed after its flag. Each
// constant also becomes a setting of its own, such as param.k.
func (r *Record) setParams() {
	var params map[string]float64
	if text := r.Settings[settings.Param]; text == "" || json.Unmarshal([]byte(text), &params) != nil {
		return
	}
	r.Settings[settings.Param] = engine.Params(params).String()
	for name, value := range params {
		r.Settings[settings.ParamPrefix+name] = strconv.FormatFloat(value, 'g', -1, 64)
	}
}

// paramColumns lists param.k for each constant k that any of the runs has.
func paramColumns(records []*Record) []string {
	columns := map[string]bool{}
	for _, r := range records {
		for name := range r.Config.Param {
			columns[settings.ParamPrefix+name] = true
		}
	}
	return slices.Sorted(maps.Keys(columns))
}

// unifySpellings gives each formula one spelling in the Settings of all records, so that whoever
// groups a table by its text finds the seeds together. It is the default's own, or else the first in
// alphabetical order of those that the records have.
func unifySpellings(records []*Record) {
	for _, name := range settings.Formulas {
		// spellings maps each text to the one that takes its place.
		spellings := map[string]string{}
		for _, r := range records {
			spellings[r.Settings[name]] = ""
		}
		chosen := map[string]string{defaultTexts[name]: defaultTexts[name]}
		for _, text := range slices.Sorted(maps.Keys(spellings)) {
			canonical := formula.Canonical(text)
			if _, isChosen := chosen[canonical]; !isChosen {
				chosen[canonical] = text
			}
			spellings[text] = chosen[canonical]
		}
		for i, r := range records {
			if text := r.Settings[name]; spellings[text] != text {
				// Others may be reading the record.
				records[i] = new(*r)
				records[i].Settings = maps.Clone(r.Settings)
				records[i].Settings[name] = spellings[text]
			}
		}
	}
}

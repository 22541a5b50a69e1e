package paper

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/gpurun/gpurun/cmd/gpurun/internal/paper/evidence"
	"github.com/gpurun/gpurun/cmd/gpurun/internal/plot/outcomes"
	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/internal/settings"
)

// The columns of a run that figures and claims use.
const (
	samples    = "samples"
	accuracy   = "accuracy"
	m0         = "m0"
	m1         = "m1"
	updateSize = "update_size"
	hiddenM0   = "hidden_m0"
	hiddenM1   = "hidden_m1"
	distance   = "m1_direct"
	simpson    = "simpson"
	// ltp turns an energy's column into that of its positive writes.
	ltp = "_ltp"
)

// The rules that several experiments share, as queries for [results.where].
const (
	unrestricted = ""
	synapseMask  = "mask=synapse paths=*"
	neuronMask   = "mask=neuron plastic=*"
	subnet       = "mask=subnet plastic=*"
	topLayer     = "select=layer select-fraction=*"
	topNeuron    = "select=neuron select-fraction=*"
	caching      = "cache-threshold=*"
	// noTarget marks the runs that go on for a set number of samples.
	noTarget = " target-accuracy=0"
)

// results are the runs of one experiment.
type results struct {
	Study
	cells outcomes.Cells
	// defaults holds the text of the settings that a query need not name.
	defaults map[string]string
}

func newResults(s Study, runs []outcomes.Run) results {
	config, defaults := engine.DefaultConfig(), map[string]string{}
	for _, setting := range settings.Of(&config) {
		defaults[setting.Name] = setting.String()
	}
	for name, value := range s.DataSettings {
		defaults[name] = fmt.Sprint(value)
	}
	return results{Study: s, cells: outcomes.Group(runs), defaults: defaults}
}

// RunOf takes from a result what figures and claims need.
func RunOf(result engine.Result) outcomes.Run {
	bill := result.Energy
	run := outcomes.Run{
		Settings: settingsOf(result.Config), Seed: result.Config.Seed,
		Converged: result.Converged(), Diverged: result.Status == engine.Diverged, Stopped: result.Status == engine.Budget,
		Values: map[string]float64{
			samples: float64(result.Samples), accuracy: result.Accuracy, simpson: result.Simpson,
			m0: float64(bill.M0), m1: bill.M1, m0 + ltp: float64(bill.M0LTP), m1 + ltp: bill.M1LTP,
			updateSize: bill.M1 / float64(bill.M0), hiddenM1: bill.Hidden.M1, distance: bill.M1Direct,
			hiddenM0: float64(bill.Hidden.M0), outcomes.Forgetting: result.Forgetting,
		},
	}
	for i, task := range result.Tasks {
		run.Values[ofTask(i+1, m0)], run.Values[ofTask(i+1, m1)] = float64(task.Energy.M0), task.Energy.M1
		run.Values[ofTask(i+1, accuracy)] = result.Tasks[len(result.Tasks)-1].Accuracies[i]
	}
	return run
}

// ofTask names the column of what one task of a sequence spent, or of the accuracy on it at the very end.
func ofTask(task int, column string) string { return fmt.Sprintf("task%d_%s", task, column) }

// settingsOf returns the settings that tell the runs of a study apart.
func settingsOf(config engine.Config) map[string]string {
	texts, unused := map[string]string{}, config.Unused()
	for _, setting := range settings.Of(&config) {
		if _, noEffect := unused[setting.Name]; !noEffect && setting.String() != "" {
			texts[setting.Name] = setting.String()
		}
	}
	maps.DeleteFunc(texts, func(name, _ string) bool {
		common := name == "data" || name == "validation" || name == "input-scale" || name == "validate-every"
		return common || !outcomes.Distinguishes(name, texts)
	})
	if config.TargetAccuracy != 0 {
		delete(texts, "target-accuracy")
	}
	return texts
}

// where returns the cells of any size that have the settings of a query, such as
// "mask=subnet plastic=*", and defaults otherwise. A star is any value but none.
func (r results) where(query string) outcomes.Cells {
	wanted := map[string]string{"hidden": "*"}
	for term := range strings.FieldsSeq(query) {
		name, value, _ := strings.Cut(term, "=")
		wanted[name] = value
	}
	if wanted["target-accuracy"] == "0" {
		wanted["max-samples"] = "*"
	}
	return r.cells.Filter(func(cell outcomes.Cell) bool {
		for name, value := range wanted {
			if has := cell.Settings[name]; has != value && (value != "*" || has == "" || has == "0") {
				return false
			}
		}
		for name, value := range cell.Settings {
			if wanted[name] == "" && value != r.defaults[name] {
				return false
			}
		}
		return true
	})
}

// flags returns what `gpurun train` needs to repeat a cell.
func (r results) flags(cell outcomes.Cell) string {
	var flags []string
	for _, name := range slices.Sorted(maps.Keys(cell.Settings)) {
		switch value := cell.Settings[name]; value {
		case r.defaults[name]:
		case "true":
			flags = append(flags, "--"+name)
		default:
			flags = append(flags, "--"+name+" "+value)
		}
	}
	return strings.Join(flags, " ")
}

// at returns the cells of a query at one size.
func (r results) at(hidden int, query string) outcomes.Cells {
	return r.where(query).With("hidden", float64(hidden))
}

// share is the least energy of one rule over the least of another, at one size.
func (r results) share(hidden int, rule, baseline, energy string) evidence.Quantity {
	return r.at(hidden, rule).Least(energy).Over(r.at(hidden, baseline).Least(energy))
}

// shares measures share for [forEachEnergy].
func (r results) shares(hidden int, rule, baseline string) func(string) evidence.Estimate {
	return func(energy string) evidence.Estimate { return r.share(hidden, rule, baseline, energy).GeometricMean() }
}

// curve returns a rule's best cell at each size from small, the least network that the paper
// finds fit for the task.
func (r results) curve(cells outcomes.Cells, energy string) []outcomes.Point {
	return slices.DeleteFunc(cells.Along("hidden", energy), func(p outcomes.Point) bool { return p.X < float64(r.small) })
}

// law fits a rule's least of a column against size.
func (r results) law(rule, column string) evidence.PowerLaw {
	return outcomes.Fit(r.curve(r.where(rule), column), column)
}

// exponents measures a law's exponent for [forEachEnergy].
func (r results) exponents(rule string) func(string) evidence.Estimate {
	return func(energy string) evidence.Estimate { return r.law(rule, energy).Exponent.Mean() }
}

package engine_test

import (
	"math"
	"strings"
	"testing"

	"github.com/gpurun/gpurun/dataset"
	"github.com/gpurun/gpurun/engine"
)

func (tab table) rounded() table {
	for i, value := range tab.values {
		tab.values[i] = float32(math.Round(float64(value)))
	}
	return tab
}

// lopsided has one class in all but a twentieth of its samples.
func lopsided() *dataset.Set {
	tab := newTable(0, 1, 1)
	for sample := range tab.labels {
		tab.labels[sample] = min(1, sample%20)
	}
	return tab.set()
}

func onlyWarning(t *testing.T, config engine.Config, data *dataset.Set, want string) engine.Warning {
	t.Helper()
	warnings := config.Warnings(data)
	if len(warnings) != 1 || !strings.Contains(warnings[0].String(), want) {
		t.Fatalf("the warnings are %q, want one with %q", warnings, want)
	}
	return warnings[0]
}

func TestFollowingAWarningReachesTheTarget(t *testing.T) {
	for name, test := range map[string]struct {
		data        table
		flags, want string
	}{
		"small counts":  {newTable(4, 2, 2, 2, 2).rounded(), "", "divided by 255 as if they were pixels, vary so little"},
		"small reals":   {newTable(0, 0.01, 0.01), "", "vary so little"},
		"mixed units":   {newTable(3, 1, 300), "", "so large"},
		"a large mean":  {newTable(1000, 1, 1), "no-center", "replaces --input-scale and --no-center"},
		"uneven":        {newTable(0, 0.005, 2), "", "differ so much in scale"},
		"a low limit":   {newTable(0, 1, 1), "max-samples=900", "limit of 900 samples of mnist comes before the first validation, at 1,000"},
		"a prime limit": {newTable(0, 1, 1), "max-samples=997", "try --validate-every 997"},
		"each task's":   {newTable(0, 1, 1), "sequence=split:2 validate-every=2000", "try --validate-every 60"},
	} {
		t.Run(name, func(t *testing.T) {
			data, config := test.data.set(), configure(t, "device=cpu "+test.flags)
			w := onlyWarning(t, config, data, test.want)
			if result := trainWith(t, config, engine.WithData(data)); result.Status == engine.Reached {
				t.Error("the warning was needless")
			}
			config = configure(t, "device=cpu "+test.flags+" no-center=false "+w.Setting+"="+w.Value)
			if result := trainWith(t, config, engine.WithData(data)); result.Status != engine.Reached || config.Warnings(data) != nil {
				t.Errorf("after %q: %s at %g, with %q", w, result.Status, result.Accuracy, config.Warnings(data))
			}
		})
	}
}

func TestATargetThatOneAnswerMeetsIsWarnedOf(t *testing.T) {
	balanced := newTable(0, 1, 1).set()
	for flags, test := range map[string]struct {
		data *dataset.Set
		want string
	}{
		"data=rare.csv":                        {lopsided(), "largest class of rare.csv scores 95%"},
		"target-accuracy=0.25":                 {balanced, "scores 25%"},
		"sequence=split:2 target-accuracy=0.5": {balanced, "task 1 of mnist scores 50%"},
		"sequence=a,b":                         {must(dataset.NewList(lopsided(), lopsided())), "class of a scores"},
	} {
		w := onlyWarning(t, configure(t, flags), test.data, test.want)
		if again := configure(t, flags+" "+w.Setting+"="+w.Value); again.Check() != nil || again.Warnings(test.data) != nil {
			t.Errorf("%q does not help", w)
		}
	}
	onlyWarning(t, configure(t, "sequence=split:4 validate-every=10"), balanced, "validate on more than one class")
}

func TestOrdinaryRunsGetNoWarning(t *testing.T) {
	mnist := must(dataset.Load(t.Context(), engine.DefaultConfig().Source()))
	for flags, data := range map[string]*dataset.Set{
		"":                                  mnist,
		"no-center":                         mnist,
		"sequence=split:5":                  mnist,
		"data=z-scores":                     newTable(0, 1, 1, 1).set(),
		"data=from-0-to-1":                  newTable(2, 0.2, 0.2).set(),
		"data=dense-pixels":                 newTable(2, 60, 60, 60, 1).rounded().set(),
		"input-scale=0.01":                  newTable(0, 100, 100).set(),
		"max-samples=0":                     newTable(0, 100, 100).set(),
		"max-samples=1000":                  toy(),
		"max-samples=10 target-accuracy=0":  lopsided(),
		"order=absent validate-every=10000": toy(),
	} {
		if warnings := configure(t, flags).Warnings(data); warnings != nil {
			t.Errorf("%s: %q", flags, warnings)
		}
	}
}

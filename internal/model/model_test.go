package model_test

import (
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/internal/settings"
	"github.com/gpurun/gpurun/masks"
)

// describe returns a network of 20 inputs, 4 classes and, unless told otherwise, 30 hidden units, given name=value pairs.
func describe(t *testing.T, flags string) model.Network {
	t.Helper()
	config := engine.DefaultConfig()
	config.Hidden = 30
	all := settings.Of(&config)
	for flag := range strings.FieldsSeq(flags) {
		name, value, _ := strings.Cut(flag, "=")
		if err := all[slices.IndexFunc(all, func(s settings.Setting) bool { return s.Name == name })].Set(value); err != nil {
			t.Fatal(err)
		}
	}
	return model.FromSettings(&config, slices.Concat([]int{20}, config.HiddenWidths(), []int{4})...)
}

func TestDefaultRunIsPlain(t *testing.T) {
	if features := describe(t, "").Rule().Features; len(features) > 0 {
		t.Errorf("every device would have to list %v: give Plain the setting's default, or tag it as a parameter", features)
	}
}

func TestEveryTagNamesASetting(t *testing.T) {
	all := settings.Of(&engine.Config{})
	var check func(reflect.Type)
	check = func(part reflect.Type) {
		for field := range part.Fields() {
			name, _, _ := strings.Cut(field.Tag.Get("setting"), ",")
			if field.Type.Kind() == reflect.Struct {
				check(field.Type)
			} else if name != "" && !slices.ContainsFunc(all, func(s settings.Setting) bool { return s.Name == name }) {
				t.Errorf("%s.%s is filled from --%s, which engine.Config lacks", part, field.Name, name)
			}
		}
	}
	check(reflect.TypeFor[model.Network]())
	check(reflect.TypeFor[model.Layer]())
}

func TestSettingsReachTheirLayers(t *testing.T) {
	n := describe(t, "lr=0.5,0.25 activation=elu mask=synapse mask-fraction=0.1,0.75 select=layer alpha=1,2 cache-decay=0.5 seed=7")
	both := model.Layer{Write: model.Write{CacheDecay: 0.5, CacheTrigger: model.EachSynapse}, Charge: model.Charge{Alphas: []float64{1, 2}}}
	hidden, output := both, both
	hidden.Inputs, hidden.Units, hidden.Activation, hidden.Leak = 20, 30, model.ELU, 0.1
	output.Inputs, output.Units, output.Activation = 30, 4, model.Linear
	hidden.Propose, output.Propose = model.Propose{Rate: 0.5, Optimizer: model.SGD}, model.Propose{Rate: 0.25, Optimizer: model.SGD}
	hidden.Mask = model.Mask{Kind: masks.Synapse, Draw: masks.Fixed, Units: 100, Fraction: 0.1}
	output.Mask = model.Mask{Kind: masks.Synapse, Draw: masks.Fixed, Units: 100, Fraction: 0.75}
	hidden.Select, output.Select = model.Select{By: masks.InLayer, Fraction: 0.1}, model.Select{By: masks.All}
	if want := []model.Layer{hidden, output}; !reflect.DeepEqual(n.Layers, want) || n.Seed != 7 {
		t.Errorf("got  %+v\nwant %+v", n, want)
	}
	if got, want := n.Rule().Features, []model.Feature{"activation=elu", "alpha", "mask=synapse", "select=layer"}; !slices.Equal(got, want) {
		t.Errorf("features %v, want %v", got, want)
	}
}

func TestFactsOfEachRule(t *testing.T) {
	type facts struct {
		outer, rankOne bool
		winners        model.WinnerForm
		// plastic is the units whose incoming weights can change, and live those with any that can.
		plastic, live int
	}
	for flags, want := range map[string]facts{
		"lazy=true":                             {true, true, model.AllWin, 30, 30},
		"mask=subnet plastic=5":                 {true, true, model.AllWin, 5, 5},
		"mask=neuron plastic=5 select=by-error": {true, true, model.WholeUnits, 5, 30},
		"mask=output-only":                      {true, true, model.AllWin, 0, 30},
		"mask=subnet plastic=5 mask-draw=per-class select=neuron":        {true, true, model.SameInputs, 30, 30},
		"mask=subnet plastic=5 cache-threshold=1 select=layer":           {true, false, model.Staircase, 5, 5},
		"mask=subnet plastic=5 cache-threshold=1 cache-spread=true":      {true, false, model.AllWin, 30, 30},
		"mask=synapse select=neuron":                                     {true, false, model.AnySynapses, 30, 30},
		"mask=synapse select=neuron cache-threshold=1 cache-spread=true": {true, false, model.SameInputs, 30, 30},
		"select=layer":                                                 {true, false, model.Staircase, 30, 30},
		"select=layer weight-decay=0.1":                                {false, false, model.AnySynapses, 30, 30},
		"optimizer=adam select=by-error":                               {false, false, model.WholeUnits, 30, 30},
		"mask=subnet plastic=5 mask-draw=per-task select=layer":        {true, false, model.Staircase, 30, 30},
		"mask=subnet plastic=5 cache-threshold=1 cache-trigger=neuron": {true, false, model.AllWin, 5, 5},
		// A word that nobody has thought about takes no shortcut.
		"optimizer=momentum":                       {false, false, model.AllWin, 30, 30},
		"mask=banded select=neuron":                {true, false, model.AnySynapses, 30, 30},
		"mask=subnet plastic=5 mask-draw=per-hour": {true, false, model.AllWin, 30, 30},
		"select=by-age":                            {true, false, model.AnySynapses, 30, 30},
	} {
		rule := describe(t, flags).Rule()
		l := rule.First()
		if got := (facts{l.OuterProposal, l.RankOne, l.Winners, l.PlasticUnits, rule.Output().PlasticInputs}); got != want {
			t.Errorf("%s: got %+v, want %+v", flags, got, want)
		}
	}
}

func TestDeviceNamesWhatItLacks(t *testing.T) {
	features := describe(t, "lazy=true mask=subnet weight-decay=1").Rule().Features
	err := model.Support{"lazy", "mask=neuron"}.Check("cpu", features)
	if want := "the cpu device does not support --mask subnet or --weight-decay"; err == nil || err.Error() != want {
		t.Errorf("got %v, want %s", err, want)
	}
	if got := model.Plain(2, 3, 3, 2).Rule().Features; !slices.Equal(got, []model.Feature{model.Depth}) {
		t.Errorf("two hidden layers have the features %v", got)
	}
}

func TestOnlyIdleStagesAreDropped(t *testing.T) {
	for flags, want := range map[string][]model.Feature{
		"mask=subnet plastic=30 mask-draw=per-sample select=layer select-fraction=1": nil,
		"mask=synapse mask-fraction=1,1 cache-threshold=1 cache-spread=true":         {"cache-threshold"},
		"mask=synapse mask-fraction=1,0.5 select=layer select-fraction=0.99":         {"mask=synapse", "select=layer"},
		"mask=subnet plastic=30 widths=30,9":                                         {model.Depth},
		"mask=neuron plastic=30 widths=30,31,9":                                      {model.Depth, "mask=neuron"},
		"mask=banded select=by-age select-fraction=1":                                {"mask=banded", "select=by-age"},
	} {
		if got := describe(t, flags).WithoutIdleStages().Rule().Features; !slices.Equal(got, want) {
			t.Errorf("%s leaves %v, want %v", flags, got, want)
		}
	}
}

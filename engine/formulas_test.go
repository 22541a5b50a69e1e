package engine_test

import (
	"errors"
	"math"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/gpurun/gpurun/energy"
	"github.com/gpurun/gpurun/engine"
)

// formulaCompanions are rules that formulas are tried beside.
var formulaCompanions = []string{"", "mask=subnet plastic=11 depth=2", "mask=synapse mask-fraction=0.3", "select=neuron lazy", "cache-threshold=0.002"}

// sameUpToRounding is for runs so short that rounding flips no decision.
func sameUpToRounding(t *testing.T, want, got *engine.Result) {
	t.Helper()
	if difference := largestDifference(weights(want), weights(got)); difference > 1e-5 {
		t.Errorf("the weights differ by up to %g", difference)
	}
	if got.Energy.M0 != want.Energy.M0 || !near(got.Energy.M1, want.Energy.M1, 1e-5) {
		t.Errorf("m0 and m1 are %d and %g, want %d and %g", got.Energy.M0, got.Energy.M1, want.Energy.M0, want.Energy.M1)
	}
}

func TestBuiltInProposalsAsFormulas(t *testing.T) {
	onEachDevice(t, formulaCompanions, func(t *testing.T, flags string) {
		flags += "max-samples=40 "
		sameUpToRounding(t, train(t, flags+"weight-decay=0.3"), train(t, flags+"propose=dw-lr*k*w param=k=0.3"))
		sameUpToRounding(t, train(t, flags), train(t, flags+"propose=lr*err*pre"))
		sameUpToRounding(t, train(t, flags), train(t, flags+"state=dw propose=s"))
	})
}

func TestTheDefaultScoreAsAFormula(t *testing.T) {
	onEachDevice(t, []string{"select=layer", "select=neuron", "select=layer mask=subnet plastic=11 depth=2"}, func(t *testing.T, flags string) {
		flags += "max-samples=40 "
		// Neither is the default by its spelling, so both rank every synapse.
		sameUpToRounding(t, train(t, flags), train(t, flags+"score=max(dw,-dw)"))
		sameUpToRounding(t, train(t, flags), train(t, flags+"score=4*abs(lr*err*pre)"))
	})
}

func TestBuiltInEnergiesAsCosts(t *testing.T) {
	onEachDevice(t, append(formulaCompanions, "select=layer", "optimizer=adam lr=0.001", "sequence=permuted:2"), func(t *testing.T, flags string) {
		flags += "max-samples=40 alpha=0.5,2 "
		plain := train(t, flags)
		for cost, figure := range map[string]func(energy.Figures) float64{
			"1":             func(f energy.Figures) float64 { return float64(f.M0) },
			"abs(dw)":       func(f energy.Figures) float64 { return f.M1 - f.M1Transient },
			"dw>0":          func(f energy.Figures) float64 { return float64(f.M0LTP) },
			"max(dw,0)":     func(f energy.Figures) float64 { return f.M1LTP },
			"abs(dw)^0.5":   func(f energy.Figures) float64 { return f.MAlpha["0.5"] },
			"abs(dw)**2":    func(f energy.Figures) float64 { return f.MAlpha["2"] },
			"abs(dw)+0*w*t": func(f energy.Figures) float64 { return f.M1 - f.M1Transient },
		} {
			priced := train(t, flags+"cost="+cost)
			if strings.Contains(cost, "w*t") {
				sameUpToRounding(t, plain, priced)
			} else if !slices.Equal(weights(plain), weights(priced)) {
				t.Errorf("--cost %s changes the weights", cost)
			}
			figures := append([]energy.Figures{priced.Energy.Figures, priced.Energy.Hidden}, priced.Energy.Layers...)
			for _, task := range priced.Tasks {
				figures = append(figures, task.Energy.Figures)
			}
			for i, f := range figures {
				if !near(*f.MCost, figure(f), 1e-5) {
					t.Errorf("--cost %s, figures %d: m_cost is %g, want %g", cost, i, *f.MCost, figure(f))
				}
			}
		}
		if plain.Energy.MCost != nil {
			t.Error("a run without --cost has m_cost")
		}
	})
}

func TestDefaultFormulasHaveTheBitsOfNone(t *testing.T) {
	for flags, spellings := range map[string][]string{
		"":                                {"propose=(dw)", "propose=k*dw+c param=k=1,c=0", "propose=where(k>1,0,dw) param=k=1"},
		"select=layer":                    {"score=(abs((dw)))", "score=abs(dw)^p param=p=1"},
		"select=neuron select-fraction=1": {"score=w"},
	} {
		for _, spelling := range spellings {
			sameRun(t, train(t, flags), train(t, flags+" "+spelling))
		}
	}
}

// Each variable is held to a value that the test works out from the weights alone.
func TestVariablesOfOneStep(t *testing.T) {
	onEachDevice(t, []string{"activation=sigmoid"}, func(t *testing.T, flags string) {
		flags += "lr=0.02,0.03 "
		start := layers(train(t, flags+"max-samples=0"))
		written := func(formula string) (first, output []float64) {
			for i, layer := range layers(train(t, flags+"max-samples=1 propose="+formula)) {
				var changes []float64
				for synapse, w := range layer.Weights {
					changes = append(changes, float64(w)-float64(start[i].Weights[synapse]))
				}
				first, output = output, changes
			}
			return first, output
		}
		x, h := written("pre")
		post, y := written("post")
		delta, e := written("err")
		var label float64
		for class := range classes {
			var drive float64
			for unit := range hidden + 1 {
				drive += float64(start[1].Weights[class*(hidden+1)+unit]) * h[unit]
			}
			if at := class * (hidden + 1); math.Abs(y[at]-drive) > 1e-5 {
				t.Errorf("post of output %d is %g, want %g", class, y[at], drive)
			} else {
				label += math.Abs(e[at] + y[at])
			}
		}
		if math.Abs(label-1) > 1e-5 {
			t.Errorf("err + post of the outputs add up to %g, and are no label", label)
		}
		for unit := range hidden {
			var drive, back float64
			for input := range inputs + 1 {
				drive += float64(start[0].Weights[unit*(inputs+1)+input]) * x[input]
			}
			for class := range classes {
				back += float64(start[1].Weights[class*(hidden+1)+unit]) * e[class*(hidden+1)]
			}
			activity, at := 1/(1+math.Exp(-drive)), unit*(inputs+1)
			if math.Abs(post[at]-activity) > 1e-5 || math.Abs(h[unit]-activity) > 1e-5 || math.Abs(delta[at]-activity*(1-activity)*back) > 1e-6 {
				t.Errorf("unit %d has post %g, pre above %g and err %g; its activity is %g", unit, post[at], h[unit], delta[at], activity)
			}
		}
		if first, output := written("lr+layer+10*output+100*t+1000*(w-w0)"); !near(first[0], 1.02, 1e-6) || !near(output[0], 12.03, 1e-6) {
			t.Errorf("the layers' constants come to %g and %g", first[0], output[0])
		}
	})
}

func TestTimeCountsEverySampleOfEveryTask(t *testing.T) {
	onEachDevice(t, []string{"sequence=permuted:2 max-samples=35"}, func(t *testing.T, flags string) {
		result := train(t, flags+"propose=1e-9 cost=t")
		if want := float64(hidden*(inputs+1)) * 69 * 70 / 2; *result.Energy.Hidden.MCost != want {
			t.Errorf("m_cost is %g, want %g", *result.Energy.Hidden.MCost, want)
		}
	})
}

func TestSynapsesCostsAddUp(t *testing.T) {
	onEachDevice(t, []string{"", "cache-threshold=0.002"}, func(t *testing.T, flags string) {
		result := train(t, flags+"per-synapse cost=abs(dw)*(1+w*w)")
		for i, layer := range layers(result) {
			if total := *result.Energy.Layers[i].MCost; total == 0 || !near(sum(layer.MCost), total, 1e-6) {
				t.Errorf("w%d: the synapses add up to %g, and the layer has %g", i+1, sum(layer.MCost), total)
			}
		}
	})
}

func TestValuesThatAreNotFinite(t *testing.T) {
	onEachDevice(t, []string{"max-samples=20"}, func(t *testing.T, flags string) {
		for formulas, want := range map[string]engine.Status{
			"propose=log(dw)": engine.Diverged, "propose=1/0": engine.Diverged, "cost=sqrt(dw)": engine.Diverged, "cost=1/(t-3)": engine.Diverged,
			"select=layer score=log(w)": engine.Diverged, "state=1/(t-3) propose=dw*(s<9)": engine.Diverged,
			"propose=where(dw>0,sqrt(dw)**2,dw)": engine.Limit, "propose=dw/(1+exp(1e6*w))": engine.Limit,
			"activation=relu cost=log(abs(dw))": engine.Limit, "mask=output-only propose=dw/output": engine.Limit,
		} {
			if got := train(t, flags+formulas).Status; got != want {
				t.Errorf("%s ends as %s, want %s", formulas, got, want)
			}
		}
	})
}

func TestMistakesInFormulasNameTheirSetting(t *testing.T) {
	for flags, want := range map[string]string{
		"propose=0.1*dww":                       `--propose has the unknown name "dww"; the nearest is dw`,
		"cost=abs(dw":                           "--cost has a bracket that is never closed",
		"propose=rate*dw param=rat=1":           `--propose has the unknown name "rate"`,
		"propose=s":                             "--propose reads the state s, which is always 0 without --state\n    s\n    ^",
		"state=s+dw":                            "--state has no effect unless --propose, --score or --cost reads s",
		"state=s+ propose=s":                    "--state ends where",
		"score=k*w param=k=1":                   "--score has no effect without --select layer or --select neuron",
		"select=by-error score=w":               "--score has no effect",
		"param=k=1":                             "--param k has no effect unless a formula names it",
		"propose=k*dw param=k=1,c=2":            "--param c has no effect",
		"propose=w*dw param=w=1":                "--param w has a meaning of its own",
		"propose=k*dw param=k=nan":              "--param k must be a finite number",
		"propose=k*dw param=k=1,2x=3":           `--param "2x" is no name`,
		"cost=" + strings.Repeat("dw+", 50_000): "--cost is 150000 characters long",
	} {
		err := configure(t, flags).Check()
		if _, ok := errors.AsType[*engine.SettingError](err); !ok || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%.60s: got %v, want %s", flags, err, want)
		}
	}
}

func TestParamsAsText(t *testing.T) {
	var params engine.Params
	if err := params.UnmarshalText([]byte("k = 0.5, c=-2e3")); err != nil || !reflect.DeepEqual(params, engine.Params{"k": 0.5, "c": -2000}) || params.String() != "c=-2000,k=0.5" {
		t.Errorf("got %v, %v", params, err)
	}
	for _, text := range []string{"k", "k=", "k=1,k=2", "k=1,", "k=0,5"} {
		if params.UnmarshalText([]byte(text)) == nil {
			t.Errorf("%q is read as %v", text, params)
		}
	}
}

func TestFormulasAreRestoredFromARow(t *testing.T) {
	c, err := engine.RestoreConfig(map[string]string{"select": "layer", "score": "'-k*abs(w)", "param": "k=-2", "param.k": "-2"}, "")
	if err != nil || c.Check() != nil || c.Score != "-k*abs(w)" || c.Param["k"] != -2 {
		t.Errorf("the score is %q with %v: %v, %v", c.Score, c.Param, err, c.Check())
	}
}

package engine_test

import (
	"errors"
	"runtime"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/internal/settings"
)

func settingsOf(config engine.Config) map[string]string {
	values := map[string]string{}
	for _, s := range settings.Of(&config) {
		values[s.Name] = s.String()
	}
	return values
}

func hasSettings(t *testing.T, config engine.Config, want string) {
	t.Helper()
	values := settingsOf(config)
	for flag := range strings.FieldsSeq(want) {
		if name, value, _ := strings.Cut(flag, "="); values[name] != value {
			t.Errorf("%s is %q, want %q", name, values[name], value)
		}
	}
}

func TestDefaultsAreThePapers(t *testing.T) {
	hasSettings(t, engine.DefaultConfig(), `data=mnist hidden=100 lr=0.01 init-std=0.01 activation=leaky-relu leak=0.1 loss=mse
		target-accuracy=0.95 validate-every=1000 seed=1 device=auto optimizer=sgd sampling=replacement mask=none plastic=100
		paths=100 mask-draw=fixed select=all select-fraction=0.1 cache-threshold=0 cache-cost=0.01 cache-decay=0.001`)
	if err := engine.DefaultConfig().Check(); err != nil {
		t.Error(err)
	}
}

// blames fails unless err names the last of the flags.
func blames(t *testing.T, flags, problem string, err error) {
	t.Helper()
	name, _, _ := strings.Cut(flags[strings.LastIndex(flags, " ")+1:], "=")
	if e, ok := errors.AsType[*engine.SettingError](err); !ok || e.Setting != name || !strings.HasPrefix(e.Error(), "--"+name+" "+problem) {
		t.Errorf("%s: got %v", flags, err)
	}
}

func TestSettingsOutOfRangeAreNamed(t *testing.T) {
	for flag := range strings.FieldsSeq(`data= validation-fraction=1 validation-fraction=NaN header=true input-scale=0 hidden=0 activation=tanh
		leak=-0.1 leak=NaN loss=hinge init-std=0,-1 lr=0 lr=-1,1 lr=Inf lr=1,NaN lr=1e39 optimizer=rms weight-decay=-1 sampling=x mask=x
		plastic=0 mask-fraction=1.1 mask-fraction=1,1,1 paths=0 mask-draw=x select=x select-fraction=0 select-fraction=2
		cache-threshold=-1 cache-threshold=1e-50 cache-cost=-1 cache-decay=2 alpha=-1 alpha=1,1 simpson-from=-1 max-m0=-1 max-m1=-1
		target-accuracy=95 validate-every=0 max-samples=-1 device=gpu device=cuda:-1 threads=-1
		depth=0 depth=9 widths=3,0 widths=1,1,1,1,1,1,1,1,1 feedback=x feedback-std=0 feedback-std=NaN cache-trigger=x
		sequence=split:0 sequence=permuted:1e9 sequence=mnist`) {
		_, err := engine.Train(t.Context(), configure(t, flag))
		blames(t, flag, "must be", err)
	}
	const both = "validation=x validation-fraction=0.1"
	blames(t, both, "cannot be combined", configure(t, both).Check())
}

func TestSettingsWithoutEffectAreNamed(t *testing.T) {
	for _, flags := range []string{
		"activation=relu leak=0.2", "init=x init-std=1", "order=x sampling=shuffle", "plastic=5", "mask=synapse plastic=5",
		"mask=subnet mask-fraction=0.5", "paths=5", "mask=synapse mask-fraction=0.5 paths=5", "mask-draw=per-class",
		"mask=output-only mask-draw=per-sample", "mask=output-only select=layer", "select-fraction=0.5", "cache-cost=1", "cache-decay=0",
		"mask=subnet cache-spread", "cache-threshold=1 cache-spread", "simpson-from=5",
		"standardize input-scale=1", "standardize no-center",
		"widths=3,4 hidden=3", "widths=3,4 depth=2", "feedback-std=1", "cache-trigger=neuron", "sequence=a,b data=c", "sequence=a,b validation=c",
		"depth=2 mask=synapse mask-fraction=0.5,1 paths=50",
	} {
		blames(t, flags, "has no effect", configure(t, flags).Check())
	}
	blames(t, "plastic", "has no effect", engine.DefaultConfig().Check("hidden", "plastic"))
}

func TestEveryCombinationOfStagesIsValid(t *testing.T) {
	if testing.Short() {
		t.Skip("trains many networks")
	}
	for _, mask := range []string{"mask=none", "mask=synapse paths=5 mask-draw=per-class cache-spread", "mask=neuron plastic=500", "mask=subnet", "mask=output-only cache-spread"} {
		for _, selection := range []string{"layer", "neuron", "by-error", "by-activity"} {
			flags := mask + " lazy optimizer=adam weight-decay=0.1 cache-threshold=0.01 per-synapse max-samples=9 select=" + selection
			if result := train(t, flags); result.Status != engine.Limit || result.Energy.Hidden.M1 <= 0 {
				t.Errorf("%s: %s, %+v", flags, result.Status, result.Energy.Hidden)
			}
		}
	}
}

func TestResolve(t *testing.T) {
	for flags, want := range map[string]string{
		"":                                       "max-samples=3600 input-scale=0.00392156862745098 mask-fraction=",
		"max-samples=0 input-scale=2":            "max-samples=0 input-scale=2",
		"mask=subnet hidden=40":                  "plastic=40",
		"mask=synapse mask-fraction=0.2":         "mask-fraction=0.2,1",
		"mask=synapse hidden=400":                "mask-fraction=0.25,1",
		"mask=synapse hidden=76 paths=4":         "mask-fraction=0.10526315789473684,0.5",
		"widths=7,7,7":                           "hidden=7 depth=3 widths=",
		"widths=7":                               "hidden=7 depth=1 widths=",
		"widths=7,9 mask=neuron":                 "hidden=100 depth=1 widths=7,9 plastic=9",
		"widths=400 mask=synapse":                "mask-fraction=0.25,1",
		"depth=2 mask=synapse mask-fraction=0.2": "mask-fraction=0.2,1",
		"sequence=permuted:03":                   "sequence=permuted:3 max-samples=3600",
		"sequence=split:2":                       "max-samples=1800 input-scale=0.00392156862745098",
	} {
		once := must(configure(t, flags).Resolve(toy()))
		hasSettings(t, once, want)
		if diff := cmp.Diff(settingsOf(once), settingsOf(must(once.Resolve(toy())))); diff != "" || once.Threads != runtime.GOMAXPROCS(0) {
			t.Errorf("%q: %d threads; resolving again changes:\n%s", flags, once.Threads, diff)
		}
	}
}

// A program for the first release may have filled in every field that there was.
func TestConfigWithoutLaterSettingsTrainsAsBefore(t *testing.T) {
	literal := engine.Config{
		Data: "mnist", Hidden: hidden, Activation: "leaky-relu", Leak: 0.1, Loss: "mse", InitStd: engine.PerLayer{0.1, 0.1}, LR: engine.PerLayer{0.02, 0.02},
		Optimizer: "sgd", Sampling: "replacement", Seed: 1, Mask: "none", Plastic: 100, Paths: 100, MaskDraw: "fixed", Select: "all", SelectFraction: 0.1,
		CacheCost: 0.01, CacheDecay: 0.001, ValidateEvery: 1000, MaxSamples: new(int64(150)), Device: "cpu",
	}
	want, got := train(t, ""), trainWith(t, literal)
	sameRun(t, want, got)
	if diff := cmp.Diff(settingsOf(want.Config), settingsOf(got.Config)); diff != "" {
		t.Error(diff)
	}
	literal.Feedback, literal.Depth = "random", 2
	hasSettings(t, must(literal.Resolve(toy())), "depth=2 feedback=random feedback-std=0.1 cache-trigger=synapse")
}

func TestOptimumFollowsAChangeOfSize(t *testing.T) {
	config := must(configure(t, "mask=synapse hidden=400").Resolve(toy()))
	config.Hidden = 200
	hasSettings(t, must(config.Resolve(toy())), "mask-fraction=0.5,1")
}

func TestPerLayerText(t *testing.T) {
	for text, want := range map[string]string{"0.5": "0.5", "1, 2": "1,2", "3,3": "3", "": "", "1,2,3": "", "1,": "", "a": ""} {
		var p engine.PerLayer
		if err := p.UnmarshalText([]byte(text)); (err != nil) != (want == "") || err == nil && p.String() != want {
			t.Errorf("%q gives %v, %v", text, p, err)
		}
	}
}

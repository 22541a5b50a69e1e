package store

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"testing"

	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/internal/settings"
)

// A default is no part of an identity. If one changed, stored results would answer for runs
// that they are not. A new setting belongs here, with a default that keeps the old behaviour.
func TestDefaultsNeverChange(t *testing.T) {
	pinned := map[string]string{
		"data": "mnist", "validation": "", "validation-fraction": "0", "label-column": "", "input-scale": "", "no-center": "false",
		"hidden": "100", "activation": "leaky-relu", "leak": "0.1", "loss": "mse", "init-std": "0.01", "init": "",
		"lr": "0.01", "optimizer": "sgd", "weight-decay": "0", "lazy": "false", "sampling": "replacement", "order": "", "seed": "1",
		"mask": "none", "plastic": "100", "mask-fraction": "", "paths": "100", "mask-draw": "fixed",
		"select": "all", "select-fraction": "0.1",
		"cache-threshold": "0", "cache-cost": "0.01", "cache-decay": "0.001", "cache-spread": "false",
		"alpha": "", "per-synapse": "false", "simpson-from": "0",
		"target-accuracy": "0.95", "validate-every": "1000", "max-samples": "", "device": "auto", "threads": "0",
		"depth": "1", "widths": "", "feedback": "transpose", "feedback-std": "0.1", "cache-trigger": "synapse", "sequence": "",
		"drop-columns": "", "header": "", "standardize": "false",
		"state": "", "propose": "dw", "score": "abs(dw)", "cost": "", "param": "",
		"max-m0": "0", "max-m1": "0",
	}
	all := settings.Of(new(engine.DefaultConfig()))
	for _, s := range all {
		if want, ok := pinned[s.Name]; !ok || s.String() != want {
			t.Errorf("the default of %s is %q; pinned: %v, as %q", s.Name, s, ok, want)
		}
	}
	if len(all) != len(pinned) {
		t.Errorf("%d settings, and %d pinned", len(all), len(pinned))
	}
}

func TestIdentityIsAHashOfThisText(t *testing.T) {
	c := engine.DefaultConfig()
	c.Hidden, c.LR, c.Lazy, c.Alpha, c.MaxSamples = 1000, engine.PerLayer{0.02, 1e-5}, true, engine.Exponents{2, 0.5}, new(int64(1_800_000))
	c.Mask, c.MaskFraction, c.Seed = "synapse", engine.Fractions{0.1, 1}, 3
	c.Data, c.Device, c.Threads, c.Plastic = "elsewhere", "cuda:1", 9, 7
	hash := func(text string) string { return fmt.Sprintf("%x", sha256.Sum256([]byte(text)))[:24] }
	want := hash(`alpha=0.5,2
data-checksum=D
hidden=1000
init-checksum=
lazy=true
lr=0.02,1e-05
mask-fraction=0.1,1
mask=synapse
max-samples=1800000
order-checksum=O`)
	if group := Group(c, Checksums{Data: "D", Order: "O"}); group != want || ID(group, c.Seed) != hash(want+"\nseed=3") {
		t.Errorf("the group is %s, want %s; or its run's identity has changed", group, want)
	}
}

func TestIdentityOfFormulas(t *testing.T) {
	const sums = "data-checksum=\ninit-checksum=\norder-checksum="
	for text, spellings := range map[string][]map[string]string{
		sums:                                   {{}, {"propose": "(dw)"}, {"propose": " +dw\n"}},
		sums + "\nselect=layer":                {{"select": "layer"}, {"select": "layer", "score": "abs( (dw) )"}},
		sums + "\nscore=-abs(w)\nselect=layer": {{"select": "layer", "score": "-abs(w)"}, {"select": "layer", "score": "- (abs(w))"}},
		sums + "\nparam=c=2,k=1e-05\npropose=(1-k)*s**c\nstate=0.9*s+dw": {
			{"state": "0.9*s + dw", "propose": "(1 - k) * s^c", "param": "k=1e-5,c=2"},
			{"state": "(.90*s)+dw", "propose": "((1-k))*(s**c)", "param": "c=2.0, k=0.00001"}},
		"cost=where(dw>0,1,0.2)+1e-06\n" + sums: {{"cost": "where(dw > 0, 1, 0.2) + 1e-6"}},
	} {
		for _, values := range spellings {
			c, err := engine.RestoreConfig(values, "")
			must(t, errors.Join(err, c.Check()))
			if want := fmt.Sprintf("%x", sha256.Sum256([]byte(text)))[:24]; Group(c, Checksums{}) != want {
				t.Errorf("the group of %q is not the hash of\n%s", values, text)
			}
		}
	}
}

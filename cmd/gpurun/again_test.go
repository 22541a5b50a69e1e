//go:build unix

package main

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/internal/files/arrays"
	"github.com/gpurun/gpurun/internal/files/atomicfile"
	"github.com/gpurun/gpurun/internal/settings"
	"github.com/gpurun/gpurun/sweep"
)

// everySetting gives each setting a value that is not its default, and each choice, somewhere.
const everySetting = `
[base]
data = "tiny.npz"
device = "cpu"
hidden = 20
max-samples = 60
validate-every = 20
[[grid]]
mask = "synapse"
hidden = [20, 400]
paths = [4, 50, 100]
[[grid]]
mask = "synapse"
hidden = 400
mask-fraction = [0.25, "0.1,0.5", 0]  # the first is the optimum for 100 paths, by chance
[[grid]]
mask = ["synapse", "neuron", "subnet"]
mask-draw = ["per-sample", "per-class"]
plastic = 500
[[grid]]
mask = ["subnet", "output-only"]
[[grid]]
select = ["layer", "neuron", "by-error", "by-activity"]
select-fraction = 0.3
[[grid]]
mask = ["none", "output-only"]
select = "layer"
cache-threshold = 0.001
cache-cost = 0
cache-decay = 0.01
cache-spread = true
[[grid]]
activation = ["leaky-relu", "relu", "elu", "sigmoid"]
leak = 0
[[grid]]
loss = "cross-entropy"
init-std = "0.1,0"
lr = "1e-3,0.02"
optimizer = "adam"
weight-decay = 0.1
lazy = true
sampling = "shuffle"
seed = "18446744073709551615"
alpha = "2,0.5"
per-synapse = true
simpson-from = 10
target-accuracy = 0
input-scale = 0.01
no-center = true
[[grid]]
lr = 1e9
[[grid]]
max-samples = [0, 1e7]
target-accuracy = 0.5
[[grid]]
init = "../weights.npz"
hidden = 5
order = "order.npy"
mask = ["none", "synapse", "subnet"]
paths = [2, 100]
[[grid]]
max-m0 = [100, 1e9]
max-m1 = 0.001
target-accuracy = 1
[[grid]]
validation-fraction = 0.25
[[grid]]
data = "train.csv"
validation = "./test.csv"
label-column = "kind"
[[grid]]
data = "train.csv"
validation = "./test.csv"
label-column = "kind"
drop-columns = "a"
header = "yes"
[[grid]]
standardize = true
sequence = ["", "split:3"]
[[grid]]
depth = 2
mask = "synapse"
mask-fraction = 0.5
feedback = "random"
feedback-std = 0.05
cache-threshold = 0.001
cache-trigger = ["neuron", "neuron-sum"]
[[grid]]
widths = ["7,5", "6,6"]
[[grid]]
init = "../deep.npz"
widths = "4,6"
feedback = "random"
[[grid]]
sequence = ["permuted:2", "split:3"]
mask = "subnet"
plastic = 5
mask-draw = "per-task"
[[grid]]
sequence = "permuted:2"
lr = 1e9
[[grid]]
sequence = '"odd, name.csv",./train.csv'
validation-fraction = 0.3
[[grid]]
state = "k*s + dw"
propose = "where(abs(s) > c, s, 0)"
select = "layer"
score = "-abs(w)"
param = {k = 0.9, c = [1e-5, -1]}
[[grid]]
cost = ["-max(dw, 0)", "1/0"]
mask = "subnet"
hidden = 200
plastic = 5
`

func siteWithEverySetting(t *testing.T) *sweepSite {
	s := newSweepSite(t, filepath.Join(t.TempDir(), "plans"), everySetting)
	s.write("train.csv", "kind,a,b\nx,0,1\ny,1,0\nx,0.2,1\n")
	s.write("test.csv", "kind,a,b\nx,0,2\ny,2,0\n")
	s.write("odd, name.csv", "kind,a,b\nx,0,9\ny,9,0\nx,2,8\ny,7,1\n")
	s.must(atomicfile.Write(s.path("order.npy"), func(w io.Writer) error { return arrays.WriteNPY(w, arrays.Of("", []int64{5, 1, 1, 9})) }))
	s.finish(s.launch(s.command(s.program, "train", "--data=tiny.npz", "--hidden=5", "--max-samples=30", "--save=../weights.npz")), 0)
	s.finish(s.launch(s.command(s.program, "train", "--data=tiny.npz", "--widths=4,6", "--feedback=random", "--max-samples=0", "--save=../deep.npz")), 0)
	return s
}

// outcomeOf returns a result's JSON without what may differ when it is repeated.
func outcomeOf(s *sweepSite, text []byte) (outcome, config map[string]any) {
	s.Helper()
	decoder := json.NewDecoder(bytes.NewReader(text))
	decoder.UseNumber()
	s.must(decoder.Decode(&outcome))
	for _, key := range []string{"seconds", "id", "group", "plan_folder", "crc32"} {
		delete(outcome, key)
	}
	return outcome, outcome["config"].(map[string]any)
}

// givenBack spells a JSON config as flags, and as a plan.
func givenBack(config map[string]any) (flags []string, plan string) {
	plan = "[base]\n"
	for _, key := range slices.Sorted(maps.Keys(config)) {
		text := fmt.Sprint(config[key])
		switch config[key].(type) {
		case nil:
			continue
		case []any:
			text = strings.ReplaceAll(strings.Trim(text, "[]"), " ", ",")
		case map[string]any:
			text = strings.NewReplacer("map[", "", "]", "", " ", ",", ":", "=").Replace(text)
		}
		flags = append(flags, "--"+key+"="+text)
		plan += fmt.Sprintf("%s = %q\n", key, text)
	}
	return flags, plan
}

func TestEverySettingCoversTheSettings(t *testing.T) {
	p, err := sweep.ParsePlan("plan", everySetting)
	if err != nil {
		t.Fatal(err)
	}
	changed, chosen := map[string]bool{"device": true, "threads": true}, map[string]bool{}
	for config := range p.Configs() {
		for _, s := range settings.Of(&config) {
			changed[s.Name], chosen[s.Name+"="+s.String()] = changed[s.Name] || !s.IsDefault(), true
		}
	}
	for _, s := range settings.Of(new(engine.Config)) {
		if !changed[s.Name] || slices.ContainsFunc(s.Choices, func(choice string) bool { return !chosen[s.Name+"="+choice] }) {
			t.Errorf("everySetting needs more values of %s", s.Name)
		}
	}
}

func TestResultIsTrainedAgain(t *testing.T) {
	if testing.Short() {
		t.Skip("starts many processes")
	}
	s := siteWithEverySetting(t)
	s.sweep("../out")
	// The project moves, and this process is in neither place.
	moved := filepath.Join(t.TempDir(), "moved")
	s.must(os.Rename(filepath.Dir(s.dir), moved))
	s.dir = filepath.Join(moved, "plans")
	results, err := sweep.Read(s.path("../out"))
	s.must(err)
	rows := s.table("../out", sweep.ResultsFile)
	if len(results) < 30 {
		t.Fatalf("%d results", len(results))
	}
	for i, result := range results {
		file := rows[1+i][slices.Index(rows[0], "file")]
		stored, err := os.ReadFile(s.path("../out", file))
		s.must(err)
		want, config := outcomeOf(s, stored)
		flags, plan := givenBack(config)
		same := func(how string, text []byte) {
			t.Helper()
			if got, _ := outcomeOf(s, text); !cmp.Equal(want, got) {
				t.Errorf("%s, %s:\n%s", flags, how, cmp.Diff(want, got))
			}
		}

		for _, how := range []string{"from Read", "from its own Result"} {
			again, err := engine.Train(t.Context(), result.Config)
			if err != nil {
				t.Fatalf("%s, %s: %v", flags, how, err)
			}
			text, err := json.Marshal(again)
			s.must(err)
			same(how, text)
			result = *again
		}

		code := map[engine.Status]int{engine.Diverged: exitDiverged}[result.Status]
		output := s.finish(s.launch(s.command(s.program, append([]string{"train", "--json"}, flags...)...)), code)
		same("as flags", []byte(regexp.MustCompile(`(?m)^gpurun: .*\n`).ReplaceAllString(output, "")))

		s.write("again.toml", plan)
		out := t.TempDir()
		_, err = sweep.Run(t.Context(), s.path("again.toml"), out, sweep.Options{Note: func(line string) {
			// Some of these runs deserve a warning, but none of their keys does.
			if strings.Contains(line, "again.toml") {
				t.Errorf("%s: %s", flags, line)
			}
		}})
		s.must(err)
		text, err := os.ReadFile(filepath.Join(out, file))
		if err != nil {
			t.Fatalf("%s has another identity as a plan: %v", flags, err)
		}
		same("as a plan", text)
	}
}

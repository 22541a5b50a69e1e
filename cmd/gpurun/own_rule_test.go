package main

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"fmt"
	"image/png"
	"math"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/kballard/go-shellquote"

	"github.com/gpurun/gpurun/internal/files/arrays"
	"github.com/gpurun/gpurun/internal/model/formula"
)

// These tests run the commands of docs/formulas.md, on MNIST but for a few samples.
const ownRuleSamples = "300"

// ownRuleSection returns the page's text under a heading, up to the next heading.
func ownRuleSection(t *testing.T, heading string) string {
	t.Helper()
	_, text, found := strings.Cut(repositoryFile(t, "docs/formulas.md"), "# "+heading+"\n")
	if !found {
		t.Fatalf("the page has no heading %q", heading)
	}
	text, _, _ = strings.Cut(text, "\n##")
	return text
}

func repositoryFile(t *testing.T, path string) string {
	t.Helper()
	content, err := os.ReadFile("../../" + path)
	if err != nil {
		t.Fatal(err)
	}
	return string(content)
}

// ownRuleCommands returns the arguments of each command in a text.
func ownRuleCommands(t *testing.T, text string) (commands [][]string) {
	t.Helper()
	for _, line := range regexp.MustCompile(`(?m)^(?:\$ )?gpurun ([^#\n]*)`).FindAllStringSubmatch(text, -1) {
		words, err := shellquote.Split(line[1])
		if err != nil {
			t.Fatalf("%s: %v", line[0], err)
		}
		commands = append(commands, words)
	}
	return commands
}

func gpurunIn(t *testing.T, folder string, arguments ...string) []byte {
	t.Helper()
	command, stderr := exec.CommandContext(t.Context(), "gpurun", arguments...), new(strings.Builder)
	command.Dir, command.Stderr = folder, stderr
	printed, err := command.Output()
	if err != nil {
		t.Fatalf("gpurun %s: %v\n%s", shellquote.Join(arguments...), err, stderr)
	}
	return printed
}

// shortRun is what the tests read of a result.
type shortRun struct {
	Accuracy, Simpson float64
	Config            struct{ Param map[string]float64 }
	Energy            struct {
		M0, M1 float64
		LTP    float64 `json:"m1_ltp"`
		Cost   float64 `json:"m_cost"`
		Hidden struct{ M0, M1 float64 }
	}
	// These have a value for each synapse of the hidden layer.
	weights, m0, m1 []float64
}

func trainBriefly(t *testing.T, command ...string) (run shortRun) {
	t.Helper()
	folder := t.TempDir()
	flags := strings.Fields("--device cpu --threads 1 --json --per-synapse --save w.npz --max-samples " + ownRuleSamples)
	if err := json.Unmarshal(gpurunIn(t, folder, slices.Concat(command, flags)...), &run); err != nil {
		t.Fatal(err)
	}
	for name, values := range map[string]*[]float64{"w1": &run.weights, "m0_w1": &run.m0, "m1_w1": &run.m1} {
		var err error
		if _, *values, err = arrays.ReadArray[float64](folder+"/w.npz", name); err != nil {
			t.Fatal(err)
		}
	}
	return run
}

// writtenWeight is the mean size of the hidden weights, each counted as often as it was written.
func (r shortRun) writtenWeight() (sum float64) {
	for i, w := range r.weights {
		sum += math.Abs(w) * r.m0[i]
	}
	return sum / r.Energy.Hidden.M0
}

func TestOwnRulesDoWhatThePageSays(t *testing.T) {
	plain := trainBriefly(t, "train")
	busiest := slices.Index(plain.m1, slices.Max(plain.m1))
	near := func(a, b float64) bool { return math.Abs(a-b) <= 1e-4*b }
	writesHalf := func(r shortRun) bool { return near(r.Energy.Hidden.M0, plain.Energy.Hidden.M0/2) }
	writesFewAndLarge := func(r shortRun) bool {
		return r.Energy.M0 > 0 && r.Energy.M0 < plain.Energy.M0/10 && r.Energy.M1 > r.Config.Param["k"]*r.Energy.M0
	}
	writesOneSize := func(r shortRun) bool { return near(r.Energy.M1, r.Config.Param["c"]*r.Energy.M0) && r.Energy.M0 > 0 }

	// Under each heading, a check for each command.
	checks := map[string][]func(shortRun) bool{
		"Try it": {writesFewAndLarge},
		"Momentum": {func(r shortRun) bool {
			return near(r.Energy.M0, plain.Energy.M0) && r.Energy.M1 < plain.Energy.M1/2 && r.Accuracy > 0.9*plain.Accuracy
		}},
		"An induction threshold": {writesFewAndLarge},
		"Selection by update or by weight": {
			func(r shortRun) bool { return writesHalf(r) && r.Energy.Hidden.M1 > 0.8*plain.Energy.Hidden.M1 },
			func(r shortRun) bool { return writesHalf(r) && r.Energy.Hidden.M1 < 0.2*plain.Energy.Hidden.M1 },
			func(r shortRun) bool { return writesHalf(r) && r.writtenWeight() > 1.3*plain.writtenWeight() },
			func(r shortRun) bool { return writesHalf(r) && r.writtenWeight() < 0.7*plain.writtenWeight() },
		},
		// The index is 0.5 if the same half wins every step, and 1 if all take turns.
		"Selection by distance from the start": {func(r shortRun) bool { return writesHalf(r) && r.Simpson < 0.6 }},
		"Metaplasticity": {func(r shortRun) bool {
			share := r.Energy.Hidden.M1 / plain.Energy.Hidden.M1
			return near(r.Energy.M0, plain.Energy.M0) && share < 1 && r.m1[busiest]/plain.m1[busiest] < share
		}},
		"Sign-only updates": {writesOneSize, writesOneSize},
		"Unequal costs of potentiation and depression": {func(r shortRun) bool {
			e := r.Energy
			return near(e.M1, plain.Energy.M1) && near(e.Cost, e.LTP+r.Config.Param["c"]*(e.M1-e.LTP)) && e.Cost < 0.9*e.M1
		}},
	}
	unchecked := strings.Count(repositoryFile(t, "docs/formulas.md"), "\ngpurun train ")
	for heading, each := range checks {
		commands := ownRuleCommands(t, ownRuleSection(t, heading))
		if unchecked -= len(commands); len(commands) != len(each) {
			t.Fatalf("%s: %d commands, and checks for %d", heading, len(commands), len(each))
		}
		for i, command := range commands {
			if r := trainBriefly(t, command...); !each[i](r) {
				t.Errorf("%s: %q gave %+v, accuracy %g, index %g, written weight %g; plain learning gave %+v",
					heading, command, r.Energy, r.Accuracy, r.Simpson, r.writtenWeight(), plain.Energy)
			}
		}
	}
	if unchecked != 0 {
		t.Errorf("%d commands of the page have no check", unchecked)
	}
}

func TestOwnRuleIsSweptAndPlotted(t *testing.T) {
	section, plan := ownRuleSection(t, "Sweep it"), repositoryFile(t, "examples/threshold.toml")
	if shown := regexp.MustCompile("(?s)```toml\n(.*?)```").FindStringSubmatch(section); shown == nil || !strings.HasSuffix(plan, shown[1]) {
		t.Errorf("the page's plan is not that of the example:\n%s", plan)
	}
	folder := t.TempDir()
	plan = regexp.MustCompile(`max-samples = \S+`).ReplaceAllString(plan, "max-samples = "+ownRuleSamples)
	plan = regexp.MustCompile(`seeds = \S+`).ReplaceAllString(plan, "seeds = 1")
	if err := os.CopyFS(folder, fstest.MapFS{"examples/threshold.toml": {Data: []byte(plan)}}); err != nil {
		t.Fatal(err)
	}
	commands := ownRuleCommands(t, section)
	if len(commands) != 2 {
		t.Fatalf("want a sweep and a plot, got %q", commands)
	}
	gpurunIn(t, folder, commands[0]...)
	gpurunIn(t, folder, commands[1]...)
	picture, err := os.ReadFile(folder + "/threshold.png")
	if err != nil {
		t.Fatal(err)
	}
	if _, err := png.Decode(bytes.NewReader(picture)); err != nil {
		t.Errorf("the plot: %v", err)
	}

	table, err := os.ReadFile(folder + "/results/threshold/results.csv")
	if err != nil {
		t.Fatal(err)
	}
	rows, err := csv.NewReader(bytes.NewReader(table)).ReadAll()
	if err != nil || len(rows) < 4 {
		t.Fatalf("results.csv has %d rows: %v", len(rows), err)
	}
	// Plain learning has no k, and comes first.
	lastK, lastM0 := -1.0, math.Inf(1)
	for _, row := range rows[1:] {
		k, _ := strconv.ParseFloat(row[slices.Index(rows[0], "param.k")], 64)
		m0, _ := strconv.ParseFloat(row[slices.Index(rows[0], "m0")], 64)
		if k <= lastK || m0 >= lastM0 {
			t.Errorf("m0 is %g at k = %g, and %g at k = %g", lastM0, lastK, m0, k)
		}
		lastK, lastM0 = k, m0
	}
}

func TestOwnRuleMistakesAreAsShown(t *testing.T) {
	section := ownRuleSection(t, "Mistakes")
	commands := ownRuleCommands(t, section)
	if len(commands) == 0 {
		t.Fatal("no commands")
	}
	for _, command := range commands {
		var said strings.Builder
		if code := conclude(t.Context(), &said, execute(t.Context(), command)); code != exitUsage || !strings.Contains(section, "\n"+said.String()) {
			t.Errorf("%q: exit code %d, and a message that is not on the page:\n%s", command, code, &said)
		}
	}
	if limits := fmt.Sprintf("%d characters and %d levels", formula.MaxLength, formula.MaxNesting); !strings.Contains(section, limits) {
		t.Errorf("the page does not say %q", limits)
	}
}

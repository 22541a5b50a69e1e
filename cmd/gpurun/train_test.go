package main

import (
	"bytes"
	"encoding/json"
	"math"
	"os"
	"os/exec"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/kballard/go-shellquote"

	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/internal/files/arrays"
)

// tinyTraining returns a command that trains five hidden units, in a new current folder.
func tinyTraining(t *testing.T, flags ...string) *exec.Cmd {
	t.Helper()
	t.Chdir(t.TempDir())
	if err := writeTinyData("tiny.npz", 12, 3); err != nil {
		t.Fatal(err)
	}
	return exec.CommandContext(t.Context(), "gpurun", append(strings.Fields("train --data tiny.npz --hidden 5 --target-accuracy 0"), flags...)...)
}

func TestSavedArraysAddUpToTheResult(t *testing.T) {
	flags := "--max-samples 60 --mask subnet --plastic 2 --mask-draw per-class --per-synapse --save w.npz --json"
	printed, err := tinyTraining(t, strings.Fields(flags)...).Output()
	if err != nil {
		t.Fatal(err)
	}
	var result struct {
		Energy struct{ Hidden, Output struct{ M0, M1 float64 } }
	}
	if err := json.Unmarshal(printed, &result); err != nil {
		t.Fatal(err)
	}
	hidden, output := result.Energy.Hidden, result.Energy.Output
	for name, want := range map[string]struct {
		shape []int
		sum   float64
	}{
		"w1": {[]int{5, 13}, math.NaN()}, "w2": {[]int{3, 6}, math.NaN()},
		"mask1": {[]int{3, 5, 13}, 3 * 2 * 13}, "mask2": {[]int{3, 3, 6}, 3 * 3 * (2 + 1)},
		"m0_w1": {[]int{5, 13}, hidden.M0}, "m0_w2": {[]int{3, 6}, output.M0},
		"m1_w1": {[]int{5, 13}, hidden.M1}, "m1_w2": {[]int{3, 6}, output.M1},
	} {
		shape, values, err := arrays.ReadArray[float64]("w.npz", name)
		var sum float64
		for _, value := range values {
			sum += value
		}
		if err != nil || !slices.Equal(shape, want.shape) || math.Abs(sum-want.sum) > 1e-5*want.sum {
			t.Errorf("%s: shape %v and sum %v (%v), want %v", name, shape, sum, err, want)
		}
	}
}

func TestHelpExamplesAreValid(t *testing.T) {
	examples := regexp.MustCompile(`(?m)^  gpurun (train .*)$`).FindAllStringSubmatch(new(trainCommand).Help(), -1)
	if len(examples) == 0 {
		t.Fatal("no examples")
	}
	t.Chdir(t.TempDir())
	for _, example := range examples {
		// Only a command that passes every check gets as far as its data.
		words, _ := shellquote.Split(example[1] + " --data absent.npz")
		err := execute(t.Context(), words)
		if code := conclude(t.Context(), new(bytes.Buffer), err); code != exitFailure || !strings.Contains(err.Error(), "absent.npz") {
			t.Errorf("%s: exit code %d: %v", example[1], code, err)
		}
	}
}

func TestTrainManualIsComplete(t *testing.T) {
	manual, err := os.ReadFile("../../docs/train.md")
	if err != nil {
		t.Fatal(err)
	}
	rows := map[string]string{}
	for _, row := range regexp.MustCompile("(?m)^\\| `--([a-z0-9-]+).*?` \\| (.*?) ?\\|").FindAllStringSubmatch(string(manual), -1) {
		rows[row[1]] = row[2]
	}
	parser, err := newParser()
	if err != nil {
		t.Fatal(err)
	}
	for _, flag := range parser.Model.Children[0].Flags {
		documented, ok := rows[flag.Name]
		if !ok || flag.HasDefault && documented != "`"+flag.Default+"`" {
			t.Errorf("--%s needs a row, with the default %q", flag.Name, flag.Default)
		}
		delete(rows, flag.Name)
	}
	if len(rows) > 0 {
		t.Errorf("rows without a flag: %v", rows)
	}

	encoded, _ := json.Marshal(engine.Result{})
	for _, key := range regexp.MustCompile(`"([\w-]+)":`).FindAllStringSubmatch(string(encoded), -1) {
		if !regexp.MustCompile("`(--)?" + key[1] + "[` ]").Match(manual) {
			t.Errorf("the JSON key %s is missing", key[1])
		}
	}
}

func TestSummaryNumbers(t *testing.T) {
	for value, want := range map[float64]string{0: "0", 0.012345: "0.01235", 999.96: "1000", 65432.1: "65,432", 3.21e9: "3.210e+09", -65432.1: "-65,432", -3.21e9: "-3.210e+09", math.Inf(1): "-"} {
		if got := briefNumber(value); got != want {
			t.Errorf("%v is %q, want %q", value, got, want)
		}
	}
	for accuracy, want := range map[float64]string{0.94999: "94.99%", 0.9512: "95.12%", 0.0029: "0.29%", 1: "100.00%"} {
		if got := accuracyPercent(accuracy); got != want {
			t.Errorf("%v is %q, want %q", accuracy, got, want)
		}
	}
}

//go:build unix

package promises_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"math"
	"math/rand/v2"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/gpurun/gpurun/kernels/cpu"
)

const (
	runsFile = "testdata/pins/runs.txt"
	pinsFile = "testdata/pins/figures.jsonl"
	// rounding is how far a sum may move, as a share of itself: about 80 float32 epsilons.
	// AVX2, portable Go and the reference agree to 5e-7, which leaves room for other orders of summing.
	rounding = 1e-5

	advice = `The model's arithmetic or its random draws have changed, so new results would not match stored ones.
Fix that. Only if the change corrects a wrong result, list it in engine/revision.go and run "make pin".`
)

// countNames matches the figures that rounding does not move.
var countNames = regexp.MustCompile("samples|accurac|m0|mask|permutations")

// pinned is a line of pinsFile.
type pinned struct {
	Revision int    `json:"revision"`
	Run      string `json:"run"`
	// Counts must be met exactly, and Sums to within rounding.
	Counts map[string]float64 `json:"counts"`
	Sums   map[string]float64 `json:"sums"`
	Status string             `json:"status"`
	// Version is that of the gpurun that the figures came from.
	Version string `json:"version"`
	config  object
}

func readRuns() (runs []string) {
	for line := range strings.Lines(string(must(os.ReadFile(runsFile)))) {
		if line = strings.TrimSpace(line); line != "" && line[0] != '#' {
			runs = append(runs, line)
		}
	}
	return runs
}

func readPins() (pins []pinned) {
	text, err := os.ReadFile(pinsFile)
	if !errors.Is(err, fs.ErrNotExist) {
		check(err)
	}
	for line := range strings.Lines(string(text)) {
		var p pinned
		check(json.Unmarshal([]byte(line), &p))
		pins = append(pins, p)
	}
	return pins
}

// device is a way to run: the reference, or the CPU at a SIMD level.
type device struct{ name, level string }

var reference = device{name: "reference"}

func devices() []device {
	all := []device{reference}
	for _, level := range cpu.Levels() {
		all = append(all, device{"cpu", level})
	}
	return all
}

func (d device) String() string { return strings.TrimSpace(d.name + " " + d.level) }

// sharedFlags returns what a run takes unless it has flags of its own for the same purpose.
// 20 units and 19 inputs fill no vector evenly, and 150 samples are over two blocks.
func sharedFlags(run string) string {
	shared := "--lr 0.03 --max-samples 150 --target-accuracy 0"
	if !strings.Contains(run, "--sequence train.csv,") {
		shared += " --data train.csv"
	}
	if !strings.Contains(run, "--data ") && !strings.Contains(run, "--validation-fraction ") {
		shared += " --validation test.csv"
	}
	if !strings.Contains(run, "--init ") {
		shared += " --init-std 0.2"
	}
	if !strings.Contains(run, "--init ") && !strings.Contains(run, "--widths ") {
		shared += " --hidden 20"
	}
	return shared
}

// measure trains a run, and returns its figures.
func (w workspace) measure(run string, on device) pinned {
	w.t.Helper()
	line := fmt.Sprintf("train %s %s --device %s --json --save pinned.npz", sharedFlags(run), run, on.name)
	stdout, stderr, _ := w.with("GPURUN_SIMD=" + on.level).try(strings.Fields(line)...)
	if len(stdout) == 0 {
		w.t.Fatalf("gpurun %s: %s", line, stderr)
	}
	result := decode(stdout)
	p := pinned{
		Revision: int(revisionOf(result)), Run: run, Status: result["status"].(string), Version: result["version"].(string),
		Counts: map[string]float64{}, Sums: map[string]float64{}, config: result["config"].(object),
	}
	figures := object{"samples": result["samples"]}
	// What a run computes after it overflows is not defined.
	if p.Status != "diverged" {
		figures["accuracy"], figures["simpson"] = result["accuracy"], result["simpson"]
		maps.Copy(figures, leaves(result["energy"]))
		maps.Copy(figures, leaves(object{"tasks": result["tasks"]}))
		for name, a := range w.arrays("pinned.npz") {
			figures["array "+name] = fingerprint(a)
		}
	}
	for name, figure := range figures {
		value, isNumber := figure.(float64)
		switch {
		case !isNumber:
		case countNames.MatchString(name):
			p.Counts[name] = value
		default:
			p.Sums[name] = value
		}
	}
	return p
}

// fingerprint is a sum that changes if values change places or signs. Its terms are not negative,
// so that none cancel, and it is exact for an array of whole numbers.
func fingerprint(a array) (sum float64) {
	weights := rand.NewPCG(2, 2)
	for _, value := range a.values {
		ifPositive, ifNegative := float64(1+weights.Uint64()%1000), float64(1+weights.Uint64()%1000)
		sum += max(value*ifPositive, -value*ifNegative)
	}
	return sum
}

// differences lists where got departs from want, with sums held to a share of themselves.
func differences(want, got pinned, tolerance float64) (found []string) {
	if got.Revision != want.Revision {
		found = append(found, fmt.Sprintf("the revision is %d, not %d", got.Revision, want.Revision))
	}
	if got.Status != want.Status {
		found = append(found, fmt.Sprintf("the status is %s, not %s", got.Status, want.Status))
	}
	compare := func(want, got map[string]float64, tolerance float64) {
		for _, name := range slices.Sorted(maps.Keys(want)) {
			if value, present := got[name]; !present || !(math.Abs(value-want[name]) <= tolerance*math.Abs(want[name])) {
				found = append(found, fmt.Sprintf("%s is %.10g, not %.10g", name, got[name], want[name]))
			}
		}
	}
	compare(want.Counts, got.Counts, 0)
	compare(want.Sums, got.Sums, tolerance)
	return found
}

func TestPinnedRunsAreReproduced(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t)
	w.writeInputs()
	if *pin {
		w.pinNewRuns()
	}
	pins := readPins()
	for _, run := range readRuns() {
		if !slices.ContainsFunc(pins, func(p pinned) bool { return p.Run == run }) {
			t.Fatalf("%s has no figures for %q: run \"make pin\"", pinsFile, run)
		}
	}
	t.Logf("on %v; this CPU can run no other SIMD level", devices())

	var configs []object
	changed := false
	for _, want := range pins {
		for _, on := range devices() {
			got := w.measure(want.Run, on)
			configs = append(configs, got.config)
			if found := differences(want, got, rounding); len(found) > 0 {
				changed = true
				t.Errorf("%s, on %v: %s", want.Run, on, strings.Join(found[:min(3, len(found))], "; "))
			}
		}
	}
	if changed {
		t.Error(advice)
	}
	if missing := w.unused(configs); len(missing) > 0 {
		t.Errorf("no pinned run has %s: add one to %s, and run \"make pin\"", strings.Join(missing, ", "), runsFile)
	}
}

func TestPinsNoticeSmallChanges(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t)
	w.writeInputs()
	const run = "--cache-threshold 0.02"
	want := w.measure(run, reference)
	for _, change := range []string{"--lr 0.030003", "--leak 0.1001", "--cache-decay 0.00101", "--cache-cost 0.010001", "--seed 2"} {
		if len(differences(want, w.measure(run+" "+change, reference), rounding)) == 0 {
			t.Errorf("%s goes unnoticed", change)
		}
	}
	missing := w.unused([]object{want.config})
	for setting, unused := range map[string]bool{
		"--cache-threshold": false, "--mask none": false, "--mask subnet": true, "--lazy": true, "--cache-cost": true, "--order": true,
	} {
		if slices.Contains(missing, setting) != unused {
			t.Errorf("%s is misjudged: a run with %s is said to lack %q", setting, run, missing)
		}
	}
}

//go:build gpu && unix

package main

import (
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/gpurun/gpurun/dataset"
	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/sweep"
)

const gpuPlan = `seeds = 3
[base]
data = "tiny.npz"
hidden = 8
max-samples = 40
target-accuracy = 0
[[grid]]
mask = ["none", "subnet"]
plastic = 3
lazy = [false, true]
`

// devicesUsed counts a folder's runs by their device.
func devicesUsed(s *sweepSite, out string) map[string]int {
	results, err := sweep.Read(s.path(out))
	s.must(err)
	used := map[string]int{}
	for _, result := range results {
		used[result.Device]++
	}
	return used
}

func siteWithTwoGPUs(t *testing.T, plan string) *sweepSite {
	if os.Getenv("GPURUN_EMULATOR_DEVICES") != "2" {
		t.Skip("needs two emulated GPUs: make test-gpu")
	}
	return newSweepSite(t, t.TempDir(), plan)
}

func TestGPUSweepFailsOnlyTheRunThatNoGPUHolds(t *testing.T) {
	s := siteWithTwoGPUs(t, "[base]\ndata = 'tiny.npz'\nmax-samples = 2\nhidden = [8, 60000]")
	s.env = append(s.env, "GPURUN_EMULATOR_MEMORY=4000000")
	s.contains(s.finish(s.start("out", "--device=cuda"), exitFailure), "1 of 2 runs failed")
	s.contains(s.sweep("out"), "1 trained")
}

func TestGPUSearchStopsRunsOfACohort(t *testing.T) {
	const grid = "seeds = 2\n[base]\ndata = 'tiny.npz'\nhidden = 8\nvalidate-every = 10\nmax-samples = [10, 20, 100000]\ntarget-accuracy = 0\nbest = 'max-samples'\n"
	s := siteWithTwoGPUs(t, grid)
	s.sweep("out", "--device=cuda:0")
	best, results := s.table("out", sweep.BestFile), s.table("out", sweep.ResultsFile)
	if len(best) != 3 || best[1][slices.Index(best[0], "max-samples")] != "10" || results[6][slices.Index(results[0], "status")] != "budget" {
		t.Errorf("the best are %q, of %q", best, results)
	}
}

func TestGPUSweepSpreadsOverTwoDevices(t *testing.T) {
	s := siteWithTwoGPUs(t, gpuPlan)
	s.sweep("clean", "--device=cuda:1", "--jobs=1")
	if used := devicesUsed(s, "clean"); !maps.Equal(used, map[string]int{"cuda:1": 12}) {
		t.Errorf("one GPU: %v", used)
	}
	for _, list := range []string{"cuda:0,cuda:1", "cuda"} {
		s.sweep(list, "--device="+list)
		if used := devicesUsed(s, list); len(used) != 2 || used["cuda:0"] < 4 || used["cuda:1"] < 4 {
			t.Errorf("--device %s: %v", list, used)
		}
		s.sameAsClean(list)
	}

	s.sweep("cpu", "--device=cpu")
	onCPU, onGPU := s.table("cpu", sweep.ResultsFile), s.table("clean", sweep.ResultsFile)
	m1, file := slices.Index(onCPU[0], "m1"), slices.Index(onCPU[0], "file")
	for row := 1; row < len(onCPU); row++ {
		want, _ := strconv.ParseFloat(onCPU[row][m1], 64)
		got, _ := strconv.ParseFloat(onGPU[row][m1], 64)
		if ratio := got / want; !(ratio > 1-1e-4 && ratio < 1+1e-4) || onCPU[row][file] != onGPU[row][file] {
			t.Errorf("CPU and GPU differ:\n%v\n%v", onCPU[row], onGPU[row])
		}
	}

	s.contains(s.finish(s.start("absent", "--device=cuda:2"), exitFailure), "use cuda:0 or cuda:1")
}

// emulated runs gpurun with settings of the emulator, and returns its output and the emulator's figures.
func (s *sweepSite) emulated(settings string, code int, args ...string) (output string, figures map[string]int) {
	s.Helper()
	command, report := s.command(s.program, args...), filepath.Join(s.TempDir(), "report.json")
	for _, setting := range append(strings.Fields(settings), "REPORT="+report) {
		command.Env = append(command.Env, "GPURUN_EMULATOR_"+setting)
	}
	output = s.finish(s.launch(command), code)
	text, err := os.ReadFile(report)
	s.must(err)
	s.must(json.Unmarshal(text, &figures))
	if figures["contexts"] != 0 || figures["leaks"] != 0 {
		s.Errorf("%d contexts and %d leaks are left", figures["contexts"], figures["leaks"])
	}
	return output, figures
}

func (s *sweepSite) emulatedSweep(settings string, code int, out string, flags ...string) (string, map[string]int) {
	s.Helper()
	return s.emulated(settings, code, append([]string{"sweep", "plan.toml", "--out", out}, flags...)...)
}

// afterCheck has the emulator count from the end of each GPU's self-check, whose own calls depend on
// timing. A sweep asks for a GPU's free memory only then.
const afterCheck, pastMark = "MARK=cuMemGetInfo", " after the mark"

const fortyRuns = "seeds = 40\n[base]\ndata = 'tiny.npz'\nhidden = 8\nmax-samples = 40\ntarget-accuracy = 0\n"

func TestGPUSweepHoldsItsGPU(t *testing.T) {
	s := siteWithTwoGPUs(t, fortyRuns)
	_, one := s.emulatedSweep(afterCheck, 0, "one", "--device=cuda", "--jobs=1", "--shard=1/40")
	_, forty := s.emulatedSweep(afterCheck, 0, "forty", "--device=cuda", "--jobs=1")
	if forty["contexts on 0"] != 1 || forty["contexts on 1"] != 0 || forty["modules"] != 1 || forty["streams"+pastMark] != 40*one["streams"+pastMark] {
		t.Errorf("40 runs: %v", forty)
	}
	for _, figures := range []map[string]int{one, forty} {
		// Each free waits, and how much the self-check leaves to be freed varies.
		figures["waits for all streams"+pastMark] -= figures["frees"+pastMark] + figures["frees of pinned memory"+pastMark]
	}
	for _, figure := range []string{"allocations made", "bytes pinned", "waits for all streams"} {
		if late := figure + pastMark; one[figure] == 0 || forty[late] != one[late] {
			t.Errorf("%s: %d for one run, and %d for 40", late, one[late], forty[late])
		}
	}

	_, alone := s.emulated("", 0, "train", "--data=tiny.npz", "--hidden=8", "--max-samples=40", "--target-accuracy=0", "--device=cuda", "--json")
	config := engine.DefaultConfig()
	config.Data = s.path("tiny.npz")
	data, err := dataset.Load(t.Context(), config.Source())
	s.must(err)
	_, dataBytes, err := config.GPUMemory(data)
	s.must(err)
	if got, want := forty["bytes uploaded"+pastMark]-one["bytes uploaded"+pastMark], 39*(alone["bytes uploaded"]-int(dataBytes)); got != want {
		t.Errorf("39 more runs uploaded %d bytes, and need %d without their data", got, want)
	}
}

func TestGPUPaperHoldsItsGPU(t *testing.T) {
	s := siteWithTwoGPUs(t, "")
	_, figures := s.emulated("", 0, "paper", "fig1", "fig2", "--preset=tiny", "--data=tiny.npz", "--target-accuracy=0.5", "--out=out", "--device=cuda:0", "--jobs=1")
	if runs := devicesUsed(s, "out")["cuda:0"]; runs < 2 || figures["contexts on 0"] != 1 || figures["modules"] != 1 {
		t.Errorf("%d runs: %v", runs, figures)
	}
}

func TestGPUSweepOpensOnlyItsOwnGPUs(t *testing.T) {
	s := siteWithTwoGPUs(t, gpuPlan)
	if _, figures := s.emulatedSweep("", 0, "first", "--device=cuda:0"); figures["contexts on 0"] != 1 || figures["contexts on 1"] != 0 {
		t.Errorf("--device cuda:0: %v", figures)
	}
	for _, list := range []string{"cuda:1", "cuda:1,cuda"} {
		output, _ := s.emulatedSweep("BUSY=1", exitFailure, "busy", "--device="+list)
		s.contains(output, "cuda:1: the GPU is busy")
	}
	output, figures := s.emulatedSweep("BUSY=0", 0, "second", "--device=cuda")
	s.contains(output, "passing over a GPU: cuda:0: the GPU is busy")
	if used := devicesUsed(s, "second"); used["cuda:1"] != 12 || figures["refusals of a busy device"] != 1 || figures["contexts on 1"] != 1 {
		t.Errorf("%v, %v", used, figures)
	}
	output, _ = s.emulatedSweep("BUSY=0,1", exitFailure, "none", "--device=cuda")
	s.contains(output, "cuda:0: the GPU is busy")
	s.contains(output, "cuda:1: the GPU is busy")
}

func TestGPUSweepChecksEachGPUFirst(t *testing.T) {
	s := siteWithTwoGPUs(t, gpuPlan)
	for _, list := range []string{"cuda:0", "cuda"} {
		output, _ := s.emulatedSweep("ROOT_ERROR=0.001", exitFailure, list, "--device="+list)
		s.contains(output, "cuda:0 failed its self-check")
		if used := devicesUsed(s, list); len(used) > 0 {
			t.Errorf("--device %s stored wrong results: %v", list, used)
		}
	}
}

func TestGPUSweepOutlivesAFault(t *testing.T) {
	site := siteWithTwoGPUs(t, fortyRuns)
	_, one := site.emulatedSweep(afterCheck, 0, "one", "--device=cuda:0", "--shard=1/40")
	_, forty := site.emulatedSweep(afterCheck, 0, "clean", "--device=cuda:0", "--jobs=1")
	perRun := (forty["synchronisations"+pastMark] - one["synchronisations"+pastMark]) / 39
	// With one job, this is the last wait of the 21st run, whose result is complete by then.
	lastWait := fmt.Sprint("cuStreamSynchronize:", 21*perRun)
	// Others have ended before the last run takes its last stream, since not all forty fit at once.
	lastStream := fmt.Sprint("cuStreamCreate:", forty["streams"+pastMark])
	for _, test := range []struct {
		name, scope, flags, call string
		code                     int
		says                     string
		// want, unless nil, is where the stored results come from.
		want map[string]int
	}{
		{"no other device", "device", "--device=cuda:0 --jobs=1", lastWait, exitFailure, "run the command again", map[string]int{"cuda:0": 20}},
		{"a spare GPU", "device", "--device=cuda --jobs=1", lastWait, 0, "going on with cuda:1, without cuda:0", map[string]int{"cuda:0": 20, "cuda:1": 20}},
		{"the spare is lost too", "process", "--device=cuda --jobs=1", lastWait, exitFailure, "No other device is left", map[string]int{"cuda:0": 20}},
		// Runs in company share any number of their launches, but there are at least two.
		{"one of two", "device", "--device=cuda", "cuLaunchKernel:2", 0, "going on with cuda:", nil},
		{"both", "process", "--device=cuda", lastStream, exitFailure, "run the command again", nil},
	} {
		t.Run(test.name, func(t *testing.T) {
			s := *site
			s.TB = t
			fault := fmt.Sprintf("%s FAULT_SCOPE=%s FAIL=%s:700", afterCheck, test.scope, test.call)
			output, figures := s.emulatedSweep(fault, test.code, test.name, strings.Fields(test.flags)...)
			s.contains(output, test.says)
			s.contains(output, "CUDA error 700")
			used, kept := devicesUsed(&s, test.name), len(s.resultFiles(test.name))
			if test.want != nil && !maps.Equal(used, test.want) || kept == 0 || (kept == 40) != (test.code == 0) || strings.Contains(output, "failed") {
				t.Errorf("results: %v\n%s", used, output)
			}
			if figures["contexts on 0"] != 1 || figures["contexts on 1"] > 1 {
				t.Errorf("a GPU was opened twice: %v", figures)
			}
			if kept < 40 && s.trained(s.sweep(test.name, "--device=cuda:0")) != 40-kept {
				t.Errorf("the next command did not train just the other %d runs", 40-kept)
			}
			s.sameAsClean(test.name)
		})
	}
}

//go:build gpu && unix

package main

import (
	"maps"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"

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

func TestGPUSweepLeavesTheLargestRunsToTheCPU(t *testing.T) {
	s := siteWithTwoGPUs(t, "[base]\ndata = 'tiny.npz'\nmax-samples = 2\nhidden = [8, 60000]")
	s.env = append(s.env, "GPURUN_EMULATOR_MEMORY=4000000")
	s.contains(s.sweep("auto"), "no GPU has the memory")
	if used := devicesUsed(s, "auto"); used["cpu"] != 1 || len(used) != 2 {
		t.Errorf("--device auto: %v", used)
	}
	s.contains(s.finish(s.start("cuda", "--device=cuda"), exitFailure), "1 of 2 runs failed")
}

func TestGPUSweepSpreadsOverTwoDevices(t *testing.T) {
	s := siteWithTwoGPUs(t, gpuPlan)
	s.sweep("clean", "--device=cuda:1", "--jobs=1")
	if used := devicesUsed(s, "clean"); !maps.Equal(used, map[string]int{"cuda:1": 12}) {
		t.Errorf("one GPU: %v", used)
	}
	for _, list := range []string{"cuda:0,cuda:1", "cuda", "auto"} {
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

func TestGPUSweepOutlivesAFault(t *testing.T) {
	s := siteWithTwoGPUs(t, strings.Replace(gpuPlan, "seeds = 3", "seeds = 15", 1))
	faulty := s.sweepCommand("out", "--device=cuda")
	// An illegal address, after which that GPU refuses every call until all its runs have left.
	// So it either recovers or is retired, and the sweep loses few runs both ways.
	faulty.Env = append(faulty.Env, "GPURUN_EMULATOR_FAIL=cuLaunchKernel:5:700")
	s.contains(s.finish(s.launch(faulty), exitFailure), "CUDA error 700")
	kept := len(s.resultFiles("out"))
	if again := s.trained(s.sweep("out", "--device=cuda")); kept < 30 || kept+again != 60 {
		t.Errorf("%d runs were kept, and %d trained afterwards", kept, again)
	}
}

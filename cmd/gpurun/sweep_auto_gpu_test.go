//go:build gpu && unix

package main

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/gpurun/gpurun/sweep"
)

// ballastPlan has 30 short runs, and one of so many samples. The longest run starts first, so with one
// core that keeps the CPU from finishing the rest before a GPU has opened.
func ballastPlan(samples float64) string {
	return fmt.Sprintf("base = {data = 'tiny.npz', hidden = 8, target-accuracy = 0}\n"+
		"grid = [{max-samples = 40, seeds = 30}, {max-samples = %.0f}]\n", samples)
}

// watched is a sweep on one core whose output can be read while it runs.
type watched struct {
	*sweepSite
	process *exec.Cmd
	log     string
	ended   chan struct{}
}

func (s *sweepSite) watch(out string, emulatorSettings ...string) *watched {
	w := &watched{s, s.sweepCommand(out), filepath.Join(s.TempDir(), "log"), make(chan struct{})}
	w.process.Env = append(w.process.Env, "GOMAXPROCS=1")
	for _, setting := range emulatorSettings {
		w.process.Env = append(w.process.Env, "GPURUN_EMULATOR_"+setting)
	}
	log, err := os.Create(w.log)
	s.must(err)
	w.process.Stdout, w.process.Stderr = log, log
	s.must(w.process.Start())
	s.must(log.Close())
	go func() {
		_ = w.process.Wait()
		close(w.ended)
	}()
	return w
}

func (w *watched) output() string {
	text, err := os.ReadFile(w.log)
	w.must(err)
	return string(text)
}

// signalOnce signals the sweep once something has happened, and returns its exit code: -1 if it was
// killed, and 0 if it finished first.
func (w *watched) signalOnce(signal os.Signal, what string, happened func() bool) int {
	w.Helper()
	w.await(what, 10*time.Millisecond, func() bool {
		select {
		case <-w.ended:
			return true
		default:
			return happened()
		}
	})
	_ = w.process.Process.Signal(signal)
	<-w.ended
	return w.process.ProcessState.ExitCode()
}

func TestGPUAutoSweepGoesOnWithoutItsGPUs(t *testing.T) {
	s := siteWithTwoGPUs(t, ballastPlan(1e15))
	for setting, reason := range map[string]string{"BUSY=0,1": "the GPU is busy", "FAIL=cuInit:1:803": "restart the machine"} {
		w := s.watch("out", setting)
		code := w.signalOnce(syscall.SIGTERM, "a note", func() bool { return strings.Contains(w.output(), "using the CPU: ") })
		if s.contains(w.output(), reason); code != exitInterrupted {
			t.Errorf("exit code %d:\n%s", code, w.output())
		}
	}
}

func TestGPUAutoSweepSurvivesKillsAndAFault(t *testing.T) {
	s := siteWithTwoGPUs(t, gpuPlan)
	// How much ballast outlasts the opening of the GPUs depends on the machine.
	for samples := 5e6; !survivesKillsAndAFault(s, fmt.Sprint(samples), samples); samples *= 3 {
		if samples > 1e8 {
			t.Fatal("the CPU always finishes before both GPUs have done any work")
		}
	}
}

// survivesKillsAndAFault returns false if the CPU finished the sweep before all had happened.
func survivesKillsAndAFault(s *sweepSite, out string, samples float64) bool {
	s.write("plan.toml", ballastPlan(samples))
	onBoth := func(least int) func() bool {
		return func() bool {
			if len(s.resultFiles(out)) == 0 {
				return false
			}
			used := devicesUsed(s, out)
			return min(used["cuda:0"], used["cuda:1"]) >= least
		}
	}
	isClaimed := func() bool {
		claims, _ := filepath.Glob(s.path(out, "locks", "*.claim"))
		return len(claims) > 0
	}
	for _, happened := range []func() bool{isClaimed, onBoth(1)} {
		w := s.watch(out)
		if code := w.signalOnce(syscall.SIGKILL, "work on both GPUs", happened); code == 0 || len(s.resultFiles(out)) > 25 {
			return false
		} else if code != -1 {
			s.Fatalf("exit code %d:\n%s", code, w.output())
		}
	}

	kept := len(s.resultFiles(out))
	// Any launch after a GPU's self-check is for runs of the sweep that are under way on it.
	w := s.watch(out, afterCheck, "FAIL=cuLaunchKernel:2:700")
	<-w.ended
	output := w.output()
	if !w.process.ProcessState.Success() || s.trained(output) != 31-kept || strings.Contains(output, "damaged") || strings.Contains(output, "failed:") {
		s.Fatalf("%v, with %d results kept:\n%s", w.process.ProcessState, kept, output)
	}
	rows := s.table(out, sweep.ResultsFile)
	column, devices := slices.Index(rows[0], "device"), map[string]bool{}
	for _, row := range rows[1:] {
		devices[row[column]] = true
	}
	if used := devicesUsed(s, out); len(rows) != 1+31 || len(used) != 3 || !devices["cpu"] || !devices["cuda"] {
		s.Errorf("%d rows, from %v", len(rows)-1, used)
	}
	if !strings.Contains(output, "CUDA error 700") {
		return false
	}
	// Only the fault of a run retires a GPU with these words.
	if strings.Count(output, ", without cuda:") != 1 || strings.Contains(output, "self-check") {
		s.Errorf("the fault did not hit the runs of just one GPU:\n%s", output)
	}
	return true
}

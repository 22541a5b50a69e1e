//go:build linux

package main

import (
	"fmt"
	"os"
	"strings"
	"testing"
	"time"
)

// longPlan has two runs of so many samples. An array of them has two tasks.
func longPlan(samples int) string {
	return fmt.Sprintf("seeds = 2\n[base]\ndata = 'tiny.npz'\ndevice = 'cpu'\nthreads = 1\nhidden = 1000\ncache-threshold = 0.01\ntarget-accuracy = 0\nmax-samples = %d\n", samples)
}

// lastFor writes a plan whose runs each take about so long here.
func (s *sweepSite) lastFor(length time.Duration) {
	const trial = 100_000
	s.write("plan.toml", longPlan(trial))
	began := time.Now()
	s.sweep("trial", "--shard=1/2")
	s.write("plan.toml", longPlan(int(trial*length.Seconds()/time.Since(began).Seconds())))
}

// TestRunOutlastsSlurmsTimeLimit takes some minutes, as Slurm's shortest limit is one.
func TestRunOutlastsSlurmsTimeLimit(t *testing.T) {
	if os.Getenv("GPURUN_TEST_SLURM") == "" {
		t.Skip("needs root and Slurm: make test-slurm-limit")
	}
	s := newSweepSite(t, t.TempDir(), "")
	startSlurm(s)
	s.lastFor(100 * time.Second)
	clean := s.start("clean", "--shard=1/2")
	output := s.sweep("limited", "--shard=1/2", "--slurm", "--", "--partition=open", "--time=1", "--wait")
	_, job, _ := strings.Cut(output, "Submitted job ")
	job, _, _ = strings.Cut(job, ":")
	s.finish(clean, 0)
	s.sameAsClean("limited")
	log := taskLog(s, "limited", job, 0)
	if t.Log(log); strings.Count(log, "requeueing task") < 2 {
		t.Error("the task was not requeued twice")
	}
}

// checkRequeueing sends the warning by hand, to the task whose job number is that of the whole array.
func checkRequeueing(s *sweepSite) {
	s.write("plan.toml", longPlan(1e15))
	job := submitArray(s, "requeued", "2 runs in 2 tasks", "--sbatch=--hold")
	slurmSays(s, "scontrol", "release", job+"_1")
	s.await("a checkpoint", 100*time.Millisecond, func() bool {
		entries, _ := os.ReadDir(s.path("requeued", "checkpoints"))
		return len(entries) > 0
	})
	slurmSays(s, "scancel", "--batch", "--signal=USR1", job+"_1")
	s.await("the requeueing", 200*time.Millisecond, func() bool {
		return strings.Contains(slurmSays(s, "scontrol", "show", "job", job+"_1"), "Restarts=1")
	})
	s.contains(slurmSays(s, "scontrol", "show", "job", job+"_0"), "Restarts=0")
	s.contains(taskLog(s, "requeued", job, 1), "requeueing task "+job+"_1")
	slurmSays(s, "scancel", job)
	awaitEmptyQueue(s)
}

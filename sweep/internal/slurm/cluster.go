package slurm

import (
	"context"
	"os/exec"
	"regexp"
	"strconv"
	"time"
)

// defaultArraySize is Slurm's default MaxArraySize.
const defaultArraySize = 1001

var (
	maxArraySize  = regexp.MustCompile(`(?m)^\s*MaxArraySize\s*=\s*(\d+)`)
	maxArrayTasks = regexp.MustCompile(`(?m)^\s*SchedulerParameters\s*=.*\bmax_array_tasks=(\d+)`)
)

// arrayLimit asks the cluster how many tasks, counted from 0, an array may have.
func arrayLimit(ctx context.Context) int {
	ctx, cancel := context.WithTimeout(ctx, 30*time.Second)
	defer cancel()
	// If this fails for a reason that matters, sbatch will say so.
	config, _ := exec.CommandContext(ctx, "scontrol", "show", "config").Output()
	limit := defaultArraySize
	if match := maxArraySize.FindSubmatch(config); match != nil {
		limit, _ = strconv.Atoi(string(match[1]))
	}
	if match := maxArrayTasks.FindSubmatch(config); match != nil {
		tasks, _ := strconv.Atoi(string(match[1]))
		limit = min(limit, tasks)
	}
	return limit
}

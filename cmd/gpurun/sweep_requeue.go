package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"time"

	"github.com/gpurun/gpurun/sweep"
)

// leastTurn is how long a Slurm task trains before it heeds the warning of its time limit. Under a short
// limit the warning may come at once, and the task would then have nothing to save.
const leastTurn = 10 * time.Second

var errTimeLimit = errors.New("the time limit is near")

// runUntilWarned gives run a context that ends with a warning, and then has Slurm start the task again.
func runUntilWarned(ctx context.Context, warnings <-chan os.Signal, run func(context.Context) (sweep.Progress, error)) error {
	turn, end := context.WithCancelCause(ctx)
	defer end(nil)
	defer time.AfterFunc(leastTurn, func() {
		select {
		case <-warnings:
			end(errTimeLimit)
		case <-turn.Done():
		}
	}).Stop()
	outcome, err := run(turn)
	//nolint:errorlint // an error that is joined to it, such as a full disk, must end the task
	if ctx.Err() != nil || err != context.Canceled || !errors.Is(context.Cause(turn), errTimeLimit) {
		return err
	}
	if outcome.Trained+outcome.ByOthers+outcome.Saved == 0 {
		return fmt.Errorf("%w, and the task has stored neither a result nor a checkpoint, so it is not requeued: submit the sweep again with a longer --time", errTimeLimit)
	}
	// The last task has the whole array's number as its SLURM_JOB_ID.
	task := os.Getenv("SLURM_ARRAY_JOB_ID") + "_" + os.Getenv("SLURM_ARRAY_TASK_ID")
	printNote(fmt.Sprintf("%v: requeueing task %s, which will go on from its checkpoints", errTimeLimit, task))
	output, err := exec.Command("scontrol", "requeue", task).CombinedOutput()
	// Slurm ends a task that it requeues with a signal, which may also end scontrol.
	if exit, ok := errors.AsType[*exec.ExitError](err); err == nil || ok && !exit.Exited() {
		return withExitCode(exitInterrupted, nil)
	}
	return withExitCode(exitInterrupted, fmt.Errorf("task %s could not be requeued (%w: %s): submit the sweep again, and it goes on from its checkpoints",
		task, err, strings.TrimSpace(string(output))))
}

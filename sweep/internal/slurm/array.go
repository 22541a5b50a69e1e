package slurm

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/gpurun/gpurun/sweep/internal/scheduler"
)

// defaultTasks is within the job limits of most accounts. Many runs take about a second, far
// less than Slurm needs to start a task, so each task takes a share of them.
const defaultTasks = 100

// Request is what the user asks of a submission.
type Request struct {
	// Program is the absolute path of gpurun.
	Program string
	// Tasks is the most tasks in the array, or 0 for the default.
	Tasks int
	// Options go to sbatch, and Flags to `gpurun sweep` in each task.
	Options, Flags []string
}

// Array is a job array ready to submit.
type Array struct {
	Tasks int
	// Folder will hold the frozen job, the script and the logs.
	Folder string
	Script string
	job    []byte
	// arguments are those of sbatch.
	arguments []string
	testOnly  bool
}

// NewArray divides the runs among tasks, within the cluster's limit. It writes nothing.
func NewArray(ctx context.Context, s *scheduler.Sweep, runs []*scheduler.Run, request Request) (*Array, error) {
	options, err := parseOptions(request.Options)
	if err != nil {
		return nil, err
	}
	limit := arrayLimit(ctx)
	if limit < 1 {
		return nil, errors.New("this cluster allows no job arrays (its MaxArraySize is 0): run gpurun sweep in an ordinary job, with --shard if there are several")
	}
	job, err := freeze(s.Plans, runs, min(limit, cmp.Or(request.Tasks, defaultTasks)))
	if err != nil {
		return nil, err
	}
	name, text, err := job.encode()
	if err != nil {
		return nil, err
	}
	out, err := filepath.Abs(s.Store.Path())
	if err != nil {
		return nil, err
	}
	a := &Array{Tasks: len(job.Tasks), Folder: filepath.Join(out, "slurm", name), job: text, testOnly: options.testOnly}
	// A path is safe as an argument of sbatch and in the shell's quotes, but not in an #SBATCH line.
	a.arguments = slices.Concat([]string{"--parsable", "--output=" + a.logPattern()}, options.words, []string{a.path("job.sh")})
	a.Script = a.script(slices.Concat([]string{request.Program, "sweep", a.path("job.json"), "--out", out}, request.Flags))
	return a, nil
}

func (a *Array) path(name string) string { return filepath.Join(a.Folder, name) }

// keepsOwnLog is true where Slurm cannot name a log, as a backslash turns its patterns off.
func (a *Array) keepsOwnLog() bool { return strings.Contains(a.Folder, `\`) }

func (a *Array) logPattern() string {
	if a.keepsOwnLog() {
		return os.DevNull
	}
	return strings.ReplaceAll(a.Folder, "%", "%%") + "/%A_%a.log"
}

// script uses exec, so that the signal of a cancellation or time limit reaches gpurun. So does the warning
// before the limit, at which a task requeues itself.
func (a *Array) script(command []string) string {
	submission := "sbatch " + quote(a.arguments)
	var redirection string
	if a.keepsOwnLog() {
		redirection = " >>" + quote([]string{a.Folder}) + `/"${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID.log" 2>&1`
	}
	return fmt.Sprintf(`#!/bin/sh
#SBATCH --job-name=gpurun
#SBATCH --array=0-%d
#SBATCH --nodes=1
#SBATCH --ntasks=1
#SBATCH --signal=B:USR1@60
#SBATCH --requeue
#SBATCH --open-mode=append
exec %s --array-task "$SLURM_ARRAY_TASK_ID"%s

# Submitted as: %s
`, a.Tasks-1, quote(command), redirection, strings.ReplaceAll(submission, "\n", `\n`))
}

var plainWord = regexp.MustCompile(`^[\w./:,=-]+$`)

// quote joins words for the shell. shellquote.Join would let a leading # start a comment.
func quote(words []string) string {
	quoted := slices.Clone(words)
	for i, word := range words {
		if !plainWord.MatchString(word) {
			quoted[i] = "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
		}
	}
	return strings.Join(quoted, " ")
}

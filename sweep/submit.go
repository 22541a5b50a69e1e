package sweep

import (
	"cmp"
	"context"
	"fmt"
	"os/exec"
	"path/filepath"

	"github.com/gpurun/gpurun/sweep/internal/slurm"
)

// Slurm says how to submit a sweep as a job array.
type Slurm struct {
	// Program is the gpurun that the tasks run: its absolute path on the nodes, or a name to look
	// for on the PATH here. Empty is "gpurun".
	Program string
	// Tasks is the most tasks in the array, among which the runs are shared. 0 is 100.
	Tasks int
	// Sbatch holds more arguments for sbatch, such as "--partition=gpu".
	Sbatch []string
	// DryRun works out the job, and neither writes nor submits anything.
	DryRun bool
}

// Check refuses what [Sweep.Submit] would, such as arguments of sbatch that undo the array.
func (s Slurm) Check() error {
	if s.Tasks < 0 {
		return fmt.Errorf("sweep: Tasks must be at least 1, or 0 for the default, not %d", s.Tasks)
	}
	return slurm.CheckOptions(s.Sbatch)
}

func (s Slurm) program() (string, error) {
	// Only the nodes need to have it.
	if filepath.IsAbs(s.Program) {
		return s.Program, nil
	}
	path, err := exec.LookPath(cmp.Or(s.Program, "gpurun"))
	if err != nil {
		return "", fmt.Errorf("sweep: the tasks need the gpurun command, so put it on the PATH or set Slurm.Program: %w", err)
	}
	return filepath.Abs(path)
}

// Submission is a job array.
type Submission struct {
	// Job is Slurm's ID for it. It is empty after a dry run.
	Job string
	// Done counts the sweep's runs that need no training, and Runs those that the Tasks share.
	// If Runs is 0, nothing was submitted.
	Done, Runs, Tasks int
	// Folder holds the frozen plans, the script and the logs.
	Folder string
	Script string
}

// Submit hands the pending runs to sbatch as one job array, and waits for it only under --wait.
// The plans are frozen, so their files may be edited at once. Each task runs with the sweep's
// [Options].
func (s *Sweep) Submit(ctx context.Context, how Slurm) (Submission, error) {
	if err := how.Check(); err != nil {
		return Submission{}, err
	}
	if !how.DryRun {
		if err := s.recordPlans(); err != nil {
			return Submission{}, err
		}
	}
	s.noteRevisions()
	pending, err := s.whole.Pending(s.runs, s.options.forScheduler())
	if err == nil && !how.DryRun {
		err = s.whole.WriteTables(pending, s.options.note)
	}
	if err != nil {
		return Submission{}, err
	}
	submission := Submission{Done: len(s.runs) - len(pending), Runs: len(pending)}
	if len(pending) == 0 {
		return submission, nil
	}
	program, err := how.program()
	if err != nil {
		return Submission{}, err
	}
	array, err := slurm.NewArray(ctx, s.whole, pending, slurm.Request{Program: program, Tasks: how.Tasks, Options: how.Sbatch, Flags: s.options.taskFlags()})
	if err != nil {
		return Submission{}, err
	}
	submission.Tasks, submission.Folder, submission.Script = array.Tasks, array.Folder, array.Script
	if !how.DryRun {
		submission.Job, err = array.Submit(ctx, s.options.note)
	}
	return submission, err
}

// OpenTask is [Open] for one task of a submitted array, counted from 0. The job file is the
// job.json in the submission's folder. It is an error if the runs' data has changed since.
func OpenTask(ctx context.Context, dir string, options Options, jobFile string, task int) (*Sweep, error) {
	plans, ids, err := slurm.ReadTask(jobFile, task)
	if err != nil {
		return nil, exportPlanError(err)
	}
	s, err := open(ctx, dir, options, plans)
	if err != nil {
		return nil, err
	}
	if s.runs, err = s.whole.Find(ids); err != nil {
		return nil, err
	}
	s.isTask = true
	return s, nil
}

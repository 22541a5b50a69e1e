package main

import (
	"context"
	"errors"
	"os"

	"github.com/gpurun/gpurun/sweep"
)

func init() { register("sweep", "Run a plan of many trainings.", &sweepCommand{}) }

type sweepCommand struct {
	Plan          string   `arg:"" placeholder:"FILE.toml" help:"The plan."`
	SbatchOptions []string `arg:"" optional:"" name:"sbatch-options" help:"After --, with --slurm: options for sbatch."`
	sweepFlags
	Task *int `name:"array-task" hidden:"" help:"Run this task of the frozen job that is given in place of a plan."`
	// Name is for the Python package, whose plans are temporary files.
	Name string `name:"plan-name" hidden:"" help:"Give the plan this name, and start its paths from the working folder."`
}

func (*sweepCommand) Help() string {
	return `A plan is a TOML file whose keys are the flags of train. Each list is an axis:

  seeds = 3
  [[grid]]
  hidden = [100, 1000]
  mask = ["none", "subnet"]

The figures go to DIR/results.csv and DIR/summary.csv. The same command again does only what is missing.

With best = "plastic" a grid is a search: runs that cannot have the least energy are stopped, and the winners go to DIR/best.csv.

  gpurun sweep plan.toml --out results
  gpurun sweep plan.toml --out results --slurm -- --partition=gpu --gres=gpu:1 --time=1:00:00`
}

func (c *sweepCommand) Run(ctx context.Context) error {
	if len(c.SbatchOptions) > 0 && !c.Slurm {
		return usageErrorf("unexpected argument %q: a sweep takes one plan, and options for sbatch only with --slurm", c.SbatchOptions[0])
	}
	c.sbatchWords = c.SbatchOptions
	if c.Task != nil {
		return c.runTask(ctx)
	}
	if err := c.check(); err != nil {
		return err
	}
	p, err := c.readPlan()
	if err != nil {
		return asUsage(err)
	}
	return c.perform(ctx, p)
}

func (c *sweepCommand) readPlan() (*sweep.Plan, error) {
	if c.Name == "" {
		return sweep.ReadPlan(c.Plan)
	}
	text, err := os.ReadFile(c.Plan)
	if err != nil {
		return nil, err
	}
	return sweep.ParsePlan(c.Name, string(text))
}

func (c *sweepCommand) runTask(ctx context.Context) error {
	display, warnings := newSweepDisplay(), timeLimitWarnings()
	s, err := sweep.OpenTask(ctx, c.Out, c.options(display), c.Plan, *c.Task)
	display.endBar()
	if err != nil {
		return asUsage(err)
	}
	return runUntilWarned(ctx, warnings, func(ctx context.Context) (sweep.Progress, error) { return c.run(ctx, s, display) })
}

// asUsage gives a mistake in a plan the exit code of one on the command line.
func asUsage(err error) error {
	if errors.As(err, new(*sweep.PlanError)) {
		return withExitCode(exitUsage, err)
	}
	return err
}

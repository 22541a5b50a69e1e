package main

import (
	"fmt"
	"os"
	"strconv"
	"strings"

	"github.com/dustin/go-humanize"
	"github.com/kballard/go-shellquote"

	"github.com/gpurun/gpurun/sweep"
)

// sweepFlags are the flags of every subcommand that runs plans.
type sweepFlags struct {
	Out      string    `required:"" placeholder:"DIR" help:"The folder for the results. What it already holds is not run again."`
	DryRun   bool      `help:"List the runs, or with --slurm show the script, and write nothing."`
	Shard    shardFlag `placeholder:"I/N" help:"Run only part I of N, counted from 1."`
	FailFast bool      `help:"Stop at the first run that fails."`

	RepeatOutdated bool `help:"Train again the runs whose result is of an older revision of the model. The old results are kept."`

	Device  string   `group:"Hardware" placeholder:"LIST" help:"auto (the CPU and all GPUs together), cpu, cuda (all GPUs), reference, or a list such as cuda:0,cpu."`
	Jobs    int      `group:"Hardware" short:"j" placeholder:"J" help:"Most runs at once (one for each CPU, and as many as fill each GPU)."`
	Threads int      `group:"Hardware" placeholder:"N" help:"Most CPU threads for each run (its share of the CPUs)."`
	Memory  sizeFlag `group:"Hardware" placeholder:"SIZE" help:"Memory that the runs may take together, such as 8GB (80% of what there is)."`

	Slurm  bool     `group:"Slurm" help:"Submit the missing runs as a job array."`
	Sbatch []string `group:"Slurm" sep:"none" placeholder:"OPTIONS" help:"Options for sbatch, as in --sbatch='--partition=gpu --time=60'."`
	Tasks  int      `group:"Slurm" placeholder:"N" help:"Most tasks in the array, among which the runs are shared (100)."`

	// sbatchWords are more options for sbatch, which the shell has already split.
	sbatchWords []string
}

// shardFlag is I/N. Its zero value is the whole.
type shardFlag struct{ part, parts int }

func (s *shardFlag) UnmarshalText(text []byte) error {
	part, parts, _ := strings.Cut(string(text), "/")
	var partErr, partsErr error
	s.part, partErr = strconv.Atoi(part)
	s.parts, partsErr = strconv.Atoi(parts)
	if partErr != nil || partsErr != nil || s.part < 1 || s.part > s.parts {
		return fmt.Errorf("%q should be I/N with I from 1 to N, such as 2/3", text)
	}
	return nil
}

// sizeFlag is a number of bytes.
type sizeFlag uint64

func (s *sizeFlag) UnmarshalText(text []byte) error {
	size, err := humanize.ParseBytes(string(text))
	// A bare number is megabytes to Slurm and gigabytes to many people.
	if _, bareErr := strconv.ParseFloat(string(text), 64); err != nil || size == 0 || bareErr == nil {
		return fmt.Errorf("%q should be a size with its unit, such as 8GB or 500MiB", text)
	}
	*s = sizeFlag(size)
	return nil
}

func (f *sweepFlags) check() error {
	for _, count := range []struct {
		flag  string
		value int
	}{{"jobs", f.Jobs}, {"threads", f.Threads}, {"tasks", f.Tasks}} {
		if count.value < 0 {
			return usageErrorf("--%s must be at least 1, not %d", count.flag, count.value)
		}
	}
	if f.Out == "" {
		return usageErrorf("--out must name a folder")
	}
	if !f.Slurm && (len(f.Sbatch) > 0 || f.Tasks > 0) {
		return usageErrorf("--sbatch and --tasks have no effect without --slurm")
	}
	if info, err := os.Stat(f.Out); err == nil && !info.IsDir() {
		return usageErrorf("--out %s is a file: name a folder", f.Out)
	}
	_, err := f.slurm()
	return err
}

func (f *sweepFlags) slurm() (sweep.Slurm, error) {
	how := sweep.Slurm{Tasks: f.Tasks, DryRun: f.DryRun}
	for _, options := range f.Sbatch {
		words, err := shellquote.Split(options)
		if err != nil {
			return how, usageErrorf("--sbatch %q: %w", options, err)
		}
		how.Sbatch = append(how.Sbatch, words...)
	}
	how.Sbatch = append(how.Sbatch, f.sbatchWords...)
	if err := how.Check(); err != nil {
		return how, withExitCode(exitUsage, err)
	}
	return how, nil
}

func (f *sweepFlags) options(display *sweepDisplay) sweep.Options {
	return sweep.Options{
		Device: f.Device, Jobs: f.Jobs, Threads: f.Threads, Memory: uint64(f.Memory), FailFast: f.FailFast,
		RepeatOutdated: f.RepeatOutdated, Note: display.note, Progress: display.progress, Download: display.download,
	}
}

package sweep_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gpurun/gpurun/sweep"
)

func parse(t *testing.T, name, keys string) *sweep.Plan {
	t.Helper()
	p, err := sweep.ParsePlan(name, "[base]\ndevice = 'cpu'\nmax-samples = 1\n"+keys)
	must(t, err)
	return p
}

func open(t *testing.T, dir string, options sweep.Options, plans ...*sweep.Plan) *sweep.Sweep {
	t.Helper()
	s, err := sweep.Open(t.Context(), dir, options, plans...)
	must(t, err)
	return s
}

func errorOf[T any](_ T, err error) error { return err }

func tableError(t *testing.T, name string) error {
	t.Helper()
	dir := t.TempDir()
	must(t, os.Mkdir(filepath.Join(dir, "runs"), 0o777))
	_, _, err := sweep.ReadTable(dir, name)
	return err
}

func TestMisuseIsRefused(t *testing.T) {
	t.Setenv("PATH", t.TempDir())
	ctx, dir, p := t.Context(), filepath.Join(t.TempDir(), "out"), parse(t, "p", "")
	s := open(t, dir, sweep.Options{}, p)
	for want, err := range map[string]error{
		"needs a name":        errorOf(sweep.ParsePlan("", "seeds = 1")),
		"needs a plan":        errorOf(sweep.Open(ctx, dir, sweep.Options{})),
		"name of a folder":    errorOf(sweep.Open(ctx, "", sweep.Options{}, p)),
		"must come from":      errorOf(sweep.Open(ctx, dir, sweep.Options{}, new(sweep.Plan))),
		"Jobs must be":        errorOf(sweep.Open(ctx, dir, sweep.Options{Jobs: -1}, p)),
		"Threads must be":     errorOf(sweep.Open(ctx, dir, sweep.Options{Threads: -1}, p)),
		"--device must be":    errorOf(sweep.Open(ctx, dir, sweep.Options{Device: "gpu"}, p)),
		"no shard 0 of 2":     errorOf(s.Shard(0, 2)),
		"no shard 3 of 2":     errorOf(s.Shard(3, 2)),
		"that Open was not":   errorOf(s.List(parse(t, "other", ""))),
		"Tasks must be":       errorOf(s.Submit(ctx, sweep.Slurm{Tasks: -1})),
		"--array":             errorOf(s.Submit(ctx, sweep.Slurm{Sbatch: []string{"--array=1-3"}})),
		"set Slurm.Program":   errorOf(s.Submit(ctx, sweep.Slurm{DryRun: true})),
		"cannot read the job": errorOf(sweep.OpenTask(ctx, dir, sweep.Options{}, "absent.json", 0)),
		"has no table":        tableError(t, "runs.csv"),
		"holds no sweep":      errorOf(sweep.ReadStatus(dir)),
	} {
		if !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if _, err := os.Stat(dir); err == nil {
		t.Error("the folder was made")
	}
}

func TestMistakeInAPlanHasItsLine(t *testing.T) {
	for line, err := range map[int]error{
		2: errorOf(sweep.ParsePlan("p", "[base]\nhiden = 5")),
		4: errorOf(sweep.Open(t.Context(), t.TempDir(), sweep.Options{}, parse(t, "p", "init = 'absent.npz'"))),
	} {
		mistake, ok := errors.AsType[*sweep.PlanError](err)
		if !ok || mistake.File != "p" || mistake.Line != line || err.Error() != fmt.Sprintf("p:%d: %s", line, mistake.Problem) {
			t.Errorf("got %#v, want line %d", err, line)
		}
	}
}

func TestPlansShareRunsAndAreListedApart(t *testing.T) {
	first, second := parse(t, "first", "hidden = [3, 1]"), parse(t, "second", "hidden = [2, 3]")
	s := open(t, t.TempDir(), sweep.Options{}, first, second)
	outcome, err := s.Run(t.Context())
	if err != nil || outcome != (sweep.Progress{Total: 3, Trained: 3, Share: 1}) {
		t.Errorf("%+v, %v", outcome, err)
	}
	largest, err := s.Shard(1, 3)
	must(t, err)
	for _, test := range []struct {
		sweep *sweep.Sweep
		only  *sweep.Plan
		want  string
	}{{s, nil, "[3 1 2]"}, {s, second, "[2 3]"}, {largest, second, "[3]"}} {
		entries, err := test.sweep.List(test.only)
		must(t, err)
		var sizes []int
		for _, entry := range entries {
			sizes = append(sizes, entry.Result.Config.Hidden)
		}
		if fmt.Sprint(sizes) != test.want {
			t.Errorf("listed %v, want %s", sizes, test.want)
		}
	}
}

func TestFailedRunsAreToldFromOtherErrors(t *testing.T) {
	dir, p := t.TempDir(), parse(t, "p", "hidden = 1")
	outcome, err := open(t, dir, sweep.Options{Memory: 1}, p).Run(t.Context())
	status, _ := sweep.ReadStatus(dir)
	if !errors.Is(err, sweep.ErrRunsFailed) || outcome.Failed != 1 || len(status.Failures) != 1 || !strings.HasPrefix(status.Failures[0].Flags, "--hidden 1 ") {
		t.Errorf("%v, %+v, %+v", err, outcome, status)
	}
	if _, err := open(t, dir, sweep.Options{Device: "cuda:999"}, p).Run(t.Context()); err == nil || errors.Is(err, sweep.ErrRunsFailed) {
		t.Errorf("an absent device gave %v", err)
	}
}

func TestTasksRunTheGivenProgramWithTheOptions(t *testing.T) {
	t.Setenv("PATH", t.TempDir())
	dir, program := filepath.Join(t.TempDir(), "out"), filepath.Join(t.TempDir(), "gpurun")
	s := open(t, dir, sweep.Options{Jobs: 2, RepeatOutdated: true}, parse(t, "p", "seeds = 5"))
	array, err := s.Submit(t.Context(), sweep.Slurm{Program: program, Tasks: 2, DryRun: true})
	must(t, err)
	if array.Job != "" || array.Runs != 5 || array.Tasks != 2 || !strings.Contains(array.Script, program) || !strings.Contains(array.Script, " --jobs=2 --repeat-outdated ") {
		t.Errorf("%+v", array)
	}
	if _, err := os.Stat(dir); err == nil {
		t.Error("a dry run made the folder")
	}
}

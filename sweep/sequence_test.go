//go:build unix

package sweep_test

import (
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/internal/files/arrays"
	"github.com/gpurun/gpurun/internal/files/atomicfile"
	"github.com/gpurun/gpurun/sweep"
)

// writeSet writes samples of two inputs, with alternating labels.
func writeSet(t *testing.T, path string, inputs ...float32) {
	samples := len(inputs) / 2
	labels := make([]int64, samples)
	for i := range labels {
		labels[i] = int64(i % 2)
	}
	must(t, atomicfile.Write(path, func(w io.Writer) error {
		return arrays.WriteNPZ(w, arrays.Of("x_train", inputs, samples, 2), arrays.Of("y_train", labels),
			arrays.Of("x_test", inputs, samples, 2), arrays.Of("y_test", labels))
	}))
}

func TestAListOfDataSetsIsFoundFromAnyFolder(t *testing.T) {
	const folder, list = `it's "a, b" $(x)`, "a.npz,../b.npz"
	root := t.TempDir()
	t.Chdir(root)
	t.Setenv("PATH", root)
	must(t, os.WriteFile("sbatch", []byte("#!/bin/sh\necho 42\n"), 0o755))
	must(t, os.Mkdir(folder, 0o777))
	// The two differ in their default scale and limit, so the resolved settings have neither.
	writeSet(t, filepath.Join(folder, "a.npz"), 200, 0, 0, 100)
	writeSet(t, "b.npz", 0.5, 1, 1, 0, 0, 1)
	planFile, out := filepath.Join(folder, "plan.toml"), filepath.Join(root, "out")
	must(t, os.WriteFile(planFile, []byte("base = {device = 'cpu', hidden = 3, sequence = '"+list+"'}"), 0o666))
	p, err := sweep.ReadPlan(planFile)
	must(t, err)
	job, err := open(t, out, sweep.Options{}, p).Submit(t.Context(), sweep.Slurm{Program: "/bin/gpurun"})
	must(t, err)

	t.Chdir(t.TempDir())
	openTask := func() (*sweep.Sweep, error) {
		return sweep.OpenTask(t.Context(), out, sweep.Options{}, filepath.Join(job.Folder, "job.json"), 0)
	}
	task, err := openTask()
	must(t, err)
	must(t, errorOf(task.Run(t.Context())))
	results, err := sweep.Read(out)
	must(t, err)
	if len(results) != 1 || results[0].Config.Sequence != list || results[0].Samples != 30*(2+3) || len(results[0].Tasks) != 2 {
		t.Fatalf("%+v", results)
	}
	again, err := engine.Train(t.Context(), results[0].Config)
	must(t, err)
	if diff := cmp.Diff(results[0], *again, cmpopts.EquateNaNs(), cmpopts.IgnoreFields(engine.Result{}, "Seconds", "Config")); diff != "" {
		t.Errorf("-stored +trained again:\n%s", diff)
	}

	writeSet(t, filepath.Join(root, "b.npz"), 0.25, 1, 1, 0, 0, 1)
	if _, err := openTask(); err == nil || !strings.Contains(err.Error(), "no longer those submitted") {
		t.Errorf("a task whose second data set has changed gave %v", err)
	}
}

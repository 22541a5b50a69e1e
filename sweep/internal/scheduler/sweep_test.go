package scheduler

import (
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/gpurun/gpurun/internal/files/arrays"
	"github.com/gpurun/gpurun/internal/files/atomicfile"
	"github.com/gpurun/gpurun/sweep/internal/plan"
)

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// tryOpen reads plans as if they lay in dir, with their results in a folder beside them.
func tryOpen(t testing.TB, dir string, texts ...string) (*Sweep, error) {
	t.Helper()
	var plans []*plan.Plan
	for _, text := range texts {
		p, err := plan.Parse(plan.Source{Name: "p.toml", Folder: dir, Text: text})
		must(t, err)
		plans = append(plans, p)
	}
	return Open(t.Context(), filepath.Join(dir, "out"), plans, nil)
}

func open(t testing.TB, dir string, texts ...string) *Sweep {
	t.Helper()
	b, err := tryOpen(t, dir, texts...)
	must(t, err)
	return b
}

func writeNPZ(t testing.TB, path string, content ...arrays.Array) {
	must(t, atomicfile.Write(path, func(w io.Writer) error { return arrays.WriteNPZ(w, content...) }))
}

// writeData writes two samples of two inputs, one of which is given.
func writeData(t testing.TB, path string, value uint8) {
	x, y := []uint8{value, 0, 0, 200}, []int64{0, 1}
	writeNPZ(t, path, arrays.Of("x_train", x, 2, 2), arrays.Of("y_train", y), arrays.Of("x_test", x, 2, 2), arrays.Of("y_test", y))
}

// writeWeights writes a network of one hidden unit for that data.
func writeWeights(t testing.TB, path string, weight float32) {
	writeNPZ(t, path, arrays.Of("w1", []float32{weight, 0, 0}, 1, 3), arrays.Of("w2", make([]float32, 4), 2, 2))
}

func TestWhichRunsAreEqual(t *testing.T) {
	dir := t.TempDir()
	for name, value := range map[string]uint8{"a": 100, "copy": 100, "b": 101} {
		writeData(t, filepath.Join(dir, name+".npz"), value)
		writeWeights(t, filepath.Join(dir, name+"-w.npz"), float32(value))
		w1, w2 := arrays.Of("w1", []float32{100, 0, 0}, 1, 3), arrays.Of("w2", make([]float32, 4), 2, 2)
		writeNPZ(t, filepath.Join(dir, name+"-b.npz"), w1, w2, arrays.Of("b2", []float32{float32(value), 1}, 2, 1))
		writeNPZ(t, filepath.Join(dir, name+"-deep.npz"), w1, w2, arrays.Of("w3", []float32{float32(value), 1, 2, 3, 4, 5}, 2, 3))
		must(t, atomicfile.Write(filepath.Join(dir, name+".npy"), func(w io.Writer) error {
			return arrays.WriteNPY(w, arrays.Of("", []int64{0, int64(value % 2)}))
		}))
	}
	for grid, want := range map[string]int{
		"lr = [0.01, '0.01', '1e-2,0.010']":                1,
		"lr = ['0.01,0.02', '0.02,0.01']":                  2,
		"alpha = ['0.5,2', '2, 0.5']":                      1,
		"mask = ['none', 'subnet']\nplastic = [5, 6]":      3,
		"mask = 'subnet'\nhidden = 5\nplastic = [5, 6]":    1,
		"mask = 'synapse'\nmask-fraction = [0.5, '0.5,1']": 1,
		"mask = 'synapse'\npaths = [10, 20]":               2,
		"max-samples = 60\n[[grid]]":                       1,
		"input-scale = 0.00392156862745098\n[[grid]]":      1,
		"seed = [1, 2, 1]":                                 2,
		"data = ['a.npz', './copy.npz']":                   1,
		"data = ['a.npz', 'b.npz']":                        2,
		"init = ['a-w.npz', 'copy-w.npz']":                 1,
		"init = ['a-w.npz', 'b-w.npz']":                    2,
		"order = ['a.npy', 'copy.npy']":                    1,
		"order = ['a.npy', 'b.npy']":                       2,

		"widths = '7,7'\n[[grid]]\nhidden = 7\ndepth = 2":                                   1,
		"widths = ['100', '']":                                                              1,
		"widths = ['7,8', '8,7', '7,8,8']":                                                  3,
		"init = ['a-w.npz', 'a-b.npz', 'b-b.npz']":                                          1,
		"init = ['a-w.npz', 'a-b.npz', 'b-b.npz', 'copy-b.npz']\nfeedback = 'random'":       3,
		"init = ['a-deep.npz', 'b-deep.npz', 'copy-deep.npz']":                              2,
		"sequence = ['a.npz,b.npz', './copy.npz, b.npz']":                                   1,
		"sequence = ['a.npz,b.npz', 'b.npz,a.npz', 'a.npz,a.npz', 'a.npz,a.npz,a.npz', '']": 5,
		"sequence = 'a.npz,b.npz'\ndata = ['absent', 'b.npz']":                              1,
		"sequence = ['permuted:2', 'permuted:02']":                                          1,
		"sequence = ['permuted:2', 'permuted:3', 'split:2']\ndata = ['a.npz', 'b.npz']":     6,
	} {
		if b := open(t, dir, "[base]\ndata = 'a.npz'\n[[grid]]\n"+grid); len(b.Runs) != want {
			t.Errorf("%s\ngave %d runs, want %d", grid, len(b.Runs), want)
		}
	}
	if runs := open(t, dir, "[base]\ndata = ['a.npz', 'copy.npz']\n[[grid]]\n[[grid]]\ndata = 'copy.npz'\nlazy = true").Runs; runs[0].data != runs[1].data {
		t.Error("equal data is held twice")
	}
	runs := open(t, dir, "[base]\ndata = 'a.npz'\nsequence = ['', 'b.npz,copy.npz', 'a.npz,b.npz']").Runs
	if a, ba, ab := runs[0].data, runs[1].data.Sets(), runs[2].data.Sets(); ba[1] != a || ab[0] != a || ab[1] != ba[0] {
		t.Error("a set of a list is held twice")
	}
}

func TestFilesAreCheckedBeforeAnythingRuns(t *testing.T) {
	dir := t.TempDir()
	writeData(t, filepath.Join(dir, "a.npz"), 100)
	writeWeights(t, filepath.Join(dir, "w.npz"), 1)
	for keys, want := range map[string]string{
		"validation = 'v'\nvalidation-fraction = 0.1": "p.toml:6: validation-fraction cannot be combined with validation",
		"data = 'absent.npz'":                         "p.toml:5: data: ",
		"order = 'absent.npy'":                        "p.toml:5: order: ",
		"lazy = true\ninit = 'a.npz'":                 "p.toml:6: init: ",
		"init = 'w.npz'\nhidden = 5":                  "p.toml:6: hidden is 5, but",
		"lazy = true\nsequence = 'a.npz,absent.npz'":  "p.toml:6: task 2 of sequence: ",
		"lazy = true\nsequence = 'a.npz,mnist'":       "p.toml:6: sequence needs data sets of one shape",
		"lazy = true\nsequence = 'split:3'":           "p.toml:6: sequence ",
		"mask = 'synapse'\ndepth = 2":                 "p.toml:",
	} {
		_, err := tryOpen(t, dir, "[base]\ndata = 'a.npz'\n[[grid]]\n[[grid]]\n"+keys)
		if !errors.As(err, new(*plan.Error)) || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%s gave %v, want %s", keys, err, want)
		}
	}
	if _, err := os.Stat(filepath.Join(dir, "out")); err == nil {
		t.Error("the folder was made")
	}
}

func TestChangedFileFailsItsRuns(t *testing.T) {
	dir := t.TempDir()
	writeData(t, filepath.Join(dir, "a.npz"), 100)
	writeWeights(t, filepath.Join(dir, "w.npz"), 1)
	const text = "[base]\ndata = 'a.npz'\ninit = 'w.npz'"
	b := open(t, dir, text)
	writeWeights(t, filepath.Join(dir, "w.npz"), 2)
	must(t, os.Chtimes(filepath.Join(dir, "w.npz"), b.Runs[0].files[0].info.ModTime(), b.Runs[0].files[0].info.ModTime().Add(5e9)))
	if outcome, err := b.Execute(t.Context(), b.Runs, Options{Devices: "cpu"}); outcome.Failed != 1 {
		t.Errorf("%+v, %v", outcome, err)
	}
	if _, err := open(t, dir, text).Find(IDs(b.Runs)); !errors.Is(err, errChanged) {
		t.Errorf("the submitted runs were looked for with %v", err)
	}
}

func TestPlansShareRuns(t *testing.T) {
	fakeTraining(t, nil)
	b := open(t, t.TempDir(), "base.hidden = [3, 1, 2]", "base.hidden = [4, 2, 3]")
	outcome, err := b.Execute(t.Context(), slices.Delete(slices.Clone(b.Runs), 2, 3), Options{Devices: "cpu"})
	must(t, err)
	records, err := b.Records(b.RunsOf(b.Plans[1]), nil)
	must(t, err)
	if len(b.Runs) != 4 || outcome.Trained != 3 || len(records) != 3 || records[0].Config.Hidden != 4 || records[1] != nil || records[2].Config.Hidden != 3 {
		t.Errorf("%d runs, %+v, %d records", len(b.Runs), outcome, len(records))
	}
}

func TestShardsCoverTheRunsEvenly(t *testing.T) {
	runs := open(t, t.TempDir(), "seeds = 2\nbase.max-samples = {from = 10, to = 300, step = 10}").Runs
	backwards := slices.Clone(runs)
	slices.Reverse(backwards)
	for _, parts := range []int{1, 3, 7, 1000} {
		var all []string
		var work []float64
		for part := 1; part <= parts; part++ {
			shard := Shard(runs, part, parts)
			if !slices.Equal(shard, Shard(backwards, part, parts)) {
				t.Fatal("a shard depends on the order of the plan")
			}
			all, work = append(all, IDs(shard)...), append(work, 0)
			for _, run := range shard {
				work[part-1] += run.guess.Work
			}
		}
		if !slices.Equal(slices.Sorted(slices.Values(all)), slices.Sorted(slices.Values(IDs(runs)))) {
			t.Errorf("%d shards do not hold each run once", parts)
		}
		if parts < len(runs) && slices.Max(work) > 1.1*slices.Min(work) {
			t.Errorf("%d shards have the work %v", parts, work)
		}
	}
}

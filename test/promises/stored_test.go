//go:build unix

package promises_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"image/png"
	"maps"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/gpurun/gpurun/sweep"
)

func TestStoredFilesOpenWhole(t *testing.T) {
	t.Parallel()
	if *record != "" {
		recordFiles(t, filepath.Join(releasesFolder, *record, "files"))
	}
	forEachRelease(t, func(t *testing.T, folder string) {
		for name, test := range map[string]func(workspace){
			"resume": resumes, "read": reads, "status": keepsStatus, "failed": retriesFailure, "slurm": runsFrozenJob,
			"examples": keepsExamples, "weights": opensWeights, "plots": keepsPlots,
		} {
			t.Run(name, func(t *testing.T) {
				w := newWorkspace(t)
				copyReplacing(filepath.Join(folder, "files"), w.dir, folderMark, w.dir, programMark, program())
				test(w)
			})
		}
	})
}

// runs returns the text of each result file. A run trained again would differ in its seconds.
func (w workspace) runs() map[string]string {
	texts := map[string]string{}
	for _, name := range w.glob("out/runs/*") {
		texts[name] = string(w.read(name))
	}
	return texts
}

// newRuns counts the results that were added since before, of which none may have changed.
func (w workspace) newRuns(before map[string]string) int {
	w.t.Helper()
	now := w.runs()
	for name, text := range before {
		if now[name] != text {
			w.t.Errorf("%s was replaced or removed", name)
		}
	}
	return len(now) - len(before)
}

// sameCells compares a table with an earlier one, in the columns named or else in all of those.
func (w workspace) sameCells(name string, want []map[string]string, columns ...string) {
	w.t.Helper()
	got := w.table(name)
	if len(got) != len(want) {
		w.t.Fatalf("%s has %d rows, and had %d", name, len(got), len(want))
	}
	for i := range want {
		for column, was := range want[i] {
			// Only figures worked out over seeds may differ, in the last digits of a float64.
			averaged := strings.HasSuffix(column, "_mean") || strings.HasSuffix(column, "_std") || column == "y"
			is, present := got[i][column]
			if (columns == nil || slices.Contains(columns, column)) && (!present || is != was && (!averaged || !nearlySame(is, was))) {
				w.t.Errorf("%s, row %d: %s is %q, and was %q", name, i+1, column, is, was)
			}
		}
	}
}

func nearlySame(a, b string) bool {
	x, errX := strconv.ParseFloat(a, 64)
	y, errY := strconv.ParseFloat(b, 64)
	return errX == nil && errY == nil && math.Abs(x-y) <= 1e-12*math.Abs(y)
}

func (w workspace) sameValues(what string, got, want object) {
	w.t.Helper()
	now := leaves(got)
	for path, was := range leaves(want) {
		if is, present := now[path]; !present || is != was {
			w.t.Errorf("%s: %s is %v, and was %v", what, path, is, was)
		}
	}
}

func resumes(w workspace) {
	before, results, summary := w.runs(), w.table("out/results.csv"), w.table("out/summary.csv")
	check(os.Remove(w.path("out/results.csv")))
	check(os.Remove(w.path("out/summary.csv")))
	w.run("sweep rules.toml --out out")
	w.run("sweep files.toml --out out")
	if added := w.newRuns(before); added != 0 {
		w.t.Fatalf("%d runs were trained again: their identities have changed", added)
	}
	w.sameCells("out/results.csv", results)
	w.sameCells("out/summary.csv", summary)
}

func reads(w workspace) {
	results, err := sweep.Read(w.path("out"))
	rows := w.table("out/results.csv")
	if err != nil || len(results) != len(rows) {
		w.t.Fatalf("read %d of %d results: %v", len(results), len(rows), err)
	}
	for i, result := range results {
		name := "out/" + rows[i]["file"]
		stored := decode(w.read(name))
		config := stored["config"].(object)
		if got := float64(result.Revision); got != revisionOf(stored) {
			w.t.Errorf("%s is read as revision %g", name, got)
		}
		// A Result has no place for these, and its settings are compared as a program sees them.
		for _, key := range []string{"id", "group", "crc32", "version", "config"} {
			delete(stored, key)
		}
		w.sameValues(name, decode(must(json.Marshal(result))), stored)

		fields := object{"data-checksum": result.DataChecksum}
		for field, value := range reflect.ValueOf(result.Config).Fields() {
			if field.IsExported() {
				fields[field.Tag.Get("name")] = value.Interface()
			}
		}
		maps.DeleteFunc(config, func(_ string, value any) bool { return value == nil })
		w.sameValues(name, decode(must(json.Marshal(fields))), config)
	}
}

// revisionOf reads a result's JSON. Those from before there was such a key are of revision 1.
func revisionOf(result object) float64 {
	if revision, ok := result["revision"].(float64); ok {
		return revision
	}
	return 1
}

func keepsStatus(w workspace) {
	w.sameValues("status", decode(w.run("status out --json")), decode(w.read("status.json")))
}

func retriesFailure(w workspace) {
	before, failed := w.runs(), filepath.Base(w.glob("out/failed/*.json")[0])
	w.run("sweep failed.toml --out out")
	if status := decode(w.run("status out --json")); w.newRuns(before) != 1 || w.runs()["out/runs/"+failed] == "" || status["failed"] != 0.0 {
		w.t.Errorf("the failed run %s was not made good: %v", failed, status)
	}
}

// runsFrozenJob is a job that waited in the queue while gpurun was upgraded.
func runsFrozenJob(w workspace) {
	check(os.Remove(w.path("submitted.toml")))
	job := filepath.Dir(w.glob("out/slurm/*/job.json")[0])
	for task, ids := range decode(w.read(job + "/job.json"))["tasks"].([]any) {
		before := w.runs()
		if output, err := w.with(fmt.Sprint("SLURM_ARRAY_TASK_ID=", task)).command("/bin/sh", job+"/job.sh").CombinedOutput(); err != nil {
			w.t.Fatalf("task %d: %v\n%s", task, err, output)
		}
		if added := w.newRuns(before); added != len(ids.([]any)) {
			w.t.Errorf("task %d trained %d runs, and was given %v", task, added, ids)
		}
		for _, id := range ids.([]any) {
			w.glob(fmt.Sprintf("out/runs/%s.json", id))
		}
	}
}

func keepsExamples(w workspace) {
	for _, plan := range w.glob("examples/*.toml") {
		if got, want := w.identities(plan), w.read(plan+".runs"); !bytes.Equal(got, want) {
			w.t.Errorf("%s has other runs, or another order of them (-released +now):\n%s", plan, cmp.Diff(string(want), string(got)))
		}
	}
}

func opensWeights(w workspace) {
	result := decode(w.run("train " + toy + " --init network.npz --max-samples 0 --json --save again.npz"))
	if was := decode(w.read("network.json"))["accuracy"]; result["accuracy"] != was {
		w.t.Errorf("the saved network has an accuracy of %v, and had %v", result["accuracy"], was)
	}
	saved, again := w.arrays("network.npz"), w.arrays("again.npz")
	for _, name := range []string{"w1", "w2"} {
		if len(saved[name].values) == 0 || !reflect.DeepEqual(saved[name], again[name]) {
			w.t.Errorf("--init reads %s as %v, and it is %v", name, again[name], saved[name])
		}
	}
	w.run("plot network.npz --y m0,m1 --out network.png")
	if _, err := png.Decode(bytes.NewReader(w.read("network.png"))); err != nil {
		w.t.Errorf("the plot of the saved network: %v", err)
	}
}

func keepsPlots(w workspace) {
	// Labels may be reworded.
	numbers := []string{"x", "y", "y_low", "y_high", "seeds", "converged", "mark"}
	w.run(plotCurve + "now.csv")
	w.sameCells("now.csv", w.table("curve-points.csv"), numbers...)
	for _, source := range []string{"out", "out/results.csv"} {
		w.run("plot " + source + plotSweep + "now.csv")
		w.sameCells("now.csv", w.table("sweep-points.csv"), numbers...)
	}
}

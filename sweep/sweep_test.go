package sweep_test

import (
	"encoding/csv"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/sweep"
)

const storedPlan, storedFolder = "testdata/format1/plan.toml", "testdata/format1/results"

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func TestFolderOfFormat1IsRead(t *testing.T) {
	results, err := sweep.Read(storedFolder)
	must(t, err)
	if len(results) != 4 {
		t.Fatalf("%d results", len(results))
	}
	masked, diverged := results[0], results[3]
	if masked.Accuracy != 0.1158 || masked.Energy.M0 != 489000 || masked.Energy.MAlpha["2"] != 0.028463706053339262 ||
		!slices.Equal(masked.Config.MaskFraction, engine.Fractions{0.4, 1}) || results[1].Config.LR != (engine.PerLayer{0.02, 0.005}) {
		t.Errorf("read as %+v", results[:2])
	}
	for _, r := range results {
		if r.Revision != 1 || r.SIMD != "" {
			t.Errorf("revision %d, SIMD %q", r.Revision, r.SIMD)
		}
	}
	if diverged.Status != engine.Diverged || !math.IsNaN(diverged.Energy.M1) {
		t.Errorf("read as %+v", diverged)
	}
}

func readColumns(t *testing.T, path string) map[string][]string {
	text, err := os.ReadFile(path)
	must(t, err)
	rows, err := csv.NewReader(strings.NewReader(string(text))).ReadAll()
	must(t, err)
	columns := map[string][]string{}
	for _, row := range rows[1:] {
		for i, name := range rows[0] {
			columns[name] = append(columns[name], row[i])
		}
	}
	return columns
}

// This also pins the identities of resolved runs, and the checksum of MNIST within them.
func TestFolderOfFormat1Resumes(t *testing.T) {
	dir := t.TempDir()
	must(t, os.CopyFS(filepath.Join(dir, "runs"), os.DirFS(storedFolder+"/runs")))
	// No machine has this device, so nothing can be trained.
	_, err := sweep.Run(t.Context(), storedPlan, dir, sweep.Options{Device: "cuda:999"})
	must(t, err)
	now := readColumns(t, filepath.Join(dir, "results.csv"))
	for name, want := range readColumns(t, storedFolder+"/results.csv") {
		if !slices.Equal(now[name], want) {
			t.Errorf("%s is %q, and was %q", name, now[name], want)
		}
	}
	summary := readColumns(t, filepath.Join(dir, "summary.csv"))
	for name := range readColumns(t, storedFolder+"/summary.csv") {
		if len(summary[name]) != 3 {
			t.Errorf("the summary's %s is %q", name, summary[name])
		}
	}

	must(t, os.WriteFile(filepath.Join(dir, now["file"][0]), nil, 0o666))
	if results, err := sweep.Read(dir); len(results) != 3 || !strings.Contains(fmt.Sprint(err), "is damaged") {
		t.Errorf("%d results and %v from a damaged folder", len(results), err)
	}
}

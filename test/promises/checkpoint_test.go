//go:build unix

package promises_test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// Each file in testdata/checkpoints is of the same pinned run, with a curve, after 60 of its 80 samples.
// None is ever replaced: a new format adds one.
func TestStoredCheckpointsGoOn(t *testing.T) {
	t.Parallel()
	w := newWorkspace(t)
	w.writeInputs()
	pins := readPins()
	want := pins[slices.IndexFunc(pins, func(p pinned) bool {
		return strings.HasPrefix(p.Run, "--init start.npz --order order.npy --sequence permuted:2 ")
	})]
	for _, name := range must(os.ReadDir("testdata/checkpoints")) {
		content := must(os.ReadFile(filepath.Join("testdata/checkpoints", name.Name())))
		run := want.Run + " --checkpoint run.ckpt --curve curve.csv"
		line := "train " + sharedFlags(run) + " " + run
		w.write("run.ckpt", content)
		w.exits(2, line+" --seed 2")
		// The file outlasts a run whose outputs could not all be written.
		if _, err := os.Stat("/dev/full"); err == nil {
			w.exits(1, line+" --save /dev/full")
		}
		if _, stderr, _ := w.try(strings.Fields(line)...); !strings.Contains(string(stderr), "after sample 60") || len(w.table("curve.csv")) != 4 {
			t.Errorf("%s was not resumed with its curve: %s", name.Name(), stderr)
		}
		if _, err := os.Stat(w.path("run.ckpt")); err == nil {
			t.Error("the finished run has left its checkpoint")
		}
		for _, on := range devices() {
			w.write("run.ckpt", content)
			if found := differences(want, w.measure(run, on), rounding); len(found) > 0 {
				t.Errorf("%s, on %v: %s", name.Name(), on, strings.Join(found, "; "))
			}
		}
	}
}

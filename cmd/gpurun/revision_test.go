package main

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/gpurun/gpurun/engine"
)

const (
	nextRevision      = 99
	correctEverything = "\nfunc init() { corrections = append(corrections, correction{%d, func(Config) bool { return true }}) }\n"
)

// buildNextRevision builds this source with a correction of every run, as a later release
// might have it. So the product needs no switch for that.
func buildNextRevision(t *testing.T) (program string) {
	must := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	source, err := filepath.Abs("../../engine/revision.go")
	must(err)
	text, err := os.ReadFile(source)
	must(err)
	dir := t.TempDir()
	raised, overlay, program := filepath.Join(dir, "revision.go"), filepath.Join(dir, "overlay.json"), filepath.Join(dir, "gpurun-next.exe")
	must(os.WriteFile(raised, fmt.Appendf(text, correctEverything, nextRevision), 0o666))
	replacements, err := json.Marshal(map[string]any{"Replace": map[string]string{source: raised}})
	must(err)
	must(os.WriteFile(overlay, replacements, 0o666))
	if output, err := exec.CommandContext(t.Context(), "go", "build", "-buildvcs=false", "-overlay", overlay, "-o", program, ".").CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, output)
	}
	return program
}

// In these scripts gpurun is of revision $OLD, and the program $NEXT of revision $NEW.
func TestRevisions(t *testing.T) {
	if testing.Short() {
		t.Skip("builds the command")
	}
	next := buildNextRevision(t)
	testscript.Run(t, testscript.Params{Dir: "testdata/revision", Cmds: scriptCommands, Setup: func(env *testscript.Env) error {
		env.Setenv("NEXT", next)
		env.Setenv("OLD", fmt.Sprint(engine.DefaultConfig().Revision()))
		env.Setenv("NEW", fmt.Sprint(nextRevision))
		return nil
	}})
}

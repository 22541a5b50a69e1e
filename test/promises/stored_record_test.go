//go:build unix

package promises_test

import (
	"bytes"
	"flag"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

var source = flag.String("source", "", "with -record, the folder of the release's source")

// Stored files name the folder that they were made in and the program, where these marks stand.
const folderMark, programMark = "@FOLDER@", "@GPURUN@"

// The commands whose output is stored, and that are given again on the stored files.
const (
	trainNetwork = "train " + toy + " --hidden 6 --init-std 0.3 --lr 0.05 --mask neuron --plastic 4 --mask-draw per-class --per-synapse " +
		"--alpha 0.5 --cache-threshold 0.001 --target-accuracy 0 --max-samples 90 --validate-every 40 --json --save network.npz --curve curve.csv"
	plotCurve = "plot curve.csv --y accuracy,m0,m1,m_alpha_0.5,hidden_m1_transient,output_unconsolidated --out "
	plotSweep = " --where alpha=0.5,2 --x lr --y m1,accuracy,hidden_m_alpha_2 --out "
)

// recordFiles has the binary write one of each kind of file, and copies them into folder.
func recordFiles(t *testing.T, folder string) {
	w := newWorkspace(t)
	w.writeInputs()
	check(os.CopyFS(w.dir, os.DirFS("testdata/plans")))
	w.run("sweep rules.toml --out out")
	w.run("sweep files.toml --out out")
	w.exits(1, "sweep failed.toml --out out --memory 5MB")
	w.run("sweep submitted.toml --out out --slurm --tasks 2 --device cpu --jobs 1 --threads 1 --memory 1GB --fail-fast")
	var configs []object
	for _, name := range w.glob("out/runs/*.json") {
		configs = append(configs, decode(w.read(name))["config"].(object))
	}
	if missing := w.unused(configs); len(missing) > 0 {
		t.Fatalf("no stored run has %s: add it to testdata/plans/rules.toml", strings.Join(missing, ", "))
	}
	w.write("status.json", w.run("status out --json"))
	w.write("network.json", w.run(trainNetwork))
	w.run(plotCurve + "curve-points.csv")
	w.run("plot out" + plotSweep + "sweep-points.csv")

	check(os.CopyFS(w.path("examples"), os.DirFS(filepath.Join(*source, "examples"))))
	for _, plan := range w.glob("examples/*.toml") {
		w.write(plan+".runs", w.identities(plan))
	}

	check(os.RemoveAll(folder))
	copyReplacing(w.dir, folder, w.dir, folderMark, program(), programMark)
}

var identity = regexp.MustCompile(`(?m)^[0-9a-f]{24}\b`)

// identities lists the runs of a plan, one a line.
func (w workspace) identities(plan string) []byte {
	found := identity.FindAll(w.run("sweep "+plan+" --out unused --dry-run"), -1)
	if len(found) == 0 {
		w.t.Fatalf("%s lists no runs", plan)
	}
	return append(bytes.Join(found, []byte("\n")), '\n')
}

// copyReplacing copies the files under a folder, and replaces pairs of old and new text in them.
// It leaves out empty folders, as git would.
func copyReplacing(from, to string, pairs ...string) {
	replacer := strings.NewReplacer(pairs...)
	check(fs.WalkDir(os.DirFS(from), ".", func(name string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			workspace{dir: to}.write(name, []byte(replacer.Replace(string(must(os.ReadFile(filepath.Join(from, name)))))))
		}
		return err
	}))
}

package api_test

import (
	"os"
	"strings"
	"testing"

	"golang.org/x/tools/txtar"
)

// miniature is a module with one of each kind of declaration. Its tag is not spelled out, since
// the Makefile would take this file for a GPU test.
const miniature = `
-- go.mod --
module MODULE
go 1.26
-- internal/model/model.go --
package model
type Problem struct{}
-- energy/energy.go --
package energy
type Bill struct{ M0 int64 }
const Cost, Steps, Name = 0.1, 3, "bill"
-- engine/engine.go --
package engine
import ("MODULE/energy"; "MODULE/internal/model")
type Status string
const Limit Status = "limit"
type Result struct { energy.Bill; timing; problem model.Problem; curve []int }
type timing struct{ Seconds float64 }
type Progress struct{ Samples int64 }
func (Progress) String() string { return "" }
type Option func(*options)
type options struct{ note func() }
type Listener interface{ Hear(Progress) }
type Pair[T any] struct{ A, B T }
func (p *Pair[T]) Swap() {}
type Figures = energy.Bill
var ErrStopped error
func Train(seed int, options ...Option) {}
-- kernels/kernels.go --
package kernels
import "MODULE/internal/model"
type Device interface{ Problem() model.Problem }
type Tensors struct { Count int; Owner Device }
func Open(map[string][]*model.Problem) {}
-- kernels/cuda/doc.go --
package cuda
-- kernels/cuda/gpu.go --
//go:build TAG
package cuda
// #include <absent.h>
import "C"
type GPU struct{ handle C.handle }
func List() []*GPU { return nil }
`

func loadMiniature(t *testing.T, text string) []build {
	t.Helper()
	dir := t.TempDir()
	archive := txtar.Parse([]byte(strings.NewReplacer("MODULE", module, "TAG", "gpu").Replace(text)))
	if err := os.CopyFS(dir, must(txtar.FS(archive))); err != nil {
		t.Fatal(err)
	}
	return must(loadBuilds(dir))
}

func TestPlantedChangesAreJudgedRightly(t *testing.T) {
	baseline := must(newBaseline(loadMiniature(t, miniature)))
	const last = "var ErrStopped error"
	for _, c := range []struct{ old, new, want string }{
		{"func Train(seed int,", "func Train(seed uint64,", "engine: Train: changed"},
		{`= "limit"`, `= "stopped"`, "engine: Limit: value changed"},
		{"M0 int64", "M0 float64", "energy: Bill.M0: changed"},
		{"Seconds float64", "Time float64", "Seconds: removed"},
		{"Samples int64", "Samples int64; recent []int", "engine: Progress: old is comparable"},
		{"func (Progress)", "func (*Progress)", "String: removed"},
		{"Hear(Progress)", "Hear(Progress); Close()", "engine: Listener.Close: added"},
		{"func List()", "func list()", "kernels/cuda: List: removed"},
		{"package kernels", "//go:build gpu\npackage kernels", "kernels: removed"},
		{"Count int;", "", "kernels: Tensors.Count: removed"},

		{last, last + "\nfunc Describe() []model.Problem { return nil }", "engine.Describe"},
		{last, last + "\ntype Problem = model.Problem", "engine.Problem"},
		{last, last + "\nfunc (Result) Visit(func(model.Problem)) {}", "engine.Result.Visit"},
		{"problem model.Problem", "Problem model.Problem", "engine.Result.Problem"},

		// Additions are free, and so are changes to what mentions an internal type.
		{"Samples int64", "Samples int64; Estimate float64", ""},
		{"Problem() model.Problem", "Load(model.Problem)", ""},
		{"; Owner Device", "", ""},
		{"func Open(", "func open(", ""},
	} {
		t.Run(c.old+" to "+c.new, func(t *testing.T) {
			t.Parallel()
			if !strings.Contains(miniature, c.old) {
				t.Fatal("there is nothing to replace")
			}
			builds := loadMiniature(t, strings.Replace(miniature, c.old, c.new, 1))
			got := strings.Join(append(must(allBreaks(baseline, builds)), leaks(builds)...), "\n")
			if !strings.Contains(got, c.want) || c.want == "" && got != "" {
				t.Errorf("got %q, want %q", got, c.want)
			}
		})
	}
}

//go:build gpu

package gpus

import (
	"cmp"
	"encoding/json"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/kernels"
	"github.com/gpurun/gpurun/masks"
)

type selection struct {
	by      masks.Contest
	winners model.WinnerForm
}

// spy notes what a GPU is asked to do.
type spy struct {
	hardware
	selections sync.Map
	// requests counts the calls that would each need a launch if runs shared none.
	requests atomic.Int64
}

func (s *spy) Open(problem model.Problem, wire kernels.Wiring) (model.Learner, error) {
	hidden := problem.Network.Rule().First()
	s.selections.Store(selection{hidden.Select.By, hidden.Winners}, true)
	learner, err := s.hardware.Open(problem, wire)
	return countedLearner{learner, &s.requests}, err
}

type countedLearner struct {
	model.Learner
	requests *atomic.Int64
}

func (l countedLearner) Learn(samples []int32) error {
	l.requests.Add(min(1, int64(len(samples))))
	return l.Learner.Learn(samples)
}

func (l countedLearner) Classify(samples []int32, visit model.Visitor) error {
	l.requests.Add(min(1, int64(len(samples))))
	return l.Learner.Classify(samples, visit)
}

func TestGPUSelfCheckTakesEveryWayThroughTheKernel(t *testing.T) {
	report := filepath.Join(t.TempDir(), "report.json")
	t.Setenv("GPURUN_EMULATOR_REPORT", report)
	card, err := Find(0)
	if err != nil {
		t.Fatalf("%v: run this test with make test-gpu", err)
	}
	if !strings.HasPrefix(card.Name(), "Emulated") {
		t.Skip("needs the emulator")
	}
	// The figures cover the whole process, and the emulator writes them when a GPU is let go.
	read := func() (figures map[string]int64) {
		keepErr := card.Keep(func() error { return nil })
		text, readErr := os.ReadFile(report)
		if err := cmp.Or(keepErr, readErr, json.Unmarshal(text, &figures)); err != nil {
			t.Fatal(err)
		}
		return figures
	}
	before := read()
	verdicts.Clear()
	gpu := &spy{hardware: card.hardware}
	held, err := Card{gpu, card.Ordinal}.Hold()
	if err != nil {
		t.Fatal(err)
	}
	held.Release()
	figures := read()

	// Each path of the first layer has about 4% of the instructions to itself, or more, and so have the
	// selections of inner layers. The check falls short without any one.
	if run, all := figures["PTX instructions run"], figures["PTX instructions"]; all == 0 || 100*run < 81*all {
		t.Errorf("only %d of %d instructions ran: does conformance.Brief still take every path?", run, all)
	}
	for _, want := range []selection{
		{masks.ByError, model.WholeUnits}, {masks.ByActivity, model.WholeUnits},
		{masks.InNeuron, model.SameInputs}, {masks.InNeuron, model.AnySynapses},
		{masks.InLayer, model.Staircase}, {masks.InLayer, model.AnySynapses},
	} {
		if _, found := gpu.selections.Load(want); !found {
			t.Errorf("no case has the selection %+v", want)
		}
	}
	if figures["cooperative launches of advance"] == before["cooperative launches of advance"] {
		t.Error("no run had a team")
	}
	if launches, requests := figures["launches"]-before["launches"], gpu.requests.Load(); launches >= requests {
		t.Errorf("%d requests took %d launches, so no runs shared one", requests, launches)
	}
}

package store

import (
	"bytes"
	"math"
	"os"
	"regexp"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/gpurun/gpurun/energy"
	"github.com/gpurun/gpurun/engine"
)

// billOf has a layer for each m0.
func billOf(m0s ...int64) energy.Bill {
	var layers []energy.Figures
	for _, m0 := range m0s {
		layers = append(layers, energy.Figures{M0: m0, MAlpha: map[string]float64{}})
	}
	return energy.SumLayers(layers...)
}

func sequenceResult(text string, tasks ...engine.Task) *engine.Result {
	r := result(5, 1)
	r.Config.Sequence, r.Tasks, r.Forgetting, r.Energy = text, tasks, -0.25, billOf(1, 1)
	return r
}

func TestLayersAndTasksReadBackExactly(t *testing.T) {
	nan := math.NaN()
	diverged := energy.SumLayers(billOf(1, 1).Hidden, energy.Figures{M1: nan, MAlpha: map[string]float64{"2": nan}}, billOf(1, 2).Output)
	r := sequenceResult(`"a,1.npz", b.npz,1e3`,
		engine.Task{Status: engine.Reached, Samples: 3, Energy: billOf(1, 2, 3), Accuracies: []float64{0.9, 0.1, 0}},
		engine.Task{Status: engine.Diverged, Samples: 4, Energy: diverged, Accuracies: []float64{nan, 0.5, 0}})
	r.Config.Hidden, r.Config.Widths, r.Energy = defaults.Hidden, engine.Widths{30, 4}, diverged
	s := newStore(t)
	record, err := s.Load(save(t, s, r))
	must(t, err)
	if diff := cmp.Diff(*r, record.Result, cmpopts.EquateNaNs(), cmpopts.IgnoreUnexported(engine.Config{})); diff != "" {
		t.Error(diff)
	}
}

func TestAFolderMixesDepthsAndVersions(t *testing.T) {
	s := newStore(t)
	add := func(depth int, seed uint64, m0s ...int64) string {
		r := result(5, seed)
		r.Config.Depth, r.Energy = depth, billOf(m0s...)
		return save(t, s, r)
	}
	add(1, 2, 10, 20)
	released := s.Path(runsFolder, add(1, 1, 30, 40)+".json")
	text, err := os.ReadFile(released)
	must(t, err)
	later := regexp.MustCompile(`,"(layers":\[.*?\]|(depth|widths|feedback|feedback-std|cache-trigger|sequence|tasks|forgetting)":[^,}]*)`)
	body, _, _ := bytes.Cut(later.ReplaceAll(text, nil), []byte(checksumKey))
	must(t, os.WriteFile(released, append(body, checksumMember(body)...), 0o666))
	_, err = s.WriteTables()
	must(t, err)
	if text, _ := os.ReadFile(s.Path(ResultsFile)); bytes.Contains(text, []byte("layer1_")) {
		t.Error("a folder without a deep run has columns for each layer")
	}

	add(2, 1, 1, 2, 4)
	_, err = s.WriteTables()
	must(t, err)
	want := []string{"1|transpose||30|40|30|40||", "1|transpose||10|20|10|20||", "2|transpose||3|4|1|2|4|"}
	got := columns(t, s.Path(ResultsFile), "depth", "feedback", "cache-trigger", "hidden_m0", "output_m0", "layer1_m0", "layer2_m0", "layer3_m0", "forgetting")
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
	if diff := cmp.Diff([]string{"1|2|30|", "2|1|2|4"}, columns(t, s.Path(SummaryFile), "depth", "seeds", "layer2_m0_mean", "layer3_m0_mean")); diff != "" {
		t.Error(diff)
	}
}

func TestTasksTable(t *testing.T) {
	s := newStore(t)
	write := func() {
		t.Helper()
		_, err := At(s.dir).WriteTables()
		must(t, err)
	}
	save(t, s, result(5, 1))
	must(t, os.WriteFile(s.Path(TasksFile), []byte("mine"), 0o666))
	if write(); !hasContent(s.Path(TasksFile), []byte("mine")) {
		t.Error("a folder without a sequence had its tasks.csv replaced")
	}

	ids := []string{
		save(t, s, sequenceResult("permuted:10", engine.Task{Status: engine.Diverged, Samples: 1, Energy: billOf(1, 1), Accuracies: make([]float64, 10)})),
		save(t, s, sequenceResult("permuted:2",
			engine.Task{Status: engine.Reached, Samples: 7, Energy: billOf(1, 2), Accuracies: []float64{0.9, 0.1}},
			engine.Task{Status: engine.Limit, Samples: 8, Energy: billOf(3, 4), Accuracies: []float64{0.6, 0.8}})),
	}
	write()
	want := []string{"permuted:2|1|reached|7|0.9|0.6|3|0.1|", "permuted:2|2|limit|8|0.8|0.8|7|0.8|", "permuted:10|1|diverged|1|0|0|2|0|0"}
	got := columns(t, s.Path(TasksFile), "sequence", "task", "status", "samples", "accuracy", "final_accuracy", "m0", "accuracy_2", "accuracy_10")
	if diff := cmp.Diff(want, got); diff != "" {
		t.Error(diff)
	}
	if diff := cmp.Diff([]string{"", "-0.25", ""}, columns(t, s.Path(SummaryFile), "forgetting_mean")); diff != "" {
		t.Error(diff)
	}

	for _, id := range ids {
		must(t, os.Remove(s.Path(runsFolder, id+".json")))
	}
	if write(); len(columns(t, s.Path(TasksFile), "task")) > 0 {
		t.Error("the tasks of deleted runs are still in the table")
	}
}

package main

import (
	"strings"
	"testing"

	"github.com/gpurun/gpurun/dataset"
	"github.com/gpurun/gpurun/engine"
)

func TestNotesThatOnlyTheResultShows(t *testing.T) {
	x, y := []float32{-1, 1}, []int{0, 1}
	data, err := dataset.New(1, x, y, x, y)
	if err != nil {
		t.Fatal(err)
	}
	ordered := engine.DefaultConfig()
	ordered.Order, ordered.MaxSamples = "order.npy", new(int64(60))
	plain := engine.DefaultConfig()
	for name, test := range map[string]struct {
		result engine.Result
		want   string
	}{
		"passed late":     {engine.Result{Config: plain, Status: engine.Limit, Samples: 1500, Accuracy: 0.96}, "limit of 1,500 samples: try --validate-every 500"},
		"not passed":      {engine.Result{Config: plain, Status: engine.Limit, Samples: 1500, Accuracy: 0.94}, ""},
		"never validated": {engine.Result{Config: plain, Status: engine.Limit, Samples: 60, Accuracy: 1}, ""},
		"a short order":   {engine.Result{Config: ordered, Status: engine.Limit, Samples: 60, Accuracy: 1}, "cannot be reached: try --validate-every 2"},
		"a later task": {engine.Result{Config: plain, Status: engine.Limit, Tasks: []engine.Task{
			{Status: engine.Reached, Samples: 1000, Accuracies: []float64{1, 0}}, {Status: engine.Limit, Samples: 1200, Accuracies: []float64{0, 1}},
		}}, "try --validate-every 200"},
	} {
		got := strings.Join(notesAfter(&test.result, data, nil), "\n")
		if !strings.HasSuffix(got, test.want) || (got == "") != (test.want == "") {
			t.Errorf("%s: got %q, want %q", name, got, test.want)
		}
	}
}

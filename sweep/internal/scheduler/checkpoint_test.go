package scheduler

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/gpurun/gpurun/engine"
)

func TestInterruptedRunGoesOnFromItsCheckpoint(t *testing.T) {
	usualAge, engineTrain := checkpointAfter, train
	t.Cleanup(func() { checkpointAfter = usualAge })
	checkpointAfter = 0
	// As a search, the run reports each validation.
	const grid = "[base]\ndata = 'a.npz'\nhidden = 5\noptimizer = 'adam'\ntarget-accuracy = 0\nmax-samples = 5000\nbest = 'hidden'\n"
	var interrupt func()
	var resumed int64
	replaceTraining(t, func(ctx context.Context, call training) (*engine.Result, error) {
		call.stop = func(spent engine.Point) bool {
			if interrupt != nil && spent.Samples == 2000 {
				interrupt()
			}
			return false
		}
		defer func() { resumed = call.resumed.Load() }()
		return engineTrain(ctx, call)
	})
	var want *engine.Result
	for _, c := range []struct {
		name, key, note string
		resumed         int64
	}{{name: "unbroken"}, {name: "resumed", resumed: 2000}, {name: "damaged", note: "damaged"}, {name: "without the curve", key: "curve = true", note: "starts again"}} {
		dir := t.TempDir()
		writeData(t, filepath.Join(dir, "a.npz"), 100)
		if s := open(t, dir, grid); want != nil {
			ctx, cancel := context.WithCancel(t.Context())
			interrupt = cancel
			if outcome, err := execute(ctx, s, s.Runs, 1); !errors.Is(err, context.Canceled) || outcome.Saved != 1 {
				t.Fatalf("%s: %v, with the checkpoints %v", c.name, err, s.Store.Checkpoints())
			}
			if interrupt = nil; c.name == "damaged" {
				must(t, os.Truncate(s.Store.Checkpoint(s.Runs[0].ID), 500))
			}
		}
		s, notes := open(t, dir, grid+c.key), ""
		_, err := s.Execute(t.Context(), s.Runs, Options{Devices: "cpu", Note: func(line string) { notes += line }})
		must(t, err)
		record, err := s.Store.Load(s.Runs[0].ID)
		must(t, err)
		if want == nil {
			want = &record.Result
		}
		left, _ := os.ReadDir(s.Store.Path("checkpoints"))
		if !reflect.DeepEqual(record.Energy, want.Energy) || resumed != c.resumed || len(left) > 0 || !strings.Contains(notes, c.note) || c.note == "" && notes != "" {
			t.Errorf("%s: m1 is %v, want %v; resumed at %d; %d files are left; notes: %s", c.name, record.Energy.M1, want.Energy.M1, resumed, len(left), notes)
		}
	}
}

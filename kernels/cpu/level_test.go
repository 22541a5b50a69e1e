package cpu_test

import (
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/kernels/cpu"
	"github.com/gpurun/gpurun/kernels/cpu/internal/simd"
	"github.com/gpurun/gpurun/sweep"
)

// spoilFastestLevel plants a wrong kernel until the test ends, and names that level and the next.
func spoilFastestLevel(t *testing.T) (spoilt, next string) {
	levels := simd.Available()
	if len(levels) == 1 {
		t.Skip("this CPU has only the portable kernels")
	}
	t.Setenv("GPURUN_SIMD", "")
	sound := *levels[0]
	levels[0].Rectify = func(activity, drive []simd.Row, knee, _, rate float32) { sound.Rectify(activity, drive, knee, 1, rate) }
	cpu.ForgetVerdicts()
	t.Cleanup(func() {
		*levels[0] = sound
		cpu.ForgetVerdicts()
	})
	return levels[0].Name, levels[1].Name
}

func tinyData(t *testing.T) string {
	path := filepath.Join(t.TempDir(), "tiny.csv")
	if err := os.WriteFile(path, []byte("label,a,b,c\n"+strings.Repeat("0,1,0,2\n1,0,3,1\n", 10)), 0o666); err != nil {
		t.Fatal(err)
	}
	return path
}

func trainTiny(t *testing.T, data string) (result *engine.Result, notes []string, err error) {
	config := engine.DefaultConfig()
	config.Data, config.ValidationFraction, config.MaxSamples, config.Device = data, 0.2, new(int64(30)), "cpu"
	result, err = engine.Train(t.Context(), config, engine.WithNotes(func(note string) { notes = append(notes, note) }))
	return result, notes, err
}

func TestAWrongKernelCostsItsLevel(t *testing.T) {
	spoilt, next := spoilFastestLevel(t)
	data := tinyData(t)
	got, notes, err := trainTiny(t, data)
	if err != nil {
		t.Fatal(err)
	}
	if want := "warning: using SIMD level " + next + ", as the " + spoilt + " kernels are wrong on this CPU (Rectify gave"; len(notes) != 1 || !strings.HasPrefix(notes[0], want) {
		t.Errorf("the notes are %q, want one that starts with %q", notes, want)
	}

	t.Setenv("GPURUN_SIMD", next)
	want, notes, err := trainTiny(t, data)
	if err != nil || len(notes) > 0 {
		t.Fatalf("a sound level that is asked for gave %v and the notes %q", err, notes)
	}
	if got.SIMD != next || !reflect.DeepEqual(got.Energy, want.Energy) {
		t.Errorf("level %s gave %+v, want %s and %+v", got.SIMD, got.Energy, next, want.Energy)
	}

	t.Setenv("GPURUN_SIMD", spoilt)
	if _, _, err := trainTiny(t, data); err == nil || !strings.Contains(err.Error(), "GPURUN_SIMD: the "+spoilt+" kernels are wrong") {
		t.Errorf("asking for the wrong level gave %v", err)
	}
}

func TestASweepWarnsOfAWrongKernelOnce(t *testing.T) {
	_, next := spoilFastestLevel(t)
	folder := filepath.Dir(tinyData(t))
	plan := filepath.Join(folder, "plan.toml")
	if err := os.WriteFile(plan, []byte("[base]\ndata = 'tiny.csv'\nvalidation-fraction = 0.2\nmax-samples = 30\nseed = [1, 2, 3]\n"), 0o666); err != nil {
		t.Fatal(err)
	}
	var notes []string
	results, err := sweep.Run(t.Context(), plan, filepath.Join(folder, "results"), sweep.Options{Device: "cpu", Note: func(note string) { notes = append(notes, note) }})
	if err != nil {
		t.Fatal(err)
	}
	if strings.Count(strings.Join(notes, "\n"), "warning: using SIMD level "+next) != 1 || results[2].SIMD != next {
		t.Errorf("the notes are %q, and the level is %s", notes, results[2].SIMD)
	}
}

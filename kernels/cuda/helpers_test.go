//go:build gpu

package cuda_test

import (
	"encoding/json"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"reflect"
	"regexp"
	"strings"
	"testing"

	"github.com/gpurun/gpurun/dataset"
	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/kernels/cuda"
)

// counter reads the emulator's report, which covers the whole process up to its last release of
// a context.
type counter struct {
	t    *testing.T
	path string
}

// onEmulator skips a test on a real GPU, which neither counts nor fails on demand.
func onEmulator(t *testing.T) counter {
	t.Helper()
	gpu := firstGPU(t)
	if !strings.HasPrefix(gpu.Name(), "Emulated") {
		t.Skip("needs the emulator")
	}
	c := counter{t, filepath.Join(t.TempDir(), "report.json")}
	t.Setenv("GPURUN_EMULATOR_REPORT", c.path)
	if err := gpu.Keep(func() error { return nil }); err != nil {
		t.Fatal(err)
	}
	return c
}

// inOwnProcess runs a test's body in a new process, for what lasts as long as one does.
func inOwnProcess(t *testing.T, body func(t *testing.T)) {
	const marker = "GPURUN_TEST_IN_OWN_PROCESS"
	if os.Getenv(marker) == t.Name() {
		body(t)
		return
	}
	onEmulator(t)
	pattern := "^" + strings.ReplaceAll(regexp.QuoteMeta(t.Name()), "/", "$/^") + "$"
	child := exec.CommandContext(t.Context(), os.Args[0], "-test.v", "-test.run", pattern)
	child.Env = append(os.Environ(), marker+"="+t.Name(), "GPURUN_EMULATOR_DEVICES=2", "GORACE=atexit_sleep_ms=0")
	if output, err := child.CombinedOutput(); err != nil || !strings.Contains(string(output), "--- PASS: "+t.Name()+" ") {
		t.Errorf("%v:\n%s", err, output)
	}
}

// keeping holds the first GPU during work, as a sweep does.
func keeping(t *testing.T, work func()) {
	t.Helper()
	if err := firstGPU(t).Keep(func() error { work(); return nil }); err != nil {
		t.Error(err)
	}
}

func (c counter) read() (figures map[string]int) {
	text, err := os.ReadFile(c.path)
	if err == nil {
		err = json.Unmarshal(text, &figures)
	}
	if err != nil {
		c.t.Fatal(err)
	}
	return figures
}

// during returns what work adds to each figure, and fails the test if it leaves anything behind.
func (c counter) during(work func()) map[string]int {
	before := c.read()
	work()
	after := c.read()
	for name := range after {
		after[name] -= before[name]
	}
	for _, name := range []string{"contexts", "allocations", "leaks"} {
		if after[name] != 0 {
			c.t.Errorf("%d %s are left", after[name], name)
		}
	}
	return after
}

// cohortBytes is the size of the buffer that comes with the first run on a GPU.
func cohortBytes(t *testing.T) (bytes int) {
	keeping(t, func() { bytes = cuda.CohortBytes(firstGPU(t)) })
	return bytes
}

// tinyData has 20 inputs and 3 classes, each with its own bright inputs.
func tinyData(t *testing.T) *dataset.Set {
	const inputs, samples = 20, 60
	generator := rand.New(rand.NewPCG(1, 2))
	x, y := make([]float32, inputs*samples), make([]int, samples)
	for i := range x {
		y[i/inputs] = i / inputs % 3
		if x[i] = float32(generator.IntN(150)); i%inputs%3 == y[i/inputs] {
			x[i] += 100
		}
	}
	set, err := dataset.New(inputs, x, y, x, y)
	if err != nil {
		t.Fatal(err)
	}
	return set
}

// tinyConfig learns so many samples on the GPU, with no target.
func tinyConfig(samples int64) engine.Config {
	config := engine.DefaultConfig()
	config.Device, config.Hidden, config.TargetAccuracy, config.MaxSamples = "cuda", 8, 0, &samples
	return config
}

func train(t *testing.T, config engine.Config, data *dataset.Set) *engine.Result {
	t.Helper()
	result, err := engine.Train(t.Context(), config, engine.WithData(data), engine.WithNetwork())
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func sameBits(a, b *engine.Result) bool {
	return a != nil && b != nil && a.Accuracy == b.Accuracy && reflect.DeepEqual(a.Network, b.Network) && reflect.DeepEqual(a.Energy, b.Energy)
}

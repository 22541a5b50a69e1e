package engine_test

import (
	"bytes"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/gpurun/gpurun/dataset"
	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/internal/files/arrays"
	"github.com/gpurun/gpurun/internal/settings"
)

// The size of the toy task, and of the network that learns it unless a test says otherwise.
const (
	inputs, hidden, classes = 19, 30, 4
	trainSize, testSize     = 120, 1500
	toyFlags                = "device=cpu hidden=30 init-std=0.1 lr=0.02 target-accuracy=0 max-samples=150 "
)

func toySplit(generator *rand.Rand, count int) (x []float32, labels []int) {
	for sample := range count {
		labels = append(labels, sample%classes)
		for input := range inputs {
			chance := 0.15
			if input%classes == sample%classes {
				chance = 0.7
			}
			var value float32
			if generator.Float64() < chance {
				value = float32(85 * (1 + generator.IntN(3)))
			}
			x = append(x, value)
		}
	}
	return x, labels
}

// toy is a task of sparse bytes, full of ties, that a network learns to about 85%.
var toy = sync.OnceValue(func() *dataset.Set {
	generator := rand.New(rand.NewPCG(1, 1))
	trainX, trainY := toySplit(generator, trainSize)
	testX, testY := toySplit(generator, testSize)
	return must(dataset.New(inputs, trainX, trainY, testX, testY))
})

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// configure applies settings written as "name=value name". The last of a name counts.
func configure(t testing.TB, flags string) engine.Config {
	t.Helper()
	config := engine.DefaultConfig()
	all := settings.Of(&config)
	for flag := range strings.FieldsSeq(flags) {
		name, value, hasValue := strings.Cut(flag, "=")
		if !hasValue {
			value = "true"
		}
		i := slices.IndexFunc(all, func(s settings.Setting) bool { return s.Name == name })
		if i < 0 {
			t.Fatalf("no setting is called %s", name)
		}
		if err := all[i].Set(value); err != nil {
			t.Fatal(err)
		}
	}
	return config
}

// train learns the toy task, and keeps the network.
func train(t testing.TB, flags string, options ...engine.Option) *engine.Result {
	t.Helper()
	return trainWith(t, configure(t, toyFlags+flags), options...)
}

func trainWith(t testing.TB, config engine.Config, options ...engine.Option) *engine.Result {
	t.Helper()
	result, err := engine.Train(t.Context(), config, append([]engine.Option{engine.WithData(toy()), engine.WithNetwork()}, options...)...)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

// onEachDevice runs a test for each rule, on the CPU and on the reference. Short tests take
// the first rule only.
func onEachDevice(t *testing.T, rules []string, test func(t *testing.T, flags string)) {
	t.Helper()
	if testing.Short() {
		rules = rules[:1]
	}
	for _, device := range []string{"cpu", "reference"} {
		for _, rule := range rules {
			t.Run(device+"/"+rule, func(t *testing.T) {
				t.Parallel()
				test(t, "device="+device+" "+rule+" ")
			})
		}
	}
}

func layers(result *engine.Result) []engine.Layer { return result.Network.Layers }

func weights(result *engine.Result) (all []float32) {
	for _, layer := range layers(result) {
		all = append(all, layer.Weights...)
	}
	return all
}

// sameRun fails unless two runs have the same outcome, to the bit.
func sameRun(t *testing.T, want, got *engine.Result) {
	t.Helper()
	if diff := cmp.Diff(want, got, cmpopts.EquateNaNs(), cmpopts.IgnoreFields(engine.Result{}, "Seconds", "Config", "Curve", "Network")); diff != "" {
		t.Errorf("the results differ (-want +got):\n%s", diff)
	}
	if !slices.Equal(weights(want), weights(got)) {
		t.Errorf("the weights differ by up to %g", largestDifference(weights(want), weights(got)))
	}
}

func largestDifference(a, b []float32) (largest float64) {
	for i := range a {
		largest = max(largest, math.Abs(float64(a[i]-b[i])))
	}
	return largest
}

func near(a, b, tolerance float64) bool { return math.Abs(a-b) <= tolerance*math.Abs(b) }

func sum[T uint8 | int64 | float64](values []T) (total float64) {
	for _, v := range values {
		total += float64(v)
	}
	return total
}

func writeFile(t *testing.T, name string, write func(io.Writer) error) string {
	t.Helper()
	var contents bytes.Buffer
	path := filepath.Join(t.TempDir(), name)
	if err := write(&contents); err != nil {
		t.Fatal(err)
	}
	if err := os.WriteFile(path, contents.Bytes(), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// startFrom makes config start from a network's weights and feedback.
func startFrom(t *testing.T, config engine.Config, network *engine.Network) engine.Config {
	t.Helper()
	var all []arrays.Array
	for i, layer := range network.Layers {
		all = append(all, arrays.Of(fmt.Sprint("w", i+1), layer.Weights, layer.Rows, layer.Columns))
		if layer.Feedback != nil {
			all = append(all, arrays.Of(fmt.Sprint("b", i+1), layer.Feedback, layer.Rows, layer.Columns-1))
		}
	}
	config.InitStd = engine.DefaultConfig().InitStd
	config.Init = writeFile(t, "init.npz", func(w io.Writer) error { return arrays.WriteNPZ(w, all...) })
	return config
}

func inOrder(t *testing.T, config engine.Config, samples ...int64) engine.Config {
	t.Helper()
	config.MaxSamples = nil
	config.Order = writeFile(t, "order.npy", func(w io.Writer) error { return arrays.WriteNPY(w, arrays.Of("", samples)) })
	return config
}

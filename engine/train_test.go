package engine_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/gpurun/gpurun/dataset"
	"github.com/gpurun/gpurun/engine"
)

// accuracyOf classifies the toy task's validation split in float64, with leaky ReLU.
func accuracyOf(network *engine.Network) float64 {
	apply := func(layer engine.Layer, x []float64) (result []float64) {
		for row := range slices.Chunk(layer.Weights, layer.Columns) {
			total := float64(row[len(x)])
			for i, v := range x {
				total += float64(row[i]) * v
			}
			result = append(result, total)
		}
		return result
	}
	split, correct := toy().Validation(), 0.0
	positions, values := make([]int32, inputs), make([]float32, inputs)
	for sample := range testSize {
		x := slices.Repeat([]float64{-toy().Mean() / 255}, inputs)
		for i := range split.NonZero(sample, positions, values) {
			x[positions[i]] += float64(values[i]) / 255
		}
		h := apply(network.Hidden, x)
		for i, a := range h {
			h[i] = max(a, 0.1*a)
		}
		if y := apply(network.Output, h); slices.Index(y, slices.Max(y)) == split.Label(sample) {
			correct++
		}
	}
	return correct / testSize
}

func TestHowRunsEnd(t *testing.T) {
	if testing.Short() {
		t.Skip("trains many networks")
	}
	onEachDevice(t, []string{"validate-every=40"}, func(t *testing.T, flags string) {
		for _, c := range []struct {
			flags   string
			status  engine.Status
			samples int64
		}{
			{"target-accuracy=0.01", engine.Reached, 40},
			{"target-accuracy=0.01 max-samples=40", engine.Reached, 40},
			{"target-accuracy=0.01 max-samples=39", engine.Limit, 39},
			{"target-accuracy=0.01 max-samples=0", engine.Limit, 0},
			{"target-accuracy=0", engine.Limit, 150},
			{"target-accuracy=1", engine.Limit, 150},
			{"target-accuracy=1 max-samples=80", engine.Limit, 80},
			{"lr=1000", engine.Diverged, 40},
			{"lr=1000 target-accuracy=0.01", engine.Diverged, 40},
			{"lr=1000 max-samples=30", engine.Diverged, 30},
			{"lr=1000 cache-threshold=0.1", engine.Diverged, 40},
			{"lr=3e38 init-std=10 max-samples=1", engine.Diverged, 1},
		} {
			result := train(t, flags+c.flags)
			if result.Status != c.status || result.Samples != c.samples {
				t.Errorf("%s: %s after %d samples, want %s after %d", c.flags, result.Status, result.Samples, c.status, c.samples)
			}
			if want := accuracyOf(result.Network); c.status != engine.Diverged && result.Accuracy != want {
				t.Errorf("%s: the accuracy is given as %g, and the weights have %g", c.flags, result.Accuracy, want)
			}
		}
	})
}

func TestEarlyExitStopsWhereFullValidationDoes(t *testing.T) {
	if testing.Short() {
		t.Skip("trains many networks")
	}
	onEachDevice(t, []string{"mask=none", "mask=subnet plastic=12", "mask=output-only", "select=layer"}, func(t *testing.T, flags string) {
		flags += "max-samples=600 validate-every=30 "
		curve := train(t, flags, engine.WithCurve()).Curve
		// A target that is met exactly, and the next number up, are where a shortcut would slip.
		for _, point := range []engine.Point{curve[6], curve[18]} {
			for _, target := range []float64{point.Accuracy, math.Nextafter(point.Accuracy, 1)} {
				want := curve[len(curve)-1]
				if i := slices.IndexFunc(curve, func(p engine.Point) bool { return p.Accuracy >= target }); i >= 0 {
					want = curve[i]
				}
				got := train(t, flags+fmt.Sprint("target-accuracy=", target))
				if diff := cmp.Diff(want, engine.Point{Samples: got.Samples, Accuracy: got.Accuracy, Energy: got.Energy}); diff != "" {
					t.Errorf("target %g (-full +early):\n%s", target, diff)
				}
			}
		}
	})
}

func TestCurveHasEveryValidationAndTheEnd(t *testing.T) {
	for flags, want := range map[string][]int64{"validate-every=60": {60, 120, 150}, "validate-every=75": {75, 150}, "max-samples=0": {0}} {
		result := train(t, flags, engine.WithCurve())
		var got []int64
		for _, point := range result.Curve {
			got = append(got, point.Samples)
			shorter := train(t, fmt.Sprint(flags, " max-samples=", point.Samples))
			if point.Accuracy != shorter.Accuracy || !cmp.Equal(point.Energy, shorter.Energy) {
				t.Errorf("%s: the point at %d is not the result of stopping there", flags, point.Samples)
			}
		}
		if !slices.Equal(got, want) {
			t.Errorf("%s: points at %v, want %v", flags, got, want)
		}
		sameRun(t, train(t, flags), result)
	}
}

func TestCancellation(t *testing.T) {
	config := configure(t, toyFlags+"validate-every=50 max-samples=1e9")
	interrupt := func(options ...engine.Option) (*engine.Result, error) {
		ctx, cancel := context.WithCancel(t.Context())
		defer cancel()
		return engine.Train(ctx, config, append(options, engine.WithData(toy()), engine.WithNetwork(), engine.WithProgress(func(p engine.Progress) {
			if p.Samples >= 100 && p.MaxSamples == 1e9 {
				cancel()
			}
		}))...)
	}
	want := train(t, "validate-every=50 max-samples=100")
	want.Status = engine.Interrupted
	sameRun(t, want, must(interrupt()))
	if result, err := interrupt(engine.WithoutPartialResult()); result != nil || !errors.Is(err, context.Canceled) {
		t.Errorf("without a partial result: got %v, %v", result, err)
	}
}

func TestTiedOutputsGoToTheFirstClass(t *testing.T) {
	data := must(dataset.New(1, []float32{0, 1}, []int{0, 1}, []float32{0, 1, 1, 1}, []int{0, 1, 1, 1}))
	if got := train(t, "init-std=0 max-samples=0", engine.WithData(data)).Accuracy; got != 0.25 {
		t.Errorf("accuracy %g, want 0.25", got)
	}
}

func TestOversizedNetworkIsRefusedWithItsSize(t *testing.T) {
	for _, flags := range []string{"hidden=1e13", "hidden=9e18", "hidden=1e13 device=reference", "hidden=1e13 mask=synapse", "hidden=9e18 mask=subnet"} {
		_, err := engine.Train(t.Context(), configure(t, toyFlags+flags), engine.WithData(toy()))
		if err == nil || !strings.Contains(err.Error(), "--hidden") || !strings.Contains(err.Error(), "B of memory") {
			t.Errorf("%s: got %v", flags, err)
		}
	}
	if got := must(configure(t, "hidden=1e6").Memory(toy())); got < 2*4*1e6*(inputs+classes) {
		t.Errorf("a million units are said to need %g bytes, less than two copies of their weights", got)
	}
}

func TestJSON(t *testing.T) {
	decode := func(flags string) (object map[string]any) {
		if err := json.Unmarshal(must(json.Marshal(train(t, flags))), &object); err != nil {
			t.Fatal(err)
		}
		return object
	}
	hasKeys := func(object any, want string) map[string]any {
		members, _ := object.(map[string]any)
		if diff := cmp.Diff(slices.Sorted(strings.FieldsSeq(want)), slices.Sorted(maps.Keys(members))); diff != "" {
			t.Fatalf("keys (-want +got):\n%s", diff)
		}
		return members
	}
	const figures = "m0 m1 m0_ltp m1_ltp m1_transient m1_direct unconsolidated m_alpha m_cost"
	result := hasKeys(decode("alpha=0.5,2 mask=synapse paths=15"), "format status samples accuracy device energy simpson seconds config version simd revision tasks forgetting")
	bill := hasKeys(result["energy"], figures+" hidden output layers")
	hasKeys(bill["layers"].([]any)[1], figures)
	hasKeys(bill["hidden"], figures)
	hasKeys(bill["output"], figures)
	hasKeys(bill["m_alpha"], "0.5 2")
	hasKeys(result["seconds"], "load train validate")
	config := result["config"].(map[string]any)
	got := []any{result["format"], result["status"], result["samples"], result["device"], result["simpson"], bill["m0"],
		config["hidden"], config["mask-fraction"], config["input-scale"], config["plastic"], config["data-checksum"]}
	want := []any{1.0, "limit", 150.0, "cpu", nil, 150.0 * (300 + 124), 30.0, []any{0.5, 1.0}, 1.0 / 255, nil, toy().Checksum()}
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("values (-want +got):\n%s", diff)
	}
	task := hasKeys(decode("sequence=split:2")["tasks"].([]any)[1], "status samples energy accuracies")
	hasKeys(task["energy"], figures+" hidden output layers")
	if diverged := decode("lr=1000"); diverged["status"] != "diverged" || diverged["energy"].(map[string]any)["m1"] != nil {
		t.Errorf("a diverged run gives %v", diverged)
	}
}

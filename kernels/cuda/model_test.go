//go:build gpu

package cuda_test

import (
	"encoding/json"
	"errors"
	"os"
	"strings"
	"testing"

	"github.com/gpurun/gpurun/dataset"
	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/internal/device/cost"
	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/kernels/cuda"
	"github.com/gpurun/gpurun/sweep"
)

// TestCountForTheModel is how internal/ptx/estimate.py has the emulator count one run. It is a test
// because only a test can give a run that is alone the team that it would have on a full GPU.
func TestCountForTheModel(t *testing.T) {
	order := struct {
		Config engine.Config
		// The samples after WarmUp are counted, or with none of those the validation at the end.
		WarmUp  int64
		Crowded bool
		Report  string
	}{Config: engine.DefaultConfig()}
	text := os.Getenv("GPURUN_TEST_COUNT")
	if text == "" {
		t.Skip("make gpu-model runs this")
	}
	decoder := json.NewDecoder(strings.NewReader(text))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&order); err != nil {
		t.Fatal(err)
	}
	if order.Crowded {
		cuda.ActCrowded(t)
	}
	t.Setenv("GPURUN_EMULATOR_REPORT", order.Report)
	count := func(on bool) { t.Setenv("GPURUN_EMULATOR_COUNT", map[bool]string{true: "1"}[on]) }
	keeping(t, func() {
		count(order.WarmUp == 0)
		result, err := engine.Train(t.Context(), order.Config, engine.WithProgress(func(p engine.Progress) {
			count(p.MaxSamples == 0 || order.WarmUp <= p.Samples && p.Samples < p.MaxSamples)
		}))
		if err != nil || result.Status != engine.Limit {
			t.Errorf("the run did not reach its limit (%v)", err)
		}
	})
}

// TestEstimateAPlan gives estimate.py the seconds that a sweep of MNIST would need, by the times of effort.go.
func TestEstimateAPlan(t *testing.T) {
	path := os.Getenv("GPURUN_TEST_PLAN")
	if path == "" {
		t.Skip("make gpu-model runs this")
	}
	plan, planErr := sweep.ReadPlan(path)
	data, dataErr := dataset.Load(t.Context(), engine.DefaultConfig().Source())
	if err := errors.Join(planErr, dataErr); err != nil {
		t.Fatal(err)
	}
	opened, err := sweep.Open(t.Context(), t.TempDir(), sweep.Options{}, plan)
	if err != nil {
		t.Fatal(err)
	}
	runs, err := opened.List(nil)
	if err != nil || len(runs) == 0 {
		t.Fatalf("%d runs (%v)", len(runs), err)
	}
	// A validation that stops early is taken to need two batches.
	const seats, earlyValidation, microsecond, nanosecond = 168, 2048, 1e-6, 1e-9
	var seconds struct{ Guessed, AtLimits, Longest, Host, CPU float64 }
	for _, run := range runs {
		c := run.Config
		problem := model.Problem{
			Network:    model.FromSettings(&c, data.Inputs(), c.Hidden, len(data.Classes())).WithoutIdleStages(),
			Validation: model.Samples{Split: data.Validation()},
		}
		guess, times := cost.Of(c, data.Inputs()), cuda.TimesOnAFullGPU(problem, seats)
		each := times.Learning + times.Scoring*earlyValidation/float64(c.ValidateEvery)
		once := (times.Scoring + times.ScoringFrozen) * float64(data.Validation().Len())
		seconds.Guessed += (each*float64(guess.Samples) + once) / seats * microsecond
		seconds.AtLimits += (each*float64(*c.MaxSamples) + once) / seats * microsecond
		seconds.Longest = max(seconds.Longest, (each*float64(guess.Samples)+once)/float64(times.Team)*microsecond)
		seconds.Host += (guess.Setup + cost.GPUHostStep*float64(guess.Samples)) * nanosecond
		seconds.CPU += guess.Work * nanosecond
	}
	text, err := json.Marshal(seconds)
	if err != nil {
		t.Fatal(err)
	}
	t.Logf("seconds: %s", text)
}

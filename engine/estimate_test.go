package engine_test

import (
	"math"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gpurun/gpurun/engine"
)

// watch trains with a listener, on a clock that moves by pause at each report and not otherwise.
func watch(t *testing.T, flags string, pause time.Duration, options ...engine.Option) (result *engine.Result, reports []engine.Progress) {
	t.Helper()
	toy()
	synctest.Test(t, func(t *testing.T) {
		result = train(t, flags+" threads=1", append(options, engine.WithProgress(func(p engine.Progress) {
			reports = append(reports, p)
			time.Sleep(pause)
		}))...)
	})
	return result, reports
}

func TestEstimatesAreCloseAndChangeNothing(t *testing.T) {
	for _, rule := range []string{"mask=none", "mask=subnet plastic=12", "mask=output-only", "select=layer", "cache-threshold=0.01"} {
		flags := rule + " max-samples=600 validate-every=30 target-accuracy=0.99"
		result, reports := watch(t, flags, time.Second, engine.WithEstimate())
		sameRun(t, train(t, flags), result)
		curve := train(t, flags, engine.WithCurve()).Curve
		if len(reports) != 20 {
			t.Fatalf("%s: %d reports, want 20", rule, len(reports))
		}
		var bias float64
		for i, p := range reports {
			// A plain sample of 256 has a standard error of up to 0.031.
			if !(math.Abs(p.Estimate-curve[i].Accuracy) < 3*0.031) || p.Estimate >= 0.99 || !math.IsNaN(p.Accuracy) {
				t.Errorf("%s: got %+v, and the accuracy is %g", rule, p, curve[i].Accuracy)
			}
			bias += (p.Estimate - curve[i].Accuracy) / 20
		}
		if math.Abs(bias) > 0.031 {
			t.Errorf("%s: the estimates are off by %g on average", rule, bias)
		}
	}
}

func TestEstimatesAreMadeOnlyWhenWantedAndDue(t *testing.T) {
	const flags = "max-samples=600 validate-every=30 "
	estimate := engine.WithEstimate()
	for name, c := range map[string]struct {
		flags   string
		options []engine.Option
	}{
		"not asked for": {"target-accuracy=0.99", nil},
		"no target":     {"target-accuracy=0", []engine.Option{estimate}},
		"a curve":       {"target-accuracy=0.99", []engine.Option{estimate, engine.WithCurve()}},
	} {
		_, reports := watch(t, flags+c.flags, time.Second, c.options...)
		if last := reports[len(reports)-1]; !math.IsNaN(last.Estimate) {
			t.Errorf("%s: got %+v", name, last)
		}
	}
	_, reports := watch(t, flags+"target-accuracy=0.99", 0, estimate)
	if first, last := reports[0], reports[len(reports)-1]; first.Estimate != last.Estimate {
		t.Errorf("no time has passed, yet the estimate went from %g to %g", first.Estimate, last.Estimate)
	}
	result, reports := watch(t, flags+"target-accuracy=0.8", time.Second, estimate)
	if first, last := reports[0], reports[len(reports)-1]; math.IsNaN(first.Estimate) || !math.IsNaN(last.Estimate) || last.Accuracy != result.Accuracy {
		t.Errorf("a run that reaches its target starts with %+v and ends with %+v", first, last)
	}
}

package doctor

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gpurun/gpurun/internal/device/cost"
	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/masks"
)

var plenty = room{gpu: 1e12, host: 1e12}

// noMemory is the driver's error for a full GPU.
type noMemory struct{}

func (noMemory) Error() string     { return "out of memory" }
func (noMemory) Fault() string     { return "" }
func (noMemory) OutOfMemory() bool { return true }

func TestTableSetsMeasurementsBesideEstimates(t *testing.T) {
	dense := []workload{{"dense", 100, smallProblem(t), estimate{oneRun: "4.1", fullGPU: "0.52"}}}
	const perSample = 6 * time.Microsecond
	for _, c := range []struct {
		card  pacedCard
		free  room
		row   string
		short bool
	}{
		{pacedCard{perSample: perSample}, plenty, "dense 100 25.0 6.00 4.1 8 0.750 0.52", false},
		{pacedCard{perSample: perSample}, room{gpu: 1e12, host: 12 * cost.GPURunOverhead}, "dense 100 25.0 6.00 4.1 3/8 2.00 0.52", true},
		{pacedCard{onOpen: func() error { return noMemory{} }}, plenty, "dense 100 25.0 - 4.1 8 - 0.52", true},
		{pacedCard{diverges: true}, plenty, "dense 100 25.0 diverged 4.1 8 diverged 0.52", false},
	} {
		synctest.Test(t, func(t *testing.T) {
			var out strings.Builder
			timings := table{out: &out, windows: quickWindows, workloads: dense, onHost: []string{notTimed}}
			if err := timings.timeHost(t.Context(), (&pacedCard{perSample: 25 * time.Microsecond}).Learner); err != nil {
				t.Fatal(err)
			}
			if err := timings.timeCard(t.Context(), &c.card, c.free); err != nil {
				t.Fatal(err)
			}
			words := strings.Join(strings.Fields(out.String()), " ")
			if !strings.Contains(words, c.row) || strings.Contains(words, "Memory was short") != c.short {
				t.Errorf("want the row %q, and a note on memory %t:\n%s", c.row, c.short, &out)
			}
			for line := range strings.Lines(out.String()) {
				if len(line) > 80 {
					t.Errorf("too wide to paste: %s", line)
				}
			}
		})
	}
}

func TestEstimatesAreThoseOfTheTimedRules(t *testing.T) {
	want := []string{"rule,hidden,one run,full GPU"}
	for _, rule := range timedRules {
		for _, hidden := range timedSizes {
			e, err := estimateFor(rule.name, hidden)
			if err != nil {
				t.Error(err)
			}
			want = append(want, fmt.Sprintf("%s,%d,%s,%s", rule.name, hidden, e.oneRun, e.fullGPU))
		}
	}
	got := strings.Split(strings.TrimSpace(strings.ReplaceAll(estimatesCSV, "\r", "")), "\n")
	slices.Sort(got[1:])
	slices.Sort(want[1:])
	if !slices.Equal(got, want) {
		t.Errorf("estimates.csv has\n%q, want\n%q", got, want)
	}
}

func TestTheSynapseMaskIsTimedAtItsOptimum(t *testing.T) {
	// With 100 units, the optimum is every synapse.
	all, err := workloads(t.Context(), []int{1000})
	if err != nil {
		t.Fatal(err)
	}
	w := all[slices.IndexFunc(all, func(w workload) bool { return w.rule == "synapse-mask" })]
	if mask := w.problem.Network.Layers[0].Mask; mask.Kind != masks.Synapse || mask.Fraction <= 0 || mask.Fraction >= 1 {
		t.Errorf("the mask is %+v", mask)
	}
}

func TestRunsFillAnA6000AndFitItsMemory(t *testing.T) {
	for _, c := range []struct {
		hidden, runs   int
		cacheThreshold float32
	}{{100, 336, 0}, {1000, 87, 0}, {10000, 9, 0}, {100, 216, 1}, {10000, 3, 1}, {1000000, 2, 0}} {
		network := model.Plain(784, c.hidden, 10).With(func(l *model.Layer) { l.Write.CacheThreshold = c.cacheThreshold })
		if runs := runsToFill(168, seatsOf(network)); runs != c.runs {
			t.Errorf("%d runs for %+v", runs, c)
		}
	}
	for free, want := range map[float64]int{1100e6: 50, 110e6: 1, 0: 1} {
		if runs := (room{gpu: free, host: 1e12}).runs(10e6, 100e6); runs != want {
			t.Errorf("%d runs fit in %g bytes, want %d", runs, free, want)
		}
	}
}

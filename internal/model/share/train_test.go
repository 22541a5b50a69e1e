package share_test

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/gpurun/gpurun/dataset"
	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/internal/model/share"
)

const inputs, classes, trainSize, validationSize = 13, 3, 300, 150

var toy = sync.OnceValue(func() *dataset.Set {
	generator := rand.New(rand.NewPCG(1, 1))
	x, labels := make([]float32, (trainSize+validationSize)*inputs), make([]int, trainSize+validationSize)
	for i := range x {
		if labels[i/inputs] = i / inputs % classes; generator.IntN(3) == 0 || i%inputs == labels[i/inputs] {
			x[i] = generator.Float32()
		}
	}
	set, err := dataset.New(inputs, x[:trainSize*inputs], labels[:trainSize], x[trainSize*inputs:], labels[trainSize:])
	if err != nil {
		panic(err)
	}
	return set
})

// configs returns a run for each number of plastic units, where 0 is the mask output-only.
func configs(mask string, hidden int, plastic ...int) (all []engine.Config) {
	for i, units := range plastic {
		c := engine.DefaultConfig()
		c.Device, c.Threads, c.Hidden, c.Mask, c.Plastic = "cpu", 1+i%3, hidden, mask, units
		c.LR, c.TargetAccuracy, c.ValidateEvery, c.MaxSamples = engine.PerLayer{0.01, 0.001}, 0.999, 100, new(int64(200+50*i))
		if c.InitStd = (engine.PerLayer{0.1, 0.01}); units == 0 {
			c.Mask, c.Plastic = "output-only", engine.DefaultConfig().Plastic
		}
		all = append(all, c)
	}
	return all
}

func familyOf(runs []engine.Config, extra float64) *share.Family {
	var demand share.Demand
	for _, c := range runs {
		demand = demand.With(model.FromSettings(&c, inputs, c.Hidden, classes).Rule().Demand(trainSize, validationSize))
	}
	return share.New(demand, extra)
}

func train(ctx context.Context, t *testing.T, c engine.Config) *engine.Result {
	result, err := engine.Train(ctx, c, engine.WithData(toy()), engine.WithNetwork())
	if err != nil {
		t.Error(err)
	}
	return result
}

var sameBits = cmp.Options{
	cmpopts.EquateNaNs(), cmpopts.IgnoreFields(engine.Result{}, "Seconds", "Config"),
	cmp.Comparer(slices.Equal[[]float32]), cmp.Comparer(slices.Equal[[]uint8]),
}

// The cuts lie on the grid of groups and off it, two in one group, and in the last tile. The largest
// network has more groups than the CPU holds at once.
func TestRunsOfAFamilyHaveTheirOwnBits(t *testing.T) {
	for name, runs := range map[string][]engine.Config{
		"subnets":      configs("subnet", 700, 130, 5, 256, 64, 640, 100, 400),
		"many groups":  configs("subnet", 17000, 100, 10, 700),
		"neuron masks": configs("neuron", 400, 70, 0, 10, 384),
	} {
		var alone []*engine.Result
		for _, c := range runs {
			c.Threads = 1
			alone = append(alone, train(t.Context(), t, c))
		}
		for _, order := range []string{"forwards", "backwards", "at once"} {
			for _, capacity := range []int{trainSize, 90} {
				t.Run(fmt.Sprint(name, "/", order, "/", capacity), func(t *testing.T) {
					family := familyOf(runs, math.Inf(1))
					family.Limit(capacity)
					var group sync.WaitGroup
					for i := range runs {
						if order == "backwards" {
							i = len(runs) - 1 - i
						}
						group.Go(func() {
							if diff := cmp.Diff(alone[i], train(share.Into(t.Context(), family), t, runs[i]), sameBits); diff != "" {
								t.Errorf("%d plastic units (-alone +shared):\n%.1000s", runs[i].Plastic, diff)
							}
						})
						if order != "at once" {
							group.Wait()
						}
					}
					group.Wait()
				})
			}
		}
	}
}

func TestManyGroupsAgreeWithTheReference(t *testing.T) {
	c := configs("subnet", 17000, 100)[0]
	c.MaxSamples = new(int64(10))
	got := train(t.Context(), t, c)
	c.Device = "reference"
	want := train(t.Context(), t, c)
	if diff := cmp.Diff(want.Energy, got.Energy, cmpopts.EquateApprox(1e-5, 0)); diff != "" || got.Accuracy != want.Accuracy {
		t.Errorf("accuracy %g, want %g (-reference +cpu):\n%s", got.Accuracy, want.Accuracy, diff)
	}
	if frozen := c.Plastic * (inputs + 1); !slices.Equal(got.Network.Hidden.Weights[frozen:], want.Network.Hidden.Weights[frozen:]) {
		t.Error("the frozen units' weights differ")
	}
}

// A table that has been filled with other values shows who reads it.
func TestRunsReadTheFamilysTables(t *testing.T) {
	for _, runs := range [][]engine.Config{configs("subnet", 200, 10, 70), configs("neuron", 200, 10, 70)} {
		family := familyOf(runs, math.Inf(1))
		spoil := family.Tables[share.Train].Reader(1, func([]share.Job) {})
		for sample := range int32(trainSize) {
			spoil.Fetch([]int32{sample}, nil)
		}
		if train(share.Into(t.Context(), family), t, runs[0]).Energy.M1 == train(t.Context(), t, runs[0]).Energy.M1 {
			t.Errorf("a run under a %s mask computes its own vectors", runs[0].Mask)
		}
	}
}

func TestACancelledRunLeavesItsFamilyWhole(t *testing.T) {
	runs := configs("subnet", 700, 10, 200)
	ctx := share.Into(t.Context(), familyOf(runs, 0))
	cancelled, cancel := context.WithCancel(ctx)
	defer cancel()
	if _, err := engine.Train(cancelled, runs[0], engine.WithData(toy()), engine.WithoutPartialResult(),
		engine.WithProgress(func(engine.Progress) { cancel() })); err == nil {
		t.Error("the run was not cancelled")
	}
	if !cmp.Equal(train(t.Context(), t, runs[1]), train(ctx, t, runs[1]), sameBits) {
		t.Error("the other run has changed")
	}
}

func liveBytes() float64 {
	var stats runtime.MemStats
	for range 3 {
		runtime.GC()
	}
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}

func TestAFamilyTakesTheBytesThatItSays(t *testing.T) {
	for _, runs := range [][]engine.Config{configs("subnet", 30000, 10, 200), configs("neuron", 10000, 10, 200)} {
		train(t.Context(), t, runs[0])
		runs[1].MaxSamples = new(int64(5 * trainSize))
		before, family := liveBytes(), familyOf(runs, math.Inf(1))
		train(share.Into(t.Context(), family), t, runs[1])
		if got, said := liveBytes()-before, family.StartBytes()+family.Bytes(math.Inf(1)); got > 1.02*said || got < 0.9*said {
			t.Errorf("%s: %g bytes, and the estimate is %g", runs[0].Mask, got, said)
		}
		runtime.KeepAlive(family)
	}
}

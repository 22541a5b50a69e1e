package engine_test

import (
	"context"
	"encoding/json"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/gpurun/gpurun/dataset"
	"github.com/gpurun/gpurun/energy"
	"github.com/gpurun/gpurun/engine"
)

// variant draws a toy task with 200 validation samples, and lets change rewrite each sample.
func variant(seed uint64, size int, change func(x []float32)) *dataset.Set {
	generator := rand.New(rand.NewPCG(seed, seed))
	trainX, trainY := toySplit(generator, size)
	testX, testY := toySplit(generator, 200)
	for _, x := range [][]float32{trainX, testX} {
		for sample := range slices.Chunk(x, inputs) {
			change(sample)
		}
	}
	return must(dataset.New(inputs, trainX, trainY, testX, testY))
}

func unchanged([]float32) {}

// threeSets differ in their sizes, scales, means and densities.
func threeSets() []*dataset.Set {
	reals := func(x []float32) {
		for i := range x {
			x[i] = x[i]/200 + 0.25
		}
	}
	return []*dataset.Set{variant(1, 120, unchanged), variant(2, 50, reals), variant(3, 77, slices.Reverse)}
}

// agree compares figures that were summed in different orders.
var agree = cmpopts.EquateApprox(1e-5, 0)

// matchChain fails unless a sequence equals the runs that link gives for its tasks, each starting from the last one's weights.
func matchChain(t *testing.T, whole *engine.Result, link func(task int) (engine.Config, *dataset.Set)) (chain []*engine.Result) {
	t.Helper()
	for number, task := range whole.Tasks {
		config, data := link(number)
		if number > 0 {
			config = startFrom(t, config, chain[number-1].Network)
		}
		alone := trainWith(t, config, engine.WithData(data))
		if diff := cmp.Diff(engine.Task{Status: alone.Status, Samples: alone.Samples, Energy: alone.Energy, Accuracies: task.Accuracies}, task, agree); diff != "" {
			t.Errorf("task %d (-alone +in the sequence):\n%s", number+1, diff)
		}
		chain = append(chain, alone)
	}
	if apart := largestDifference(weights(whole), weights(chain[len(chain)-1])); apart > 1e-6 {
		t.Errorf("the last weights differ by %g", apart)
	}
	return chain
}

// matchAccuracies fails unless each task's accuracies are those of the chain's networks on the sets.
func matchAccuracies(t *testing.T, whole *engine.Result, chain []*engine.Result, sets []*dataset.Set) {
	t.Helper()
	for number, alone := range chain {
		config := startFrom(t, alone.Config, alone.Network)
		config.MaxSamples, config.InputScale = new(int64(0)), nil
		for other, set := range sets {
			if want, got := trainWith(t, config, engine.WithData(set)).Accuracy, whole.Tasks[number].Accuracies[other]; got != want {
				t.Errorf("after task %d, task %d has the accuracy %g, want %g", number+1, other+1, got, want)
			}
		}
	}
}

// stateless has rules that carry nothing but the weights from one task to the next.
var stateless = []string{
	"target-accuracy=0.7 validate-every=20", "sampling=shuffle lazy alpha=2", deep + "feedback=random", "mask=subnet plastic=7 validate-every=45",
	deep + "mask=synapse mask-fraction=0.5 mask-draw=per-class weight-decay=0.1",
}

func TestListEqualsTheChainOfItsRuns(t *testing.T) {
	sets := threeSets()
	onEachDevice(t, stateless, func(t *testing.T, flags string) {
		whole := train(t, flags+"sequence=a,b,c", engine.WithData(must(dataset.NewList(sets...))))
		chain := matchChain(t, whole, func(task int) (engine.Config, *dataset.Set) { return configure(t, toyFlags+flags), sets[task] })
		matchAccuracies(t, whole, chain, sets)
	})
}

func TestPermutedSequenceEqualsTheChainOfItsRuns(t *testing.T) {
	onEachDevice(t, stateless[:3], func(t *testing.T, flags string) {
		whole := train(t, flags+"sequence=permuted:3", engine.WithData(variant(1, 120, unchanged)))
		var sets []*dataset.Set
		for task, order := range whole.Network.Permutations {
			if slices.IsSorted(order) != (task == 0) || len(slices.Compact(slices.Sorted(slices.Values(order)))) != inputs {
				t.Fatalf("task %d has the inputs %v", task+1, order)
			}
			sets = append(sets, variant(1, 120, func(x []float32) {
				original := slices.Clone(x)
				for i, input := range order {
					x[i] = original[input]
				}
			}))
		}
		chain := matchChain(t, whole, func(task int) (engine.Config, *dataset.Set) { return configure(t, toyFlags+flags), sets[task] })
		matchAccuracies(t, whole, chain, sets)
	})
}

// Sample i of the toy task has the label i modulo 4, so sample k of task t is 4·(k/2) + 2·t + k%2 of the whole.
func TestSplitSequenceEqualsRunsOnItsClasses(t *testing.T) {
	order := []int64{0, 59, 7, 7, 12, 33, 58, 1, 20}
	onEachDevice(t, []string{"lr=0.1", deep + "init-std=0.3,0"}, func(t *testing.T, flags string) {
		whole := trainWith(t, inOrder(t, configure(t, toyFlags+flags+"sequence=split:2"), order...))
		chain := matchChain(t, whole, func(task int) (engine.Config, *dataset.Set) {
			var samples []int64
			for _, k := range order {
				samples = append(samples, 4*(k/2)+2*int64(task)+k%2)
			}
			return inOrder(t, configure(t, toyFlags+flags), samples...), toy()
		})
		// The tasks have equal halves of the validation split.
		for number, task := range whole.Tasks {
			if own, other := task.Accuracies[number], task.Accuracies[1-number]; !near((own+other)/2, chain[number].Accuracy, 1e-12) || number == 0 && own <= other {
				t.Errorf("after task %d the accuracies are %v, and %g on all classes", number+1, task.Accuracies, chain[number].Accuracy)
			}
		}
	})
}

// With one set twice and one order, a sequence presents what one longer run does.
func TestCacheMomentsAndStepsCarryOver(t *testing.T) {
	order, twice := []int64{3, 14, 15, 92, 65, 35, 89, 79, 32, 38}, must(dataset.NewList(toy(), toy()))
	rules := []string{"cache-threshold=0.01", "optimizer=adam lr=0.002", "mask=neuron plastic=5 mask-draw=per-sample", "select=neuron per-synapse simpson-from=13"}
	onEachDevice(t, rules, func(t *testing.T, flags string) {
		long := trainWith(t, inOrder(t, configure(t, toyFlags+flags+"validate-every=10"), slices.Concat(order, order)...))
		whole := trainWith(t, inOrder(t, configure(t, toyFlags+flags+"sequence=a,a"), order...), engine.WithData(twice))
		if diff := cmp.Diff([]any{long.Energy, long.Simpson}, []any{whole.Energy, whole.Simpson}, agree, cmpopts.EquateNaNs()); diff != "" {
			t.Errorf("(-one run +the sequence):\n%s", diff)
		}
	})
}

func TestTasksAddUpToTheTotal(t *testing.T) {
	rules := []string{"cache-threshold=0.004", deep + "select=by-activity select-fraction=0.5", "mask=subnet plastic=12 mask-draw=per-task"}
	onEachDevice(t, rules, func(t *testing.T, flags string) {
		result := train(t, flags+"sequence=permuted:3 alpha=0.5,2 max-samples=70", engine.WithData(variant(1, 120, unchanged)))
		for layer, total := range result.Energy.Layers {
			var shares []energy.Figures
			for _, task := range result.Tasks {
				shares = append(shares, task.Energy.Layers[layer])
			}
			added := energy.SumLayers(shares...).Figures
			if added.M1Direct < total.M1Direct*(1-1e-9) || shares[2].Unconsolidated != total.Unconsolidated || shares[2].M0 == 0 {
				t.Errorf("layer %d has %+v, of which the tasks have %+v", layer+1, total, shares)
			}
			added.M1Direct, added.Unconsolidated = total.M1Direct, total.Unconsolidated
			if diff := cmp.Diff(total, added, cmpopts.EquateApprox(1e-12, 0)); diff != "" {
				t.Errorf("layer %d (-total +tasks):\n%s", layer+1, diff)
			}
		}
		first, second, last := result.Tasks[0].Accuracies, result.Tasks[1].Accuracies, result.Tasks[2].Accuracies
		if result.Samples != 210 || !near(result.Accuracy, sum(last)/3, 1e-12) || math.Abs(result.Forgetting-(first[0]-last[0]+second[1]-last[1])/2) > 1e-12 {
			t.Errorf("%d samples, the accuracy %g and the forgetting %g, from %v, %v and %v", result.Samples, result.Accuracy, result.Forgetting, first, second, last)
		}
	})
}

func TestEachTaskWritesThroughItsOwnMask(t *testing.T) {
	rules := []string{"mask=subnet plastic=12", deep + "mask=subnet plastic=5", deep + "mask=neuron plastic=10", deep + "mask=synapse mask-fraction=0.3,0.6"}
	onEachDevice(t, rules, func(t *testing.T, flags string) {
		result := train(t, flags+"sequence=permuted:3 mask-draw=per-task per-synapse max-samples=4", engine.WithData(variant(1, 120, unchanged)))
		for i, layer := range layers(result) {
			masks := slices.Collect(slices.Chunk(layer.Mask, len(layer.M0)))
			if len(masks) != 3 || i == 0 && slices.Equal(masks[0], masks[1]) {
				t.Fatalf("w%d has %d masks, or the same twice", i+1, len(masks))
			}
			for synapse, got := range layer.M0 {
				if want := 4 * int64(masks[0][synapse]+masks[1][synapse]+masks[2][synapse]); got != want {
					t.Fatalf("synapse %d of w%d was written %d times, want %d", synapse, i+1, got, want)
				}
			}
		}
	})
}

func statuses(result *engine.Result) string {
	text := string(result.Status) + ":"
	for _, task := range result.Tasks {
		text += " " + string(task.Status)
	}
	return text
}

func TestStatusOfASequence(t *testing.T) {
	blank, vast := variant(2, 40, func(x []float32) { clear(x) }), variant(2, 40, func(x []float32) { x[0] *= 1e20 })
	for want, middle := range map[string]*dataset.Set{
		"reached: reached reached reached": toy(), "limit: reached limit reached": blank, "diverged: reached diverged": vast,
	} {
		result := train(t, "sequence=a,b,c target-accuracy=0.6 validate-every=50 max-samples=400", engine.WithData(must(dataset.NewList(toy(), middle, toy()))), engine.WithCurve())
		last := result.Tasks[len(result.Tasks)-1]
		if _, err := json.Marshal(result); err != nil || statuses(result) != want || len(last.Accuracies) != 3 || result.Curve[len(result.Curve)-1].Samples != result.Samples {
			t.Errorf("got %s with the accuracies %v, and %v; want %s", statuses(result), last.Accuracies, err, want)
		}
	}
}

func TestInterruptionEndsASequence(t *testing.T) {
	for samples, want := range map[int64]string{200: "interrupted: limit interrupted", 300: "interrupted: limit limit", 450: "limit: limit limit limit"} {
		run := func(options ...engine.Option) (*engine.Result, error) {
			ctx, cancel := context.WithCancel(t.Context())
			defer cancel()
			return engine.Train(ctx, configure(t, toyFlags+"sequence=permuted:3 validate-every=50"), append(options, engine.WithData(toy()), engine.WithProgress(func(p engine.Progress) {
				if p.Samples == samples {
					cancel()
				}
			}))...)
		}
		result := must(run())
		if last := result.Tasks[len(result.Tasks)-1]; statuses(result) != want || result.Samples != samples || !near(result.Accuracy, sum(last.Accuracies)/3, 1e-12) {
			t.Errorf("got %s after %d samples, want %s", statuses(result), result.Samples, want)
		}
		if _, err := run(engine.WithoutPartialResult()); !errors.Is(err, context.Canceled) {
			t.Errorf("without a partial result, after %d samples: %v", samples, err)
		}
	}
}

func TestCurveAndProgressFollowTheTasks(t *testing.T) {
	onEachDevice(t, []string{"sequence=permuted:2 validate-every=40 max-samples=100 mask=neuron plastic=9"}, func(t *testing.T, flags string) {
		data := engine.WithData(variant(1, 120, unchanged))
		var progress []engine.Progress
		result := train(t, flags, data, engine.WithCurve(), engine.WithProgress(func(p engine.Progress) { progress = append(progress, p) }))
		sameRun(t, train(t, flags, data), result)
		var got [][2]int64
		for _, point := range result.Curve {
			got = append(got, [2]int64{int64(point.Task), point.Samples})
			if point.Accuracy != point.Accuracies[point.Task-1] || point.Energy.Hidden.M0 != point.Samples*9*(inputs+1) {
				t.Errorf("a point is %+v", point)
			}
		}
		if !slices.Equal(got, [][2]int64{{1, 40}, {1, 80}, {1, 100}, {2, 140}, {2, 180}, {2, 200}}) ||
			!slices.Equal(result.Curve[2].Accuracies, result.Tasks[0].Accuracies) || !cmp.Equal(result.Curve[5].Energy, result.Energy) {
			t.Errorf("the curve has the tasks and samples %v, or disagrees with the result", got)
		}
		if p := progress[3]; p.Task != 2 || p.Samples != 140 || p.MaxSamples != 200 || p.TaskSamples != 40 || p.TaskMaxSamples != 100 {
			t.Errorf("the fourth report is %+v", p)
		}
	})
}

func TestEachSetHasItsOwnLimitAndScale(t *testing.T) {
	list := must(dataset.NewList(threeSets()...))
	result := trainWith(t, configure(t, "device=cpu hidden=5 target-accuracy=0 sequence=a,b,c"), engine.WithData(list))
	hasSettings(t, result.Config, "max-samples= input-scale=")
	limits := result.Config.SampleLimits(list)
	if !slices.Equal(limits, []int64{3600, 1500, 2310}) || result.Tasks[1].Samples != 1500 || result.Samples != int64(sum(limits)) || !result.Converged() {
		t.Errorf("%s after %d samples, with the limits %v", result.Status, result.Samples, limits)
	}
	sameRun(t, result, trainWith(t, result.Config, engine.WithData(list)))
}

func TestDataThatDoesNotSuitTheSequenceIsNamed(t *testing.T) {
	x := []float32{0, 1, 2, 3}
	lopsided := must(dataset.New(1, x, []int{0, 1, 2, 3}, x, []int{0, 1, 1, 0}))
	for _, test := range []struct {
		flags   string
		data    *dataset.Set
		problem string
	}{
		{"sequence=split:3", toy(), "split:3 cannot divide the 4 classes"},
		{"sequence=split:8", toy(), "split:8 cannot divide the 4 classes"},
		{"sequence=split:2", lopsided, `split:2 leaves task 2, which starts at the class "2", no validation samples`},
		{"sequence=a,b", toy(), `"a,b" is for 2 data sets, but the loaded data has 1`},
		{"sequence=", must(dataset.NewList(toy(), toy())), `"" is for 1`},
		{"mask=subnet mask-draw=per-task", toy(), "per-task needs --sequence"},
	} {
		_, err := configure(t, test.flags).Resolve(test.data)
		blames(t, test.flags, test.problem, err)
	}
	_, err := inOrder(t, configure(t, "sequence=a,b,c"), 50).Resolve(must(dataset.NewList(threeSets()...)))
	if err == nil || !strings.Contains(err.Error(), "task 2 is the smallest") {
		t.Errorf("an order beyond one task gives %v", err)
	}
}

package cpu_test

import (
	"cmp"
	"math/rand/v2"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"
	"weak"

	"github.com/gpurun/gpurun/dataset"
	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/internal/model/formula"
	"github.com/gpurun/gpurun/kernels"
	"github.com/gpurun/gpurun/kernels/cpu"
	"github.com/gpurun/gpurun/masks"
)

const classes = 3

func masked(kind masks.Kind, draw masks.Draw) func(*model.Layer) {
	return func(l *model.Layer) { l.Mask = model.Mask{Kind: kind, Draw: draw, Units: 40, Fraction: 0.3} }
}

func selected(by masks.Contest) func(*model.Layer) {
	return func(l *model.Layer) {
		if l.Activation != model.Linear {
			l.Select = model.Select{By: by, Fraction: 0.1}
		}
	}
}

// rules has one for each way in which a layer learns. The stateless ones keep nothing but their weights.
var rules = []struct {
	name      string
	stateless bool
	change    func(*model.Layer)
}{
	{"plain", true, func(*model.Layer) {}},
	{"subnet", true, masked(masks.Subnet, masks.Fixed)},
	{"neuron-mask", true, masked(masks.Neuron, masks.Fixed)},
	{"synapse-mask", true, masked(masks.Synapse, masks.Fixed)},
	{"weight-decay", true, func(l *model.Layer) { l.Propose.WeightDecay = 0.01 }},
	{"subnet-per-sample", false, masked(masks.Subnet, masks.PerSample)},
	{"select-layer", false, selected(masks.InLayer)},
	{"select-neuron", false, selected(masks.InNeuron)},
	{"adam", false, func(l *model.Layer) { l.Propose.Optimizer = model.Adam }},
	{"cache", false, func(l *model.Layer) { l.Write.CacheThreshold, l.Write.CacheDecay = 1e-3, 1e-3 }},
	{"per-synapse", false, func(l *model.Layer) { l.Charge.PerSynapse = true }},
	{"momentum", false, func(l *model.Layer) {
		l.Propose.State, l.Propose.Formula, l.Charge.Cost = formula.Of("0.9*s + dw"), formula.Of("0.1*s"), formula.Of("abs(dw*(w - w0))")
	}},
	{"score", true, func(l *model.Layer) {
		if selected(masks.InNeuron)(l); l.Activation != model.Linear {
			l.Select.Score = formula.Of("abs(w + dw)")
		}
	}},
	{"cost", true, func(l *model.Layer) { l.Charge.Cost = formula.Of("abs(dw)**1.5") }},
}

func randomValues(generator *rand.Rand, count int) []float32 {
	values := make([]float32, count)
	for i := range values {
		values[i] = 0.05 * float32(generator.NormFloat64())
	}
	return values
}

func randomSamples(t *testing.T, generator *rand.Rand, inputs int) model.Samples {
	t.Helper()
	x, labels := randomValues(generator, 30*inputs), make([]int, 30)
	for i := range labels {
		labels[i], x[i*inputs] = i%classes, 0
	}
	set, err := dataset.New(inputs, x, labels, x, labels)
	if err != nil {
		t.Fatal(err)
	}
	return model.Samples{Split: set.Train(), Inputs: inputs, Scale: 1, Mean: 0.01}
}

func randomProblem(t *testing.T, change func(*model.Layer), sizes ...int) model.Problem {
	t.Helper()
	generator := rand.New(rand.NewPCG(1, 2))
	p := model.Problem{Train: randomSamples(t, generator, sizes[0]), Validation: randomSamples(t, generator, sizes[0])}
	p.Network = model.Plain(append(sizes, classes)...).With(func(l *model.Layer) { l.Leak, l.Propose.Rate = 0.1, 1e-3 }).With(change)
	for _, l := range p.Network.Layers {
		p.Start = append(p.Start, randomValues(generator, l.Synapses()))
	}
	return p
}

func start(t *testing.T, problem model.Problem) model.Learner {
	t.Helper()
	learner, err := on(cpu.Levels()[0], 1)(problem)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = learner.Close() })
	return learner
}

func learn(t *testing.T, learner model.Learner, steps int) {
	t.Helper()
	samples := make([]int32, steps)
	for i := range samples {
		samples[i] = int32(i % 30)
	}
	if err := learner.Learn(samples); err != nil {
		t.Fatal(err)
	}
}

func weightsOf(t *testing.T, learner model.Learner) (weights model.Weights) {
	t.Helper()
	snapshot, err := learner.Snapshot()
	if err != nil {
		t.Fatal(err)
	}
	for _, layer := range snapshot {
		weights = append(weights, layer.Weights)
	}
	return weights
}

// The test calls the kernels itself, as the machine that runs a graph allocates.
func TestDeepStepsAllocateNothing(t *testing.T) {
	for _, rule := range rules {
		problem := randomProblem(t, rule.change, 20, 70, 70, 30)
		device, err := cpu.Open(problem, cpu.Levels()[0], 1)
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { _ = device.Close() })
		tensors, step := *device.Tensors(), []kernels.Kernel{device.Forward, device.Backward, device.Select, device.Write}
		switch isBlocked := device.Schedule().Blocked; {
		case isBlocked && tensors.Winners != nil:
			step = []kernels.Kernel{device.Select, device.Forward, device.Backward, device.Write}
		case problem.Network.Rule().First().Winners == model.AllWin:
			step = slices.Delete(step, 2, 3)
			if isBlocked {
				tensors.Winners = tensors.Inputs
			}
		}
		block, samples := slices.Concat([]kernels.Kernel{device.Gather}, step, []kernels.Kernel{device.Charge}), []int32{0}
		takeStep := func() {
			samples[0]++
			err = cmp.Or(err, device.Stage(int64(samples[0]), samples))
			for _, kernel := range block {
				err = cmp.Or(err, kernel(kernels.Span{Count: 1}, &tensors))
			}
		}
		// The mean is rounded down, which allows for the lists that grow in the first steps.
		if allocations := testing.AllocsPerRun(28, takeStep); allocations > 0 || err != nil {
			t.Errorf("%s: %v allocations in a step, and the error %v", rule.name, allocations, err)
		}
	}
}

func heapBytes() float64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}

func TestMemoryOfDeepNetworks(t *testing.T) {
	if testing.Short() {
		t.Skip("opens large networks")
	}
	for i, rule := range rules {
		t.Run(rule.name, func(t *testing.T) {
			problem := randomProblem(t, rule.change, 20, 1100, 900, 300)
			if i%2 == 1 {
				problem.Network.Feedback, problem.Feedback = model.RandomFeedback, problem.Start
			}
			before := heapBytes()
			learner := start(t, problem)
			learn(t, learner, 2)
			if used, estimate := heapBytes()-before, cpu.Memory(problem); used > estimate || used < estimate/2 {
				t.Errorf("%.0f bytes are in use, and the estimate is %.0f", used, estimate)
			}
		})
	}
}

func TestATaskHasTheBitsOfARunFromTheSameWeights(t *testing.T) {
	for _, sizes := range [][]int{{20, 70}, {20, 70, 70}} {
		for _, rule := range rules {
			if !rule.stateless {
				continue
			}
			problem, second := randomProblem(t, rule.change, sizes...), randomSamples(t, rand.New(rand.NewPCG(3, 4)), sizes[0])
			sequence := start(t, problem)
			learn(t, sequence, 101)
			problem.Start, problem.Train = weightsOf(t, sequence), second
			if err := sequence.BeginTask(1, second); err != nil {
				t.Fatal(err)
			}
			alone := start(t, problem)
			learn(t, sequence, 300)
			if learn(t, alone, 300); !reflect.DeepEqual(weightsOf(t, sequence), weightsOf(t, alone)) {
				t.Errorf("%s at %v: the weights differ", rule.name, sizes)
			}
		}
	}
}

func TestEarlierTasksAreDropped(t *testing.T) {
	problem := randomProblem(t, masked(masks.Neuron, masks.Fixed), 20, 130, 70)
	earlier := []weak.Pointer[dataset.Split]{weak.Make(problem.Train.Split), weak.Make(problem.Validation.Split)}
	learner, next := start(t, problem), randomSamples(t, rand.New(rand.NewPCG(3, 4)), 20)
	learn(t, learner, 3)
	if _, err := model.Outputs(learner, []int32{0, 1}); err != nil {
		t.Fatal(err)
	}
	if first, second := learner.BeginTask(1, next), learner.ValidateOn(next); first != nil || second != nil {
		t.Fatal(first, second)
	}
	runtime.GC()
	for split, pointer := range earlier {
		if pointer.Value() != nil {
			t.Errorf("split %d is still in memory", split)
		}
	}
}

func TestSamplesOfAnotherShapeAreRefused(t *testing.T) {
	learner, longer := start(t, randomProblem(t, rules[0].change, 20, 7)), randomSamples(t, rand.New(rand.NewPCG(3, 4)), 21)
	for _, err := range []error{learner.BeginTask(1, longer), learner.ValidateOn(longer)} {
		if err == nil || !strings.Contains(err.Error(), "21 inputs") {
			t.Errorf("got %v", err)
		}
	}
}

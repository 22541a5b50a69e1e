package engine

import (
	"context"
	"fmt"
	"testing"

	"gorgonia.org/gorgonia"
	"gorgonia.org/tensor"

	"github.com/gpurun/gpurun/dataset"
	"github.com/gpurun/gpurun/internal/model"
)

var benchmarkSizes = []int{100, 1000, 10000}

var benchmarkRules = []struct{ name, flags string }{
	{"dense", ""},
	{"lazy", "lazy=true"},
	{"synapse-mask", "mask=synapse"},
	{"synapse-mask-per-class", "mask=synapse mask-draw=per-class"},
	{"synapse-mask-per-sample", "mask=synapse mask-draw=per-sample"},
	{"neuron-mask", "mask=neuron plastic=60"},
	{"neuron-mask-per-sample", "mask=neuron plastic=60 mask-draw=per-sample"},
	{"subnet", "mask=subnet"},
	{"output-only", "mask=output-only"},
	{"select-layer", "select=layer select-fraction=0.01"},
	{"select-layer-in-subnet", "select=layer select-fraction=0.01 mask=subnet"},
	{"select-neuron", "select=neuron"},
	{"select-by-error", "select=by-error"},
	{"select-by-activity", "select=by-activity"},
	{"cache", "cache-threshold=0.001"},
	{"cache-in-subnet", "cache-threshold=0.001 mask=subnet"},
	{"cache-spread", "cache-threshold=0.001 mask=subnet cache-spread=true"},
	{"adam", "optimizer=adam lr=0.0001"},
	{"weight-decay", "weight-decay=0.001"},
	{"per-synapse", "per-synapse=true"},
	{"momentum", "state=0.9*s+dw propose=0.1*s"},
	{"threshold", "propose=where(abs(dw)>1e-5,dw,0)"},
	{"metaplasticity", "state=s+abs(dw) propose=dw*exp(-s)"},
	{"score-in-layer", "select=layer score=abs(w+dw-w0)"},
	{"score-in-neuron", "select=neuron score=abs(w+dw-w0)"},
	{"adam-in-layer", "optimizer=adam lr=0.0001 select=layer"},
	{"cost", "cost=abs(dw)*where(dw>0,1,0.2)+1e-6"},
	{"cost-with-select-layer", "select=layer select-fraction=0.01 cost=abs(dw)**1.5"},
	{"cost-with-synapse-mask", "mask=synapse cost=abs(dw)**1.5"},
	{"cost-of-weight", "cost=abs(dw*w)"},
}

// benchmarkProblem sets up MNIST on one thread, with flags of the form name=value.
func benchmarkProblem(b *testing.B, flags string) (job, model.Problem) {
	b.Helper()
	config := DefaultConfig()
	config.Device, config.Threads = "cpu", 1
	setFlags(b, &config, flags)
	data, err := dataset.Load(context.Background(), config.Source())
	failOn(b, err)
	j, err := newJob(config, data)
	failOn(b, err)
	problem := j.outlines()[0]
	problem.Start = j.initialWeights(problem)
	return j, problem
}

func failOn(b *testing.B, err error) {
	b.Helper()
	if err != nil {
		b.Fatal(err)
	}
}

// benchmarkSteps times training steps, after the given samples have been learned.
func benchmarkSteps(b *testing.B, flags string, first []int32) {
	b.Helper()
	j, problem := benchmarkProblem(b, flags)
	learner, _, err := j.openLearner(problem, "", func(string) {})
	failOn(b, err)
	failOn(b, learner.Learn(first))
	samples := make([]int32, b.N)
	j.sampler(0).fill(samples)
	b.ReportAllocs()
	b.ResetTimer()
	failOn(b, learner.Learn(samples))
	b.StopTimer()
	failOn(b, learner.Close())
}

// BenchmarkStep times one training step of each rule, energy included, on one core.
func BenchmarkStep(b *testing.B) {
	for _, rule := range benchmarkRules {
		for _, hidden := range benchmarkSizes {
			b.Run(fmt.Sprintf("%s/%d", rule.name, hidden), func(b *testing.B) {
				benchmarkSteps(b, fmt.Sprintf("hidden=%d %s", hidden, rule.flags), countTo(4))
			})
		}
	}
}

// BenchmarkThreads shows what a second thread gains.
func BenchmarkThreads(b *testing.B) {
	for _, threads := range []int{1, 2} {
		b.Run(fmt.Sprint(threads), func(b *testing.B) {
			benchmarkSteps(b, fmt.Sprintf("hidden=10000 threads=%d", threads), countTo(4))
		})
	}
}

// BenchmarkKnownSubnet times a subnet's step once every sample's frozen outputs are known.
func BenchmarkKnownSubnet(b *testing.B) {
	for _, hidden := range []int{200, 1000, 10000} {
		b.Run(fmt.Sprint(hidden), func(b *testing.B) {
			benchmarkSteps(b, fmt.Sprintf("hidden=%d mask=subnet", hidden), countTo(60000))
		})
	}
}

// BenchmarkPlainGorgonia is the baseline for BenchmarkStep/dense: stock ops, autodiff and the
// stock solver, counting no energy.
func BenchmarkPlainGorgonia(b *testing.B) {
	for _, hidden := range benchmarkSizes {
		b.Run(fmt.Sprint(hidden), func(b *testing.B) {
			_, problem := benchmarkProblem(b, fmt.Sprint("hidden=", hidden))
			rule, classes, g := problem.Network.Layers[0], problem.Network.Output().Units, gorgonia.NewGraph()
			variable := func(name string, values []float32, shape ...int) *gorgonia.Node {
				return gorgonia.NodeFromAny(g, tensor.New(tensor.WithShape(shape...), tensor.WithBacking(values)), gorgonia.WithName(name))
			}
			x, target := make([]float32, rule.Inputs+1), make([]float32, classes)
			w1 := variable("w1", problem.Start[0], hidden, len(x))
			w2 := variable("w2", problem.Start[1][:classes*hidden], classes, hidden)
			h := gorgonia.Must(gorgonia.LeakyRelu(gorgonia.Must(gorgonia.Mul(w1, variable("x", x, len(x)))), float64(rule.Leak)))
			e := gorgonia.Must(gorgonia.Sub(variable("target", target, len(target)), gorgonia.Must(gorgonia.Mul(w2, h))))
			_, err := gorgonia.Grad(gorgonia.Must(gorgonia.Sum(gorgonia.Must(gorgonia.Square(e)))), w1, w2)
			failOn(b, err)
			machine := gorgonia.NewTapeMachine(g, gorgonia.BindDualValues(w1, w2))
			solver := gorgonia.NewVanillaSolver(gorgonia.WithLearnRate(float64(rule.Propose.Rate) / 2))
			reader := problem.Train.Reader()
			for sample := 0; b.Loop(); sample = (sample + 1) % problem.Train.Len() {
				reader.Dense(sample, x)
				clear(target)
				target[problem.Train.Label(sample)] = 1
				failOn(b, machine.RunAll())
				failOn(b, solver.Step([]gorgonia.ValueGrad{w1, w2}))
				machine.Reset()
			}
		})
	}
}

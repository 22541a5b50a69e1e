package reference

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/gpurun/gpurun/dataset"
	"github.com/gpurun/gpurun/internal/model"
)

var activations = []model.Activation{model.LeakyReLU, model.ReLU, model.ELU, model.Sigmoid}

// newProblem is plain SGD at a rate of 1. Sample i has the label i modulo the classes.
func newProblem(t testing.TB, x []float32, sizes ...int) model.Problem {
	t.Helper()
	inputs, classes := sizes[0], sizes[len(sizes)-1]
	labels := make([]int, len(x)/inputs)
	for i := range labels {
		labels[i] = i % classes
	}
	set, err := dataset.New(inputs, x, labels, x, labels)
	if err != nil {
		t.Fatal(err)
	}
	samples := model.Samples{Split: set.Train(), Inputs: inputs, Scale: 1}
	network := model.Plain(sizes...).With(func(l *model.Layer) { l.Leak, l.Propose.Rate = 0.25, 1 })
	return model.Problem{Train: samples, Validation: samples, Network: network}
}

func setRates(network model.Network, rates ...float32) {
	for i, rate := range rates {
		network.Layers[i].Propose.Rate = rate
	}
}

func weightsOf(learner model.Learner) (weights model.Weights) {
	for _, layer := range must(learner.Snapshot()) {
		weights = append(weights, layer.Weights)
	}
	return weights
}

func randomProblem(t testing.TB, samples int, sizes ...int) (model.Problem, []float32) {
	t.Helper()
	generator := rand.New(rand.NewPCG(1, 2))
	gaussians := func(count int) []float32 {
		values := make([]float32, count)
		for i := range values {
			values[i] = float32(0.5 * generator.NormFloat64())
		}
		return values
	}
	x := gaussians(samples * sizes[0])
	problem := newProblem(t, x, sizes...)
	for _, l := range problem.Network.Layers {
		problem.Start = append(problem.Start, gaussians(l.Synapses()))
	}
	return problem, x
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func learn(t testing.TB, problem model.Problem, samples ...int32) model.Learner {
	t.Helper()
	learner := must(Open(problem))
	t.Cleanup(func() { _ = learner.Close() })
	if err := learner.Learn(samples); err != nil {
		t.Fatal(err)
	}
	return learner
}

func widen(values []float32) []float64 {
	wide := make([]float64, len(values))
	for i, v := range values {
		wide[i] = float64(v)
	}
	return wide
}

func widenAll(weights model.Weights) (wide [][]float64) {
	for _, layer := range weights {
		wide = append(wide, widen(layer))
	}
	return wide
}

func setActivation(network model.Network, activation model.Activation) {
	for i := range network.Hidden() {
		network.Layers[i].Activation = activation
	}
}

// outputs64 is the network again, in float64 and without Gorgonia.
func outputs64(network model.Network, w [][]float64, x []float64) []float64 {
	affine := func(matrix, vector []float64) (result []float64) {
		for row := range slices.Chunk(matrix, len(vector)+1) {
			sum := row[len(vector)]
			for i, v := range vector {
				sum += row[i] * v
			}
			result = append(result, sum)
		}
		return result
	}
	for layer, l := range network.Hidden() {
		x = affine(w[layer], x)
		for i, a := range x {
			switch {
			case l.Activation == model.Sigmoid:
				x[i] = 1 / (1 + math.Exp(-a))
			case a < 0:
				x[i] = map[model.Activation]float64{model.LeakyReLU: float64(l.Leak) * a, model.ELU: math.Exp(a) - 1}[l.Activation]
			}
		}
	}
	return affine(w[len(w)-1], x)
}

func loss64(network model.Network, w [][]float64, x []float64, label int) float64 {
	y := outputs64(network, w, x)
	var powers, squares float64
	for _, output := range y {
		powers += math.Exp(output)
		squares += output * output
	}
	if network.Loss == model.CrossEntropy {
		return math.Log(powers) - y[label]
	}
	return (squares - 2*y[label] + 1) / 2
}

func TestStepDescendsTheLossByFiniteDifferences(t *testing.T) {
	for _, shape := range [][]int{
		{1, 1, 2}, {1, 6, 2}, {5, 1, 3}, {7, 9, 4}, {2, 2, 3},
		{3, 5, 4, 2}, {4, 4, 4, 4}, {5, 7, 1, 3, 3}, {2, 3, 6, 2, 5, 3}, {3, 4, 3, 5, 2, 4, 3, 5, 4, 2},
	} {
		for _, activation := range activations {
			for _, loss := range []model.Loss{model.SquaredError, model.CrossEntropy} {
				t.Run(fmt.Sprint(shape, activation, loss), func(t *testing.T) {
					problem, x := randomProblem(t, 4, shape...)
					problem.Network = problem.Network.With(func(l *model.Layer) { l.Propose.Rate = 0.5 / float32(len(shape)-2) })
					problem.Network.Output().Propose.Rate, problem.Network.Loss = 0.25, loss
					setActivation(problem.Network, activation)
					learner := learn(t, problem)
					// Later steps would show anything that the machine kept from an earlier one.
					for sample := range 4 {
						checkStep(t, learner, problem.Network, sample, widen(x[sample*shape[0]:][:shape[0]]))
					}
				})
			}
		}
	}
}

func checkStep(t *testing.T, learner model.Learner, network model.Network, sample int, x []float64) {
	t.Helper()
	before := weightsOf(learner)
	if err := learner.Learn([]int32{int32(sample)}); err != nil {
		t.Fatal(err)
	}
	after := weightsOf(learner)
	w := widenAll(before)
	const nudge = 1e-6
	for layer := range w {
		for i, weight := range w[layer] {
			w[layer][i] = weight + nudge
			above := loss64(network, w, x, sample%network.Output().Units)
			w[layer][i] = weight - nudge
			below := loss64(network, w, x, sample%network.Output().Units)
			w[layer][i] = weight
			want := -float64(network.Layers[layer].Propose.Rate) * (above - below) / (2 * nudge)
			if got := float64(after[layer][i]) - weight; !(math.Abs(got-want) <= 2e-6*max(1, math.Abs(want))) {
				t.Fatalf("step %d: w%d[%d] moved by %g, want %g", sample, layer+1, i, got, want)
			}
		}
	}
}

func TestOutputsAreTheNetworksWhateverTheBatch(t *testing.T) {
	for _, shape := range [][]int{{1, 1, 2}, {70, 67, 3}, {6, 9, 1, 5, 3}} {
		for _, activation := range activations {
			inputs, classes, count := shape[0], shape[len(shape)-1], batch+3
			problem, x := randomProblem(t, count, shape...)
			problem.Network = problem.Network.With(func(l *model.Layer) { l.Propose.Rate = 0.001 })
			setActivation(problem.Network, activation)
			learner := learn(t, problem, 0, 1)
			w := weightsOf(learner)
			samples := make([]int32, count)
			for i := range samples {
				samples[i] = int32(i)
			}
			together := must(model.Outputs(learner, samples))
			for _, sample := range []int{0, 1, 2, 67, batch - 1, batch + 2} {
				alone, err := model.Outputs(learner, samples[sample:sample+1])
				if err != nil || !slices.Equal(alone, together[sample*classes:][:classes]) {
					t.Errorf("%v %s: sample %d alone gives other outputs than in a batch (error %v)", shape, activation, sample, err)
				}
				for class, want := range outputs64(problem.Network, widenAll(w), widen(x[sample*inputs:][:inputs])) {
					if !(math.Abs(float64(alone[class])-want) <= 1e-5) {
						t.Errorf("%v %s: output %d of sample %d is %g, want %g", shape, activation, class, sample, alone[class], want)
					}
				}
			}
		}
	}
}

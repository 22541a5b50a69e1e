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
func newProblem(t testing.TB, inputs, hidden, classes int, x []float32) model.Problem {
	t.Helper()
	labels := make([]int, len(x)/inputs)
	for i := range labels {
		labels[i] = i % classes
	}
	set, err := dataset.New(inputs, x, labels, x, labels)
	if err != nil {
		t.Fatal(err)
	}
	samples := model.Samples{Split: set.Train(), Inputs: inputs, Scale: 1}
	network := model.Plain(inputs, hidden, classes).With(func(l *model.Layer) { l.Leak, l.Propose.Rate = 0.25, 1 })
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

func randomProblem(t testing.TB, inputs, hidden, classes, samples int) (model.Problem, []float32) {
	t.Helper()
	generator := rand.New(rand.NewPCG(1, 2))
	gaussians := func(count int) []float32 {
		values := make([]float32, count)
		for i := range values {
			values[i] = float32(0.5 * generator.NormFloat64())
		}
		return values
	}
	x := gaussians(samples * inputs)
	problem := newProblem(t, inputs, hidden, classes, x)
	problem.Start = model.Weights{gaussians(hidden * (inputs + 1)), gaussians(classes * (hidden + 1))}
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

// outputs64 is the network again, in float64 and without Gorgonia.
func outputs64(network model.Network, w [2][]float64, x []float64) []float64 {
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
	h := affine(w[0], x)
	for i, a := range h {
		switch {
		case network.Layers[0].Activation == model.Sigmoid:
			h[i] = 1 / (1 + math.Exp(-a))
		case a < 0:
			h[i] = map[model.Activation]float64{model.LeakyReLU: float64(network.Layers[0].Leak) * a, model.ELU: math.Exp(a) - 1}[network.Layers[0].Activation]
		}
	}
	return affine(w[1], h)
}

func loss64(network model.Network, w [2][]float64, x []float64, label int) float64 {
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
	for _, shape := range [][3]int{{1, 1, 2}, {1, 6, 2}, {5, 1, 3}, {7, 9, 4}, {2, 2, 3}} {
		for _, activation := range activations {
			for _, loss := range []model.Loss{model.SquaredError, model.CrossEntropy} {
				t.Run(fmt.Sprint(shape, activation, loss), func(t *testing.T) {
					problem, x := randomProblem(t, shape[0], shape[1], shape[2], 4)
					problem.Network.Layers[0].Activation, problem.Network.Loss = activation, loss
					setRates(problem.Network, 0.5, 0.25)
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
	w := [2][]float64{widen(before[0]), widen(before[1])}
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
	for _, shape := range [][3]int{{1, 1, 2}, {70, 67, 3}} {
		for _, activation := range activations {
			inputs, classes, count := shape[0], shape[2], batch+3
			problem, x := randomProblem(t, inputs, shape[1], classes, count)
			problem.Network.Layers[0].Activation = activation
			setRates(problem.Network, 0.001, 0.001)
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
				for class, want := range outputs64(problem.Network, [2][]float64{widen(w[0]), widen(w[1])}, widen(x[sample*inputs:][:inputs])) {
					if !(math.Abs(float64(alone[class])-want) <= 1e-5) {
						t.Errorf("%v %s: output %d of sample %d is %g, want %g", shape, activation, class, sample, alone[class], want)
					}
				}
			}
		}
	}
}

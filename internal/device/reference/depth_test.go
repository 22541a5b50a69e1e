package reference

import (
	"testing"

	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/masks"
)

// workedDeep has two hidden layers. Sample 0 gives
//
//	x = (2, 1)   a1 = (2, −4)   h1 = (2, −1, 1)   a2 = (3, −4)   h2 = (3, −1, 1)
//	y = (0, 2)   e = (1, −2)    δ2 = (−1, 0.25·8)    δ1 = (−5, 0.25·−2)
func workedDeep(t *testing.T, with ...change) model.Problem {
	problem := newProblem(t, []float32{2, 2}, 1, 2, 2, 2)
	problem.Start = model.Weights{{1, 0, -1, -2}, {1, 0, 1, -2, -1, -1}, {1, 4, 1, 1, -2, -3}}
	for _, change := range with {
		change(&problem.Network)
	}
	return problem
}

func TestOneDeepStepOfEachStage(t *testing.T) {
	all1, all2, all3 := []float32{-10, -5, -1, -0.5}, []float32{-2, 1, -1, 4, -2, 2}, []float32{3, -1, 1, -6, 2, -2}
	competing := func(by masks.Contest, fraction float64) change {
		return func(n *model.Network) {
			n.Layers[0].Select = model.Select{By: by, Fraction: fraction}
			n.Layers[1].Select = n.Layers[0].Select
		}
	}
	for name, c := range map[string]struct {
		with []change
		want model.Weights
	}{
		"plain": {nil, model.Weights{all1, all2, all3}},
		// The first layer's δ also comes through the frozen unit above it.
		"neuron mask": {[]change{mask(masks.Neuron)}, model.Weights{{-10, -5, 0, 0}, {-2, 1, -1, 0, 0, 0}, all3}},
		"subnet":      {[]change{mask(masks.Subnet)}, model.Weights{{-10, -5, 0, 0}, {-2, 0, -1, 0, 0, 0}, {3, 0, 1, -6, 0, -2}}},
		"output only": {[]change{mask(masks.OutputOnly)}, model.Weights{{0, 0, 0, 0}, {0, 0, 0, 0, 0, 0}, all3}},
		"layer":       {[]change{competing(masks.InLayer, 0.2)}, model.Weights{{-10, 0, 0, 0}, {0, 0, 0, 4, 0, 0}, all3}},
		"by error":    {[]change{competing(masks.ByError, 0.5)}, model.Weights{{-10, -5, 0, 0}, {0, 0, 0, 4, -2, 2}, all3}},
		// Half of the two plastic synapses win, not half of the three.
		"neuron in a subnet": {[]change{mask(masks.Subnet), competing(masks.InNeuron, 0.5)}, model.Weights{{-10, 0, 0, 0}, {-2, 0, 0, 0, 0, 0}, {3, 0, 1, -6, 0, -2}}},
	} {
		problem := workedDeep(t, c.with...)
		expect(t, name, c.want, changes(problem, learn(t, problem, 0)))
	}
}

func TestRandomFeedbackTakesThePlaceOfTheWeights(t *testing.T) {
	problem := workedDeep(t)
	problem.Network.Feedback = model.RandomFeedback
	if _, err := Open(problem); err == nil {
		t.Error("no error without the matrices")
	}
	// δ2 = (3, 0.25·−4), and δ1 = (2, 0.25·8).
	problem.Feedback = model.Weights{nil, {1, 2, 1, -2}, {5, 2, 1, 3}}
	expect(t, "changes", model.Weights{{4, 2, 4, 2}, {6, -3, 3, -2, 1, -1}, {3, -1, 1, -6, 2, -2}}, changes(problem, learn(t, problem, 0)))
}

func TestEachTaskHasTheNextUnits(t *testing.T) {
	problem := workedDeep(t, mask(masks.Subnet), layers(func(l *model.Layer) { l.Mask.Draw = masks.PerTask }))
	first, second := model.Weights{{-10, -5, 0, 0}, {-2, 0, -1, 0, 0, 0}, {3, 0, 1, -6, 0, -2}}, model.Weights{{0, 0, -1, -0.5}, {0, 0, 0, 0, -2, 2}, {0, -1, 1, 0, 2, -2}}
	for task, want := range []model.Weights{first, second, first} {
		learner := learn(t, problem)
		if err := learner.BeginTask(task, problem.Train); err != nil {
			t.Fatal(err)
		}
		if err := learner.Learn([]int32{0}); err != nil {
			t.Fatal(err)
		}
		expect(t, "changes", want, changes(problem, learner))
	}
}

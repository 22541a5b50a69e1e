package reference

import (
	"math"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/gpurun/gpurun/energy"
	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/masks"
)

// worked is small enough for pencil and paper, and exact in float32. Sample 0 gives
//
//	x = (2, 1)   a = (2, −4)    h = (2, −1, 1)
//	y = (0, 2)   e = (1, −2)    δ = (−1, 0.25·5)
//	δ·xᵀ = (−2, −1; 2.5, 1.25)  e·hᵀ = (2, −1, 1; −4, 2, −2)
//
// and sample 1 is the same x with the label 1, which y gets right.
func worked(t *testing.T) model.Problem {
	problem := newProblem(t, 1, 2, 2, []float32{2, 2})
	problem.Start = model.Weights{{1, 0, -1, -2}, {1, 3, 1, 1, -1, -1}}
	return problem
}

func changes(problem model.Problem, learner model.Learner) model.Weights {
	w := must(learner.Snapshot()).Weights
	for layer := range w {
		for i := range w[layer] {
			w[layer][i] -= problem.Start[layer][i]
		}
	}
	return w
}

func expect[T any](t *testing.T, what string, want, got T) {
	t.Helper()
	if diff := cmp.Diff(want, got, cmpopts.EquateApprox(0, 1e-6)); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

func TestOneStepOfEachStage(t *testing.T) {
	all1, all2 := []float32{-2, -1, 2.5, 1.25}, []float32{2, -1, 1, -4, 2, -2}
	mask := func(kind masks.Kind) func(*model.Rule) {
		return func(r *model.Rule) { r.Mask.Kind, r.Mask.Units = kind, 1 }
	}
	compete := func(contest masks.Contest, fraction float64) func(*model.Rule) {
		return func(r *model.Rule) { r.Competition = masks.Competition{Contest: contest, Fraction: fraction} }
	}
	for name, c := range map[string]struct {
		change func(*model.Rule)
		want   model.Weights
	}{
		"plain":        {func(*model.Rule) {}, model.Weights{all1, all2}},
		"lazy":         {func(r *model.Rule) { r.Lazy = true }, model.Weights{all1, all2}},
		"weight decay": {func(r *model.Rule) { r.WeightDecay, r.Rates[1] = 0.5, 2 }, model.Weights{{-2.5, -1, 3, 2.25}, {3, -5, 1, -9, 5, -3}}},
		"adam":         {func(r *model.Rule) { r.Adam = true }, model.Weights{{-1, -1, 1, 1}, {1, -1, 1, -1, 1, -1}}},
		"adam, decay":  {func(r *model.Rule) { r.Adam, r.WeightDecay = true, 1 }, model.Weights{{-2, -1, 2, 3}, {0, -4, 0, -2, 2, 0}}},
		"neuron mask":  {mask(masks.Neuron), model.Weights{{-2, -1, 0, 0}, all2}},
		"subnet":       {mask(masks.Subnet), model.Weights{{-2, -1, 0, 0}, {2, 0, 1, -4, 0, -2}}},
		"output only":  {mask(masks.OutputOnly), model.Weights{{0, 0, 0, 0}, all2}},
		"layer":        {compete(masks.InLayer, 0.625), model.Weights{{-2, 0, 2.5, 1.25}, all2}},
		"neuron":       {compete(masks.InNeuron, 0.01), model.Weights{{-2, 0, 2.5, 0}, all2}},
		"by error":     {compete(masks.ByError, 0.5), model.Weights{{0, 0, 2.5, 1.25}, all2}},
		"by activity":  {compete(masks.ByActivity, 0.5), model.Weights{{-2, -1, 0, 0}, all2}},
		"layer in a mask": {func(r *model.Rule) {
			mask(masks.Neuron)(r)
			compete(masks.InLayer, 0.5)(r)
		}, model.Weights{{-2, 0, 0, 0}, all2}},
		"by error in a mask": {func(r *model.Rule) {
			mask(masks.Neuron)(r)
			compete(masks.ByError, 0.5)(r)
		}, model.Weights{{-2, -1, 0, 0}, all2}},
	} {
		problem := worked(t)
		c.change(&problem.Rule)
		expect(t, name, c.want, changes(problem, learn(t, problem, 0)))
	}
}

func TestEnergyOfOneStep(t *testing.T) {
	problem := worked(t)
	problem.Rule.Alphas, problem.Rule.PerSynapse = []float64{0, 2}, true
	learner := learn(t, problem, 0)
	expect(t, "account", model.Account{Layers: [2]energy.Tally{
		{Writes: energy.Signed{Ups: 2, Downs: 2, Up: 3.75, Down: 3}, Powers: []float64{4, 12.8125}},
		{Writes: energy.Signed{Ups: 3, Downs: 3, Up: 5, Down: 7}, Powers: []float64{6, 30}},
	}}, must(learner.Account()))
	expect(t, "m0", []int64{1, 1, 1, 1}, must(learner.Snapshot()).M0[0])
	expect(t, "m1", []float64{2, 1, 2.5, 1.25}, must(learner.Snapshot()).M1[0])
}

func TestWriteTooSmallToShowIsCharged(t *testing.T) {
	problem := worked(t)
	problem.Rule.Rates = [2]float32{0, 1e-12}
	learner := learn(t, problem, 0)
	expect(t, "weights", problem.Start, must(learner.Snapshot()).Weights)
	expect(t, "writes up", 3, must(learner.Account()).Layers[1].Writes.Ups)
}

func TestCacheConsolidatesChargesThenDecays(t *testing.T) {
	problem := worked(t)
	problem.Rule.Cache = model.Cache{Threshold: 2, Keep: 0.5}
	learner := learn(t, problem, 0)
	expect(t, "changes", []float32{-2, -0.5, 2.5, 0.625}, changes(problem, learner)[0])
	expect(t, "account", energy.Tally{Writes: energy.Signed{Ups: 1, Downs: 1, Up: 2.5, Down: 2}, Held: 2.25, Powers: []float64{}},
		must(learner.Account()).Layers[0])
	expect(t, "unconsolidated", [2]float64{1.125, 1}, must(learner.Snapshot()).Unconsolidated)

	problem.Rule.Cache.Spread, problem.Rule.Mask.Kind, problem.Rule.Mask.Units = true, masks.Neuron, 1
	learner = learn(t, problem, 0)
	expect(t, "spread changes", []float32{-2, -0.5, 1.25, 0.625}, changes(problem, learner)[0])
	expect(t, "spread writes", energy.Signed{Downs: 1, Down: 2}, must(learner.Account()).Layers[0].Writes)
}

func TestGatedStepOnlyDecaysTheCache(t *testing.T) {
	problem := worked(t)
	problem.Rule.Lazy, problem.Rule.Rates = true, [2]float32{1.0 / 64, 0}
	problem.Rule.Cache = model.Cache{Threshold: 100, Keep: 0.5}
	learner := learn(t, problem, 0, 1)
	expect(t, "changes", []float32{-2.0 / 256, -1.0 / 256, 2.5 / 256, 1.25 / 256}, changes(problem, learner)[0])
	expect(t, "held", 1.5*6.75/64, must(learner.Account()).Layers[0].Held)
}

func TestGatedStepStopsDecayAndAdamsClock(t *testing.T) {
	problem := worked(t)
	problem.Rule.Lazy, problem.Rule.Adam, problem.Rule.WeightDecay = true, true, 0.5
	expect(t, "changes", changes(problem, learn(t, problem, 0)), changes(problem, learn(t, problem, 1, 1, 0)))
}

func TestAdamsSecondStep(t *testing.T) {
	problem := worked(t)
	problem.Rule.Adam, problem.Rule.Rates = true, [2]float32{0, 0.125}
	// The first step leaves y = (0.5, 1.5), so the bias of class 0 sees the errors 1 and then −0.5.
	mean, square := (0.9*0.1-0.1*0.5)/(1-0.9*0.9), (0.999*0.001+0.001*0.25)/(1-0.999*0.999)
	expect(t, "change", float32(0.125*(1+mean/math.Sqrt(square))), changes(problem, learn(t, problem, 0, 1))[1][2])
}

func TestSlopeAtZero(t *testing.T) {
	// With a = 0, y = (1, −1) and δ = g′·(1, −1); under the sigmoid y = (3, −1) and δ = g′·(−1, −7).
	for activation, want := range map[model.Activation][]float32{
		model.LeakyReLU: {2, 1, -2, -1}, model.ELU: {2, 1, -2, -1}, model.ReLU: {0, 0, 0, 0}, model.Sigmoid: {-0.5, -0.25, -3.5, -1.75},
	} {
		problem := worked(t)
		problem.Rule.Activation = activation
		clear(problem.Start[0])
		expect(t, string(activation), want, changes(problem, learn(t, problem, 0))[0])
	}
}

func TestSoftmaxOfExtremeOutputs(t *testing.T) {
	for _, bias := range []float32{200, 1e4, 1e20} {
		problem := worked(t)
		problem.Rule.CrossEntropy, problem.Start[1][5] = true, bias
		learner := learn(t, problem, 0)
		expect(t, "class 0", []float32{2, -1, 1}, changes(problem, learner)[1][:3])
		expect(t, "NonFinite", false, must(learner.Account()).NonFinite)
	}
}

func TestProbeRefusesANearMissAndAcceptsATie(t *testing.T) {
	for name, c := range map[string]struct {
		change func(*model.Problem)
		clear  bool
	}{
		"plain":          {func(*model.Problem) {}, true},
		"drive of 0":     {func(p *model.Problem) { clear(p.Start[0]) }, true},
		"drive cancels":  {func(p *model.Problem) { p.Start[0][1] = -2.000001 }, false},
		"error cancels":  {func(p *model.Problem) { p.Start[1][2] = 2 }, false},
		"close outputs":  {func(p *model.Problem) { p.Rule.Lazy, p.Start[1][5] = true, -3.000001 }, false},
		"tied outputs":   {func(p *model.Problem) { p.Rule.Lazy = true; clear(p.Start[1]) }, true},
		"decay cancels":  {func(p *model.Problem) { p.Rule.WeightDecay = 2.000001 }, false},
		"near threshold": {func(p *model.Problem) { p.Rule.Cache = model.Cache{Threshold: 2.500001, Keep: 1} }, false},
		"close rivals": {func(p *model.Problem) {
			p.Rule.Competition, p.Rule.Leak = masks.Competition{Contest: masks.ByActivity, Fraction: 0.5}, 0.500001
		}, false},
		"twin units": {func(p *model.Problem) {
			p.Rule.Competition = masks.Competition{Contest: masks.ByError, Fraction: 0.5}
			p.Start = model.Weights{{1, 0, 1, 0}, {1, 1, 1, 2, 2, -1}}
		}, true},
	} {
		problem := worked(t)
		c.change(&problem)
		probe := must(NewProbe(problem))
		margin := must(probe.Try(0, 1e-5))
		moved := !cmp.Equal(must(probe.Snapshot()).Weights, problem.Start)
		if (margin >= 1e-5) != c.clear || moved && !c.clear {
			t.Errorf("%s: margin %g, and weights moved: %t", name, margin, moved)
		}
	}
}

func TestOpenRefusesWeightsOfAnotherSize(t *testing.T) {
	problem := worked(t)
	problem.Start[1] = problem.Start[1][1:]
	if _, err := Open(problem); err == nil {
		t.Error("no error")
	}
}

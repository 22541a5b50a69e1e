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
func worked(t *testing.T, with ...change) model.Problem {
	problem := newProblem(t, []float32{2, 2}, 1, 2, 2)
	problem.Start = model.Weights{{1, 0, -1, -2}, {1, 3, 1, 1, -1, -1}}
	for _, change := range with {
		change(&problem.Network)
	}
	return problem
}

func changes(problem model.Problem, learner model.Learner) model.Weights {
	w := weightsOf(learner)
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

// change alters the worked example.
type change func(*model.Network)

func layers(alter func(*model.Layer)) change {
	return func(n *model.Network) { *n = n.With(alter) }
}

func lazy(n *model.Network) { n.Lazy = true }

var adam = layers(func(l *model.Layer) { l.Propose.Optimizer = model.Adam })

func rates(each ...float32) change { return func(n *model.Network) { setRates(*n, each...) } }

func weightDecay(decay float32) change {
	return layers(func(l *model.Layer) { l.Propose.WeightDecay = decay })
}

func mask(kind masks.Kind) change {
	return layers(func(l *model.Layer) { l.Mask.Kind, l.Mask.Units = kind, 1 })
}

func selecting(by masks.Contest, fraction float64) change {
	return func(n *model.Network) { n.Layers[0].Select = model.Select{By: by, Fraction: fraction} }
}

func cache(write model.Write) change {
	if write.CacheTrigger == "" {
		write.CacheTrigger = model.EachSynapse
	}
	return layers(func(l *model.Layer) { l.Write = write })
}

func TestOneStepOfEachStage(t *testing.T) {
	all1, all2 := []float32{-2, -1, 2.5, 1.25}, []float32{2, -1, 1, -4, 2, -2}
	for name, c := range map[string]struct {
		with []change
		want model.Weights
	}{
		"plain":              {nil, model.Weights{all1, all2}},
		"lazy":               {[]change{lazy}, model.Weights{all1, all2}},
		"weight decay":       {[]change{weightDecay(0.5), rates(1, 2)}, model.Weights{{-2.5, -1, 3, 2.25}, {3, -5, 1, -9, 5, -3}}},
		"adam":               {[]change{adam}, model.Weights{{-1, -1, 1, 1}, {1, -1, 1, -1, 1, -1}}},
		"adam, decay":        {[]change{adam, weightDecay(1)}, model.Weights{{-2, -1, 2, 3}, {0, -4, 0, -2, 2, 0}}},
		"neuron mask":        {[]change{mask(masks.Neuron)}, model.Weights{{-2, -1, 0, 0}, all2}},
		"subnet":             {[]change{mask(masks.Subnet)}, model.Weights{{-2, -1, 0, 0}, {2, 0, 1, -4, 0, -2}}},
		"output only":        {[]change{mask(masks.OutputOnly)}, model.Weights{{0, 0, 0, 0}, all2}},
		"layer":              {[]change{selecting(masks.InLayer, 0.625)}, model.Weights{{-2, 0, 2.5, 1.25}, all2}},
		"neuron":             {[]change{selecting(masks.InNeuron, 0.01)}, model.Weights{{-2, 0, 2.5, 0}, all2}},
		"by error":           {[]change{selecting(masks.ByError, 0.5)}, model.Weights{{0, 0, 2.5, 1.25}, all2}},
		"by activity":        {[]change{selecting(masks.ByActivity, 0.5)}, model.Weights{{-2, -1, 0, 0}, all2}},
		"layer in a mask":    {[]change{mask(masks.Neuron), selecting(masks.InLayer, 0.5)}, model.Weights{{-2, 0, 0, 0}, all2}},
		"by error in a mask": {[]change{mask(masks.Neuron), selecting(masks.ByError, 0.5)}, model.Weights{{-2, -1, 0, 0}, all2}},
	} {
		problem := worked(t, c.with...)
		expect(t, name, c.want, changes(problem, learn(t, problem, 0)))
	}
}

func TestEnergyOfOneStep(t *testing.T) {
	problem := worked(t, layers(func(l *model.Layer) { l.Charge = model.Charge{Alphas: []float64{0, 2}, PerSynapse: true} }))
	learner := learn(t, problem, 0)
	expect(t, "account", model.Account{Layers: []energy.Tally{
		{Writes: energy.Signed{Ups: 2, Downs: 2, Up: 3.75, Down: 3}, Powers: []float64{4, 12.8125}},
		{Writes: energy.Signed{Ups: 3, Downs: 3, Up: 5, Down: 7}, Powers: []float64{6, 30}},
	}}, must(learner.Account()))
	expect(t, "m0", []int64{1, 1, 1, 1}, must(learner.Snapshot())[0].M0)
	expect(t, "m1", []float64{2, 1, 2.5, 1.25}, must(learner.Snapshot())[0].M1)
}

func TestWriteTooSmallToShowIsCharged(t *testing.T) {
	problem := worked(t, rates(0, 1e-12))
	learner := learn(t, problem, 0)
	expect(t, "weights", problem.Start, weightsOf(learner))
	expect(t, "writes up", 3, must(learner.Account()).Layers[1].Writes.Ups)
}

func TestCacheConsolidatesChargesThenDecays(t *testing.T) {
	problem := worked(t, cache(model.Write{CacheThreshold: 2, CacheDecay: 0.5}))
	learner := learn(t, problem, 0)
	expect(t, "changes", []float32{-2, -0.5, 2.5, 0.625}, changes(problem, learner)[0])
	expect(t, "account", energy.Tally{Writes: energy.Signed{Ups: 1, Downs: 1, Up: 2.5, Down: 2}, Held: 2.25, Powers: []float64{}},
		must(learner.Account()).Layers[0])
	snapshot := must(learner.Snapshot())
	expect(t, "unconsolidated", []float64{1.125, 1}, []float64{snapshot[0].Unconsolidated, snapshot[1].Unconsolidated})

	problem = worked(t, cache(model.Write{CacheThreshold: 2, CacheDecay: 0.5, CacheSpread: true}), mask(masks.Neuron))
	learner = learn(t, problem, 0)
	expect(t, "spread changes", []float32{-2, -0.5, 1.25, 0.625}, changes(problem, learner)[0])
	expect(t, "spread writes", energy.Signed{Downs: 1, Down: 2}, must(learner.Account()).Layers[0].Writes)
}

func TestTriggersConsolidateWholeUnits(t *testing.T) {
	// The rows' largest proposals are 2, 2.5, 2 and 4, and their sums 3, 3.75, 4 and 8.
	for name, c := range map[string]struct {
		with []change
		want [][]int64
	}{
		"any":              {[]change{cache(model.Write{CacheThreshold: 2.5, CacheTrigger: model.AnyInNeuron})}, [][]int64{{0, 0, 1, 1}, {0, 0, 0, 1, 1, 1}}},
		"sum":              {[]change{cache(model.Write{CacheThreshold: 3.75, CacheTrigger: model.SumInNeuron})}, [][]int64{{0, 0, 1, 1}, {1, 1, 1, 1, 1, 1}}},
		"zero is no write": {[]change{cache(model.Write{CacheThreshold: 2, CacheTrigger: model.AnyInNeuron}), selecting(masks.InNeuron, 0.5)}, [][]int64{{1, 0, 1, 0}, {1, 1, 1, 1, 1, 1}}},
		// The first class's plastic part adds up to 3.
		"spread": {[]change{cache(model.Write{CacheThreshold: 3.5, CacheTrigger: model.SumInNeuron, CacheSpread: true}), mask(masks.Subnet)}, [][]int64{{0, 0, 0, 0}, {0, 0, 0, 1, 0, 1}}},
	} {
		problem := worked(t, append(c.with, layers(func(l *model.Layer) { l.Charge.PerSynapse = true }))...)
		snapshot := must(learn(t, problem, 0).Snapshot())
		expect(t, name, c.want, [][]int64{snapshot[0].M0, snapshot[1].M0})
	}
}

func TestGatedStepOnlyDecaysTheCache(t *testing.T) {
	problem := worked(t, lazy, rates(1.0/64, 0), cache(model.Write{CacheThreshold: 100, CacheDecay: 0.5}))
	learner := learn(t, problem, 0, 1)
	expect(t, "changes", []float32{-2.0 / 256, -1.0 / 256, 2.5 / 256, 1.25 / 256}, changes(problem, learner)[0])
	expect(t, "held", 1.5*6.75/64, must(learner.Account()).Layers[0].Held)
}

func TestGatedStepStopsDecayAndAdamsClock(t *testing.T) {
	problem := worked(t, lazy, adam, weightDecay(0.5))
	expect(t, "changes", changes(problem, learn(t, problem, 0)), changes(problem, learn(t, problem, 1, 1, 0)))
}

func TestAdamsSecondStep(t *testing.T) {
	problem := worked(t, adam, rates(0, 0.125))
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
		problem.Network.Layers[0].Activation = activation
		clear(problem.Start[0])
		expect(t, string(activation), want, changes(problem, learn(t, problem, 0))[0])
	}
}

func TestSoftmaxOfExtremeOutputs(t *testing.T) {
	for _, bias := range []float32{200, 1e4, 1e20} {
		problem := worked(t)
		problem.Network.Loss, problem.Start[1][5] = model.CrossEntropy, bias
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
		"close outputs":  {func(p *model.Problem) { p.Network.Lazy, p.Start[1][5] = true, -3.000001 }, false},
		"tied outputs":   {func(p *model.Problem) { p.Network.Lazy = true; clear(p.Start[1]) }, true},
		"decay cancels":  {func(p *model.Problem) { weightDecay(2.000001)(&p.Network) }, false},
		"near threshold": {func(p *model.Problem) { cache(model.Write{CacheThreshold: 2.500001})(&p.Network) }, false},
		"tiny remainder": {func(p *model.Problem) {
			weightDecay(1.9999)(&p.Network)
			cache(model.Write{CacheThreshold: 0.01})(&p.Network)
		}, false},
		"close rivals": {func(p *model.Problem) {
			selecting(masks.ByActivity, 0.5)(&p.Network)
			p.Network.Layers[0].Leak = 0.500001
		}, false},
		"twin units": {func(p *model.Problem) {
			selecting(masks.ByError, 0.5)(&p.Network)
			p.Start = model.Weights{{1, 0, 1, 0}, {1, 1, 1, 2, 2, -1}}
		}, true},
	} {
		problem := worked(t)
		c.change(&problem)
		probe := must(NewProbe(problem))
		margin := must(probe.Try(0, 1e-5))
		moved := !cmp.Equal(weightsOf(probe), problem.Start)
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

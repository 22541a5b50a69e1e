package conformance

import (
	"fmt"

	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/internal/model/formula"
	"github.com/gpurun/gpurun/masks"
)

// bind reads a formula of a case, in which u is a typical proposal. It must come after adam.
func (d *draft) bind(setting, text string) *formula.Expression {
	u := d.typicalProposal()
	d.formulas += fmt.Sprintf("\n--%s '%s' (u=%g)", setting, text, u)
	parsed, err := formula.Parse(text)
	var e *formula.Expression
	if err == nil {
		e, err = parsed.Bind(map[string]float64{"u": u})
	}
	if err != nil {
		d.err = fmt.Errorf("--%s %w", setting, err)
	}
	return e
}

func stateOf(text string) option {
	return func(d *draft) {
		e := d.bind("state", text)
		d.inEveryLayer(func(l *model.Layer) { l.Propose.State = e })
	}
}

func proposing(text string) option {
	return func(d *draft) {
		e := d.bind("propose", text)
		d.inEveryLayer(func(l *model.Layer) { l.Propose.Formula = e })
	}
}

// scoring must come after selectBy.
func scoring(text string) option {
	return func(d *draft) {
		e := d.bind("score", text)
		d.inHiddenLayers(func(l *model.Layer) { l.Select.Score = e })
	}
}

func costing(text string) option {
	return func(d *draft) {
		e := d.bind("cost", text)
		d.inEveryLayer(func(l *model.Layer) { l.Charge.Cost = e })
	}
}

// endsAsDiverged marks a case in which a formula's value is not finite.
func endsAsDiverged(d *draft) { d.diverges = true }

var (
	momentum = named("formula-momentum", stateOf("0.8*s + dw"), proposing("0.2*s"))
	// writeCost needs no synapse, and so stays on each rule's own path.
	writeCost = named("formula-cost", costing("abs(dw)*where(dw > 0, 1, 0.2) + u*layer"))
	// synapseCost reads every variable, and its state feeds nothing else.
	synapseCost = named("formula-synapse-cost", stateOf("0.5*s + dw/lr"),
		costing("(dw/lr)**2 + 40*abs(w - w0) + w**2 + abs(s) + (pre - 0.3*post)**2 + abs(err)*(3 - output) + t/50"))
	distance = selecting(masks.InLayer, 0.1).and("formula-distance", scoring("abs(w + dw - w0)"))
	// everyFormula has all four, and every operation.
	everyFormula = selecting(masks.InLayer, 0.4).and("formula-all",
		stateOf("0.7*s + tanh(err*pre) - sign(post)/(4 + t)"), proposing("dw*exp(-abs(s))*where(w0 < 0, max(sqrt(1 + post**2), 1.1), min(1 + w*w, 1.02))"),
		scoring("log(1 + abs(dw/u)) - s + (pre <= 0) + (t == 2)*w"), costing("abs(dw/u)**1.3 + (layer != 2)*w**2"))

	mainFormulas = []rule{momentum, writeCost, synapseCost, distance}
)

// cacheCompanions are the forms of a cache, among them those that consolidate a synapse which proposes nothing.
func cacheCompanions() []rule {
	redrawn := drawn(masks.PerSample)
	return []rule{
		named("cache", someCache), named("cache-by-neuron+subnet+per-sample", neuronCache, subnet, redrawn), named("cache-by-sum+per-synapse", sumCache, perSynapse),
		named("cache+subnet+per-sample+spread+lazy", someCache, subnet, redrawn, spread, lazy), named("rare-cache", cache(12, 0.98)),
		named("cache-by-sum+synapse-mask+per-class+spread+lazy", sumCache, synapseMask(0.5, 0.6), drawn(masks.PerClass), spread, lazy),
	}
}

// formulaShapes have 1 to 4 hidden layers. They are small, as an emulated GPU interprets slowly.
var formulaShapes = []Shape{
	{Inputs: 18, Hidden: 67, Classes: 3, Steps: 12},
	{Inputs: 6, Hidden: 19, Deeper: []int{33}, Classes: 3, Steps: 12},
	{Inputs: 9, Hidden: 13, Classes: 4, Steps: 70},
	{Inputs: 7, Hidden: 12, Deeper: []int{17, 7}, Classes: 5, Steps: 12},
	{Inputs: 5, Hidden: 11, Deeper: []int{8, 9, 10}, Classes: 2, Steps: 12},
}

func formulaCases() (cases []*Case) {
	others := append(companions(),
		named("weight-decay+feedback", weightDecay, randomFeedback), named("subnet+per-task", subnet, perTask), named("output-only", outputOnly),
		named("subnet+per-sample", subnet, drawn(masks.PerSample)), named("thin-synapse-mask+per-class", synapseMask(0.02, 0.5), drawn(masks.PerClass)))
	others = append(others, cacheCompanions()...)
	var rules []rule
	for _, r := range []rule{momentum, writeCost, synapseCost} {
		rules = append(rules, combined(r, others...)...)
	}
	for _, by := range []masks.Contest{masks.InLayer, masks.InNeuron} {
		some := selecting(by, 0.3)
		rules = append(rules,
			some.and("formula-smallest-weight", scoring("-abs(w)")), some.and("subnet+formula-signed", subnet, scoring("dw")),
			some.and("synapse-mask+cache+formula-distance", synapseMask(0.4, 0.6), someCache, scoring("abs(w + dw - w0)")),
			some.and("formula-all-tied", scoring("-0*layer")), some.and("formula-signed-zeros", scoring("(t - 3)*0*w0")),
			some.and("adam+lazy+formula-by-input", adam, lazy, scoring("pre")), some.and("formula-by-unit", scoring("err")),
			some.and("formula-spent", stateOf("s + abs(dw)"), scoring("-s")), selecting(by, 1e-9).and("formula-largest-weight", scoring("w")),
			selecting(by, 0.05).and("formula-loser-is-nan", proposing("dw + 0*log(w0 + 0.1 + 9*output)"), scoring("w0")),
			some.and("formula-score-diverges", scoring("sqrt(w)"), endsAsDiverged))
	}
	rules = append(rules, everyFormula, everyFormula.and("cache+subnet", someCache, subnet),
		named("formula-threshold", proposing("where(abs(dw) > u, dw, 0)")), named("formula-sign", proposing("u*sign(dw)")),
		named("formula-constant", proposing("u"), costing("-2")), named("formula-nothing", proposing("0"), costing("1/0")),
		named("formula-by-input", proposing("0.3*u*pre")), named("formula-by-unit", proposing("lr*err/4")), named("formula-by-step", proposing("u/(1 + t)")),
		named("formula-hebb", proposing("0.1*lr*post*(pre - post*w)")), named("formula-state-is-proposal", stateOf("dw"), proposing("s")),
		named("formula-state-of-a-unit", stateOf("err"), proposing("lr*s*pre")), named("formula-state-stays", stateOf("s"), proposing("dw + s")),
		named("formula-by-layer", stateOf("0.5*s + dw"), proposing("where(output, dw, s/(1 + layer))")),
		named("hidden-rate-0+formula-error", zeroHiddenRates, proposing("dw + 0.002*err*pre")),
		named("formula-other-side-is-nan", proposing("dw*where(w0 > 0, 1 + sqrt(w0), 1/(1 + exp(1e9*abs(w0))) + 0.5)")),
		named("relu+formula-cost-of-no-write", activation(model.ReLU), costing("-log(abs(dw))")),
		named("relu+formula-synapse-cost-of-no-write", activation(model.ReLU), costing("w*w - log(abs(dw))")),
		named("formula-state-diverges", stateOf("1/(t - 2)"), proposing("dw*(s < 9)"), endsAsDiverged),
		named("formula-written-state-diverges", stateOf("dw/(t - 2)"), proposing("0*s"), endsAsDiverged),
		named("formula-proposal-diverges", proposing("dw/(t - 2)"), endsAsDiverged), named("formula-cost-diverges", costing("log(dw)"), endsAsDiverged),
		named("formula-synapse-cost-diverges", costing("log(w)"), endsAsDiverged))
	cases = inTurn(formulaShapes, rules...)
	// The state of each frozen synapse is 0/0, and nothing uses it.
	frozen := named("subnet+formula-masked-is-nan", subnet, frozenAtZero, stateOf("dw*(w0/w0)"), proposing("s"))
	return append(cases, frozen.on(formulaShapes[0], denseFloats), frozen.on(formulaShapes[1], denseFloats),
		// This has more plastic synapses than the CPU prices at a time.
		writeCost.and("synapse-mask", synapseMask(0.35, 1)).on(Shape{Inputs: 40, Hidden: 170, Classes: 2, Steps: 2}, sparseBytes),
		// These have more units than one thread, or one thread block, takes.
		momentum.and("formula-cost", writeCost.options...).on(Shape{Inputs: 3, Hidden: 530, Classes: 3, Steps: 4}, sparseBytes),
		selecting(masks.InLayer, 0.05).and("formula-distance", scoring("abs(w - w0 + dw)")).on(Shape{Inputs: 69, Hidden: 140, Classes: 2, Steps: 3}, sparseBytes))
}

// frozenAtZero zeroes the weights that a fixed mask freezes.
func frozenAtZero(d *draft) {
	rule := d.Network.Rule()
	for layer, weights := range d.Start {
		plastic := make([]uint8, len(weights))
		rule.Plastic(layer, model.Occasion{}).Mark(plastic)
		for i := range weights {
			weights[i] *= float32(plastic[i])
		}
	}
}

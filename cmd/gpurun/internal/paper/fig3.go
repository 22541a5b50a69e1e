package paper

import (
	"fmt"
	"slices"

	"github.com/dustin/go-humanize"

	"github.com/gpurun/gpurun/cmd/gpurun/internal/paper/evidence"
	"github.com/gpurun/gpurun/cmd/gpurun/internal/plot/figures"
)

const (
	topInSubnet = subnet + " " + topLayer
	fixedMask   = "mask=synapse mask-fraction=*"
	// quotedFraction is the k/N at which the paper gives q.
	quotedFraction = 0.01
	// capacityFraction is where top-k and a fixed mask are compared at saturation.
	capacityFraction = 0.03
)

func planSelection(p *planWriter) {
	p.comment("Unrestricted networks")
	p.addSizes(nil)
	p.comment("a, b: top-k across the layer and in each neuron")
	for _, hidden := range p.sizes {
		planTopK(p, hidden)
	}
	p.comment("b: top-k in a subnet, and the subnet alone")
	p.addFitted(grid{"mask": "subnet", "plastic": p.small, "select": "layer", "select-fraction": p.subnetFractions()}.searching("select-fraction", energies...))
	p.add(p.large, grid{"mask": "subnet", "plastic": p.small})

	p.comment("d: accuracy at saturation")
	fractions := p.slowAxis([]float64{0.003, capacityFraction, 0.1}, 0.003, capacityFraction)
	p.add(p.small, withoutTarget(p.saturation, grid{}))
	p.add(p.small, withoutTarget(p.saturation, grid{"mask": "synapse", "mask-fraction": fractions}))
	p.add(p.small, withoutTarget(p.saturation, grid{"select": "neuron", "select-fraction": fractions}))
	p.comment("Top-k by layer costs most to simulate: it has every seed only where a claim is tested")
	p.add(p.small, withoutTarget(p.saturation, grid{"select": "layer", "select-fraction": fractions, "seeds": 1}))
	p.add(p.small, withoutTarget(p.saturation, grid{"select": "layer", "select-fraction": capacityFraction}))

	planSwitching(p, quotedFraction)
}

func planSwitching(p *planWriter, fraction float64) {
	p.comment("The inverse Simpson index over the first samples, and over as many at about the time that learning ends")
	window, end := p.maxSamples/60, p.maxSamples/10
	p.add(p.medium, withoutTarget(window, grid{"select": "layer", "select-fraction": fraction, "per-synapse": true}))
	p.add(p.medium, withoutTarget(end, grid{"select": "layer", "select-fraction": fraction, "per-synapse": true, "simpson-from": end - window}))
}

func (s Study) layerFractions() []float64 {
	return s.slowAxis([]float64{0.0003, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3}, 0.003, 0.01, 0.03, 0.3)
}

func (s Study) subnetFractions() []float64 {
	return refine(s, s.slowAxis([]float64{0.003, 0.01, 0.03, 0.1}, 0.01, 0.03, 0.1), 0.02, 0.05)
}

// planTopK has whole curves in the medium network. The others search near their optima, which fall with size.
func planTopK(p *planWriter, hidden int) {
	layer, neuron := p.axis(0.003, 0.01, 0.03, 0.1, 0.3), p.axis(0.01, 0.03, 0.1, 0.3)
	switch {
	case hidden == p.medium:
		p.add(hidden, grid{"select": "layer", "select-fraction": p.layerFractions()})
		p.add(hidden, grid{"select": "neuron", "select-fraction": p.slowAxis([]float64{0.001, 0.003, 0.01, 0.03, 0.1, 0.3}, 0.01, 0.03, 0.1, 0.3)})
		return
	case hidden < p.small:
		layer, neuron = refine(p.Study, layer[1:], 1), refine(p.Study, neuron[1:], 1)
	case hidden > p.medium && p.shortGrids:
		layer, neuron = []float64{0.003, 0.01, 0.03}, []float64{0.01, 0.03, 0.1}
	case hidden >= 10*p.medium:
		// With 0.001, each unit of a network for MNIST keeps one synapse.
		layer, neuron = p.axis(0.001, 0.003, 0.01, 0.03, 0.1), p.axis(0.001, 0.003, 0.01, 0.03)
	case hidden > p.medium:
		layer, neuron = refine(p.Study, p.axis(0.001, 0.003, 0.01, 0.03), 0.1), refine(p.Study, p.axis(0.003, 0.01, 0.03, 0.1), 0.3)
	}
	p.add(hidden, grid{"select": "layer", "select-fraction": layer}.searching("select-fraction", energies...))
	p.add(hidden, grid{"select": "neuron", "select-fraction": neuron}.searching("select-fraction", energies...))
}

// withoutTarget makes a grid's runs go on for a set number of samples.
func withoutTarget(samples int, g grid) grid {
	g["target-accuracy"], g["max-samples"] = 0, samples
	return g
}

func claimsSelection(r results) []Claim {
	fewest := slices.Concat(r.where(topLayer), r.where(topNeuron), r.where(topInSubnet)).Best(m0)
	share := func(rule, energy string) evidence.Quantity { return r.share(r.medium, rule, unrestricted, energy) }
	return slices.Concat(
		[]Claim{
			{
				ID: "fewest-updates", Statement: "Learning the task takes at least 10⁸ synaptic updates.", Paper: "≥ 10⁸",
				Measure: "least M0 of any size, top-k rule and fraction", Band: evidence.Band{Low: 1e8, High: 1e9}, Ours: fewest.Cell.Cost(m0).GeometricMean(),
			},
			{
				ID: "top-layer-saves", Statement: "Top-k across the layer saves much M0.", Paper: "substantial",
				Measure: atSize("M0 as a share of unrestricted", r.medium), Band: savesMuch, Ours: share(topLayer, m0).GeometricMean(),
			},
			{
				ID: "top-neuron-saves", Statement: "Top-k in each neuron saves much M0.", Paper: "substantial",
				Measure: atSize("M0 as a share of unrestricted", r.medium), Band: savesMuch, Ours: share(topNeuron, m0).GeometricMean(),
			},
			{
				ID: "top-layer-little-m1", Statement: "Top-k saves little M1.", Paper: "little",
				Measure: atSize("M1 as a share of unrestricted", r.medium), Band: savesLittle, Ours: share(topLayer, m1).GeometricMean(),
			},
		},
		r.switching(quotedFraction),
		forEachEnergy(Claim{
			ID: "top-subnet-saves", Statement: "Top-k saves further %M within a subnet.", Paper: "saves",
			Measure: atSize("%M as a share of the subnet alone", r.large), Band: saves,
		}, r.shares(r.large, topInSubnet, subnet)),
		forEachEnergy(Claim{
			ID: "top-subnet-any-size", Statement: "With top-k in a subnet, %M does not depend on size.", Paper: "0",
			Measure: r.overSizes("exponent of %M against N"), Band: independent,
		}, r.exponents(topInSubnet)),
		[]Claim{
			{
				ID: "top-subnet-time", Statement: "Top-k in a subnet costs only a small increase in learning time.", Paper: "small",
				Measure: atSize("samples at least M1 over those of the subnet alone", r.large), Band: evidence.AtMost(2),
				Ours: r.at(r.large, topInSubnet).Best(m1).Cost(samples).Over(r.at(r.large, subnet).Least(samples)).GeometricMean(),
			},
			r.capacity("layer", "across the layer", topLayer),
			r.capacity("neuron", "in each neuron", topNeuron),
		},
	)
}

// switching returns the claims for the start and for the end of learning.
func (r results) switching(fraction float64) []Claim {
	claim := func(id, when, window string) Claim {
		cells := r.where(fmt.Sprintf("select=layer select-fraction=%g per-synapse=true", fraction) + noTarget + window)
		return Claim{
			ID: "switching-" + id, Statement: "At the " + when + " of learning, top-k keeps switching between synapses.", Paper: "≈ 0.6",
			Measure: atSize(fmt.Sprintf("inverse Simpson index q over %d samples, fraction %g", r.maxSamples/60, fraction), r.medium),
			Band:    evidence.Within(0.6, 0.1), Ours: cells.Least(simpson).Mean(),
		}
	}
	return []Claim{claim("early", "start", ""), claim("late", "end", " simpson-from=*")}
}

// capacity compares the accuracy that top-k selection and a fixed mask lose against unrestricted learning.
func (r results) capacity(id, name, rule string) Claim {
	lost := func(rule, setting string) evidence.Quantity {
		restricted := r.at(r.small, rule+noTarget).With(setting, capacityFraction)
		return r.at(r.small, noTarget).Least(accuracy).Minus(restricted.Least(accuracy))
	}
	return Claim{
		ID: "capacity-" + id, Statement: "Top-k " + name + " loses much less final accuracy than a fixed mask.", Paper: "much less",
		Measure: atSize(fmt.Sprintf("accuracy lost as a share of the mask's loss, fraction %g", capacityFraction), r.small), Band: savesMuch,
		Ours: lost(rule, "select-fraction").Over(lost(fixedMask, "mask-fraction")).Mean(),
	}
}

func drawSelection(r results) figures.Figure {
	selections := []rule{{"top-k by layer", topLayer, figures.Sky}, {"top-k by neuron", topNeuron, figures.Orange}}
	var panels []figures.Panel
	for _, column := range []string{samples, m0, m1} {
		panel := newPanel("a", "selected fraction", column)
		panel.Title += ", " + sizeName(r.medium)
		for _, selection := range selections {
			panel.Series = append(panel.Series, selection.curve(r.at(r.medium, selection.query).Along("select-fraction", column), column))
		}
		panels = append(panels, withLevel(panel, "unrestricted", figures.Black, r.at(r.medium, unrestricted), column))
	}
	rules := slices.Concat([]rule{{"unrestricted", unrestricted, figures.Black}}, selections, []rule{{"top-k in a subnet", topInSubnet, figures.Purple}})
	for _, energy := range energies {
		panels = append(panels, r.againstSize("b", energy, energy, rules))
	}
	saturated := newPanel("d", "plastic or selected fraction", accuracy)
	saturated.Title = fmt.Sprintf("(d) Accuracy after %s samples, %s", humanize.Comma(int64(r.saturation)), sizeName(r.small))
	saturated.Series = []figures.Series{figures.Curve("fixed mask", figures.Green, r.at(r.small, fixedMask+noTarget).Along("mask-fraction", accuracy), accuracy)}
	for _, selection := range selections {
		saturated.Series = append(saturated.Series, selection.curve(r.at(r.small, selection.query+noTarget).Along("select-fraction", accuracy), accuracy))
	}
	return figures.Figure{Columns: 3, Panels: append(panels, withLevel(saturated, "unrestricted", figures.Black, r.at(r.small, noTarget), accuracy))}
}

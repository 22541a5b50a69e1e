package paper

import (
	"fmt"
	"slices"

	"github.com/gpurun/gpurun/cmd/gpurun/internal/paper/evidence"
	"github.com/gpurun/gpurun/cmd/gpurun/internal/plot/figures"
	"github.com/gpurun/gpurun/cmd/gpurun/internal/plot/outcomes"
	"github.com/gpurun/gpurun/masks"
)

func planMasks(p *planWriter) {
	p.comment("Unrestricted networks")
	p.addSizes(nil)
	p.comment("Synapse masks at the theory's fractions")
	p.addSizes(grid{"mask": "synapse", "paths": p.small})
	p.comment("Other fractions, to test the theory")
	p.add(p.medium, grid{"mask": "synapse", "paths": refine(p.Study, p.units(15, 25, 50, 200, 400), 6, 10, 35, 70, 140)}.searching("paths", energies...))
	p.comment("Neuron masks and subnets. Each seed's own optimum is shown, so these are no searches")
	for _, hidden := range p.sizes {
		neurons, subnets := refine(p.Study, p.units(10, 20, 30, 45, 60, 100, 150, 300), 80, 200), p.units(30, 45, 60, 80, 100, 150, 200, 300)
		if hidden > p.medium {
			// The output layer takes most of the energy here, which makes a neuron mask's optimum flat.
			neurons, subnets = refine(p.Study, p.units(10, 30, 60, 100, 300), 1, 3, 150, 500, 1000), refine(p.Study, p.units(45, 60, 100, 200), subnets...)
		}
		p.add(hidden, grid{"mask": "neuron", "plastic": neurons})
		p.add(hidden, grid{"mask": "subnet", "plastic": subnets})
	}
	p.add(p.large, grid{"mask": "subnet", "plastic": []int{p.small, 10 * p.small}})
}

// theoryMask is the synapse mask that the paper's counting argument gives.
func (s Study) theoryMask() string { return fmt.Sprintf("mask=synapse paths=%d", s.small) }

func subnetOf(units int) string { return fmt.Sprintf("mask=subnet plastic=%d", units) }

func (s Study) theoryFractions(hidden int) [2]float64 {
	return masks.OptimalFractions(float64(s.small), s.Inputs, hidden, s.Classes)
}

// theory is the paper's equation 1: energy in proportion to the plastic synapses, with the
// constant taken from the small network.
func (r results) theory(hidden int, energy string) evidence.Quantity {
	plastic := func(hidden int) float64 {
		f := r.theoryFractions(hidden)
		return float64(hidden) * (f[0]*float64(r.Inputs) + f[1]*float64(r.Classes))
	}
	return r.at(r.small, r.theoryMask()).Least(energy).Map(func(e float64) float64 { return e * plastic(hidden) / plastic(r.small) })
}

func claimsMasks(r results) []Claim {
	return slices.Concat(claimsSynapseMask(r), claimsNeuronMask(r), claimsSubnet(r))
}

func claimsSynapseMask(r results) []Claim {
	return slices.Concat(
		forEachEnergy(Claim{
			ID: "synapse-mask-saves", Statement: "A fixed synapse mask cuts %M strongly.", Paper: "strongly",
			Measure: atSize("%M as a share of unrestricted", r.large), Band: savesMuch,
		}, r.shares(r.large, r.theoryMask(), unrestricted)),
		forEachEnergy(Claim{
			ID: "mask-theory", Statement: "Under a synapse mask, %M follows the number of plastic synapses.", Paper: "equation 1",
			Measure: atSize("%M over the theory's", r.large), Band: similar,
		}, func(energy string) evidence.Estimate {
			return r.at(r.large, r.theoryMask()).Least(energy).Over(r.theory(r.large, energy)).GeometricMean()
		}),
		forEachEnergy(Claim{
			ID: "mask-search", Statement: "Searching for the mask's density gives about the theory's %M.", Paper: "similar",
			Measure: atSize("least %M over that at the theory's density", r.medium), Band: similar,
		}, r.shares(r.medium, synapseMask, r.theoryMask())),
		[]Claim{r.noSpeedUp("synapse-mask", "a synapse mask", r.theoryMask())},
	)
}

func claimsNeuronMask(r results) []Claim {
	claims := forEachEnergy(Claim{
		ID: "neuron-mask-saves", Statement: "A neuron mask needs a little less %M than a synapse mask.", Paper: "less",
		Measure: atSize("%M over that of a synapse mask", r.large), Band: evidence.AtMost(1),
	}, r.shares(r.large, neuronMask, r.theoryMask()))
	for _, hidden := range slices.Compact([]int{r.medium, r.large}) {
		claims = append(claims, Claim{
			ID: fmt.Sprintf("best-neurons-%d", hidden), Statement: "For M1, 50 to 100 plastic neurons are best at any size.", Paper: "50 to 100",
			Measure: atSize("plastic neurons with least M1", hidden), Band: evidence.Band{Low: 50 / 1.5, High: 100 * 1.5},
			Ours: r.at(hidden, neuronMask).BestValue("plastic", m1),
		})
	}
	cells := r.at(r.medium, neuronMask)
	return append(claims, Claim{
		ID: "fewer-neurons-for-m0", Statement: "M0 is least with fewer plastic neurons than M1.", Paper: "fewer",
		Measure: atSize("best number for M0 over that for M1", r.medium), Band: evidence.AtMost(0.99),
		Ours: cells.EachSeedsBest("plastic", m0).Over(cells.EachSeedsBest("plastic", m1)).GeometricMean(),
	}, r.noSpeedUp("neuron-mask", "a neuron mask", neuronMask))
}

func claimsSubnet(r results) []Claim {
	bestSize := func(energy, name string, paper float64) Claim {
		return Claim{
			ID: "best-subnet-" + energy, Statement: fmt.Sprintf("The best subnet for %s has about %g units.", name, paper), Paper: fmt.Sprintf("≈ %g", paper),
			Measure: atSize("subnet with least "+name, r.medium), Band: about(paper), Ours: r.at(r.medium, subnet).BestValue("plastic", energy),
		}
	}
	return slices.Concat(
		forEachEnergy(Claim{
			ID: "subnet-any-size", Statement: "With a subnet, %M does not depend on size.", Paper: "0",
			Measure: r.overSizes("exponent of %M against N"), Band: independent,
		}, r.exponents(subnet)),
		forEachEnergy(Claim{
			ID: "subnet-as-network", Statement: "A subnet needs the %M of a network of its own size.", Paper: "same",
			Measure: fmt.Sprintf("%%M of %d units in %d over that of %[1]d alone", r.small, r.large), Band: same,
		}, func(energy string) evidence.Estimate {
			return r.at(r.large, subnetOf(r.small)).Least(energy).Over(r.at(r.small, unrestricted).Least(energy)).GeometricMean()
		}),
		forEachEnergy(Claim{
			ID: "subnet-beats-neuron-mask", Statement: "In a large network a subnet needs less %M than a neuron mask.", Paper: "less",
			Measure: atSize("%M over that of a neuron mask", r.large), Band: evidence.AtMost(1),
		}, r.shares(r.large, subnet, neuronMask)),
		[]Claim{bestSize(m0, "M0", 60), bestSize(m1, "M1", 100)},
		forEachEnergy(Claim{
			ID: "wide-subnet", Statement: "A subnet ten times too large does not raise %M dramatically.", Paper: "not dramatically",
			Measure: atSize(fmt.Sprintf("%%M of %d plastic units over the least", min(10*r.small, r.large)), r.large), Band: evidence.AtMost(10),
		}, r.shares(r.large, subnetOf(min(10*r.small, r.large)), subnet)),
		[]Claim{r.noSpeedUp("subnet", "a subnet", subnet)},
	)
}

func (r results) noSpeedUp(id, name, rule string) Claim {
	return Claim{
		ID: id + "-time", Statement: "With " + name + ", larger networks learn no faster.", Paper: "no faster",
		Measure: r.overSizes("exponent of samples against N, at least M1"), Band: evidence.AtLeast(independent.Low),
		Ours: outcomes.Fit(r.curve(r.where(rule), m1), samples).Exponent.Mean(),
	}
}

func drawMasks(r results) figures.Figure {
	rules := []rule{
		{"unrestricted", unrestricted, figures.Black}, {"synapse mask", r.theoryMask(), figures.Green},
		{"neuron mask", neuronMask, figures.Blue}, {"subnet", subnet, figures.Purple},
	}
	// The theory says nothing of a network too small to have the paths that it asks for.
	sizes := append(r.where(r.theoryMask()).Levels("hidden"), float64(r.small))
	from, to := float64(r.small), slices.Max(sizes)
	var panels []figures.Panel
	for _, energy := range energies {
		panel := r.againstSize("a", energy, energy, rules)
		theory := func(n float64) float64 { return r.theory(int(n+0.5), energy).GeometricMean().Value }
		panel.Series = append(panel.Series, guide("theory", figures.Green, theory, from, to))
		panels = append(panels, panel)
	}
	time := r.againstSize("a", samples, m1, rules)
	time.Title = "(a) Learning time at the least M1"
	fractions := figures.Panel{Title: "(b) The theory's plastic fractions", X: sizeAxis, Y: figures.Axis{Label: "plastic fraction", Log: true}}
	for layer, name := range []string{"input to hidden", "hidden to output"} {
		fraction := func(n float64) float64 { return r.theoryFractions(int(n + 0.5))[layer] }
		// Far enough to show the second regime, where the output layer is masked too.
		series := guide(name, []figures.Colour{figures.Green, figures.Orange}[layer], fraction, from, max(to, 1000*from))
		series.Style = figures.Line
		fractions.Series = append(fractions.Series, series)
	}
	return figures.Figure{Columns: 3, Panels: append(panels, time, fractions,
		r.bestUnits("(c) Best number under a neuron mask", neuronMask), r.bestUnits("(+) Best size of a subnet", subnet))}
}

// bestUnits shows the number of plastic units with least energy, and the range of the seeds' own optima.
func (r results) bestUnits(title, query string) figures.Panel {
	panel := figures.Panel{Title: title, X: sizeAxis, Y: figures.Axis{Label: "plastic neurons", Log: true}}
	for _, energy := range energies {
		series := figures.Series{Name: "for " + columnNames[energy].short, Colour: energyColours[energy]}
		for _, best := range r.where(query).Along("hidden", energy) {
			point := figures.PointOf(best.X, best.Optimum, energy)
			point.Y = best.Number("plastic")
			optima := append(r.at(int(best.X), query).EachSeedsBest("plastic", energy).Values(), point.Y)
			point.Low, point.High = slices.Min(optima), slices.Max(optima)
			series.Points = append(series.Points, point)
		}
		panel.Series = append(panel.Series, series)
	}
	return panel
}

package paper

import (
	"fmt"
	"slices"

	"github.com/gpurun/gpurun/cmd/gpurun/internal/paper/evidence"
	"github.com/gpurun/gpurun/cmd/gpurun/internal/plot/figures"
	"github.com/gpurun/gpurun/cmd/gpurun/internal/plot/outcomes"
)

const anyRate = "lr=*"

func planUnrestricted(p *planWriter) {
	p.comment("a: learning rates")
	for _, hidden := range p.threeSizes() {
		planRates(p, hidden)
	}
	planSizes(p)
}

// planRates gives slow rates the time that they need.
func planRates(p *planWriter, hidden int) {
	slow := p.slowAxis([]float64{0.0005, 0.001, 0.002}, 0.001, 0.002)
	fast := refine(p.Study, p.axis(0.005, 0.01, 0.015, 0.02, 0.03, 0.05, 0.1), 0.025, 0.04)
	p.add(hidden, grid{"lr": slow, "max-samples": 4 * p.maxSamplesFor(hidden)})
	p.add(hidden, grid{"lr": fast})
}

// planSizes adds sizes where the energy is least, since that is what other sizes are compared with.
func planSizes(p *planWriter) {
	p.comment("Unrestricted networks of every size")
	for _, hidden := range p.sizesEndingAt(p.largest) {
		p.add(hidden, nil)
	}
	for _, hidden := range p.units(50, 70, 150, 200) {
		if hidden < slices.Max(p.sizes) {
			p.add(hidden, nil)
		}
	}
}

func claimsUnrestricted(r results) []Claim {
	standard := r.at(r.small, unrestricted)
	return append(claimsRates(r), []Claim{
		{
			ID: "time-exponent", Statement: "Larger networks learn in fewer samples.", Paper: "−0.249",
			Measure: r.overSizes("exponent of samples against N"), Band: exponent(-0.249), Ours: r.exponents(unrestricted)(samples),
		},
		{
			ID: "m0-exponent", Statement: "M0 grows with size, less than in proportion.", Paper: "0.75",
			Measure: r.overSizes("exponent of M0 against N"), Band: exponent(0.75), Ours: r.exponents(unrestricted)(m0),
		},
		{
			ID: "m1-exponent", Statement: "M1 grows about as the square root of size.", Paper: "0.43",
			Measure: r.overSizes("exponent of M1 against N"), Band: exponent(0.43), Ours: r.exponents(unrestricted)(m1),
		},
		{
			ID: "update-size", Statement: "Updates are smaller in larger networks.", Paper: "smaller",
			Measure: r.overSizes("exponent of M1/M0 against N"), Band: evidence.AtMost(independent.Low), Ours: r.exponents(unrestricted)(updateSize),
		},
		{
			ID: "weights-travel", Statement: "In larger networks each weight ends nearer its start.", Paper: "nearer",
			Measure: r.overSizes("exponent of the mean distance against N"), Band: evidence.AtMost(independent.Low),
			Ours: r.law(unrestricted, distance).Exponent.Map(func(total float64) float64 { return total - 1 }).Mean(),
		},
		{
			ID: "least-network", Statement: "The task needs about 100 hidden units.", Paper: "≈ 100",
			Measure: "N with least M1", Band: about(100), Ours: r.where(unrestricted).BestValue("hidden", m1),
		},
		{
			ID: "hidden-layer-dominates", Statement: "The hidden layer's synapses take most of the energy.", Paper: "most",
			Measure: atSize("hidden layer's share of M1", r.small), Band: evidence.AtLeast(0.5),
			Ours: standard.Least(hiddenM1).Over(standard.Least(m1)).GeometricMean(),
		},
	}...)
}

func claimsRates(r results) []Claim {
	var claims []Claim
	for _, hidden := range r.threeSizes() {
		// The paper's 0.01 is a compromise with M1, so its optimum for M0 is that or somewhat more.
		claims = append(claims, Claim{
			ID: fmt.Sprintf("best-rate-%d", hidden), Statement: "An intermediate learning rate minimises time and M0.", Paper: "near 0.01",
			Measure: atSize("rate with least M0", hidden), Band: evidence.Band{Low: 0.005, High: 0.03}, Ours: r.at(hidden, anyRate).BestValue("lr", m0),
		})
	}
	rates := r.at(r.medium, anyRate)
	bestRate := func(hidden int) evidence.Quantity { return r.at(hidden, anyRate).EachSeedsBest("lr", m0) }
	slowest := func(rank int) evidence.Quantity { return cellAt(rates.Along("lr", m1), rank).Cost(m1) }
	return append(claims, []Claim{
		{
			ID: "best-rate-any-size", Statement: "The best learning rate hardly depends on size.", Paper: "independent",
			Measure: fmt.Sprintf("best rate at N = %d over that at N = %d", r.large, r.small), Band: about(1),
			Ours: bestRate(r.large).Over(bestRate(r.small)).GeometricMean(),
		},
		{
			ID: "slow-rate-least-m1", Statement: "M1 is least at the smallest learning rates.", Paper: "least",
			Measure: atSize("M1 at the smallest rate over the least M1", r.medium), Band: same,
			Ours: slowest(0).Over(rates.Best(m1).Cell.Cost(m1)).GeometricMean(),
		},
		{
			ID: "slow-rate-plateau", Statement: "At small learning rates M1 no longer depends on the rate.", Paper: "independent",
			Measure: atSize("M1 at the smallest rate over that at the next", r.medium), Band: evidence.WithinFactor(1, 1.1),
			Ours: slowest(0).Over(slowest(1)).GeometricMean(),
		},
	}...)
}

// cellAt returns the cell of a point, or an empty one if there are too few.
func cellAt(points []outcomes.Point, rank int) outcomes.Cell {
	if rank < 0 || rank >= len(points) {
		return outcomes.Cell{}
	}
	return points[rank].Cell
}

func drawUnrestricted(r results) figures.Figure {
	var panels []figures.Panel
	for _, column := range []string{samples, m0, m1} {
		panel := newPanel("a", "learning rate", column)
		for i, hidden := range r.threeSizes() {
			colour := []figures.Colour{figures.Black, figures.Vermilion, figures.Blue}[i]
			panel.Series = append(panel.Series, figures.Curve(sizeName(hidden), colour, r.at(hidden, anyRate).Along("lr", column), column))
		}
		panels = append(panels, panel)
	}
	cells := r.where(unrestricted)
	sizes := append(cells.Levels("hidden"), float64(r.small))
	largest := slices.Max(sizes)
	growth := r.growth(1, largest)
	growth.Title, growth.X = "(b) Energy against N", sizeAxis
	growth.Series = append(growth.Series, guide("slope 1", figures.Grey, func(n float64) float64 { return n / float64(r.small) }, float64(r.small), largest))
	panels = append(panels, growth)
	for _, column := range []string{samples, updateSize} {
		panel, law := newSizePanel("c", column), r.law(unrestricted, column)
		panel.Series = []figures.Series{
			figures.Curve("unrestricted", figures.Black, cells.Along("hidden", column), column),
			guide(fitName(law), figures.Black, func(n float64) float64 { return law.At(n).GeometricMean().Value }, float64(r.small), largest),
		}
		panels = append(panels, panel)
	}
	return figures.Figure{Columns: 3, Panels: panels}
}

// growth shows both energies over their least, with their fits up to a size. Each hidden unit
// counts as perUnit along the X axis.
func (r results) growth(perUnit, upTo float64) figures.Panel {
	panel := figures.Panel{Y: figures.Axis{Label: "energy over its least", Log: true}}
	cells := r.where(unrestricted)
	for _, energy := range energies {
		measured := figures.Curve(columnNames[energy].short, energyColours[energy], cells.Along("hidden", energy), energy)
		least := cells.Best(energy).Typical(energy)
		for i, p := range measured.Points {
			p.X, p.Y, p.Low, p.High = p.X*perUnit, p.Y/least, p.Low/least, p.High/least
			measured.Points[i] = p
		}
		fitted := func(x float64) float64 { return r.excess(x/perUnit, energy).GeometricMean().Value }
		panel.Series = append(panel.Series, measured,
			guide(fitName(r.law(unrestricted, energy)), energyColours[energy], fitted, float64(r.small)*perUnit, upTo*perUnit))
	}
	return panel
}

package paper

import (
	"fmt"
	"slices"

	"github.com/gpurun/gpurun/cmd/gpurun/internal/plot/figures"
	"github.com/gpurun/gpurun/cmd/gpurun/internal/plot/outcomes"
	"github.com/gpurun/gpurun/engine"
)

const (
	cachingInSubnet = subnet + " " + caching
	// commonThreshold is tried at every size.
	commonThreshold = 0.001
)

// slowerDecays show how the threshold at which learning fails depends on the decay.
var slowerDecays = []float64{1e-4, 1e-5}

func planCaching(p *planWriter) {
	planSizes(p)
	p.comment("a: thresholds, up to and beyond the paper's limit")
	p.add(p.small, grid{"cache-threshold": p.axis(0.002, 0.003, 0.005, 0.01, 0.06)})
	p.add(p.medium, withThresholds(p, p.medium, p.slowAxis([]float64{0.003, 0.01}, 0.003), grid{}))
	p.comment("The same with slower decay than the paper's")
	p.add(p.small, grid{"cache-threshold": p.slowAxis([]float64{0.01, 0.02, 0.06}, 0.06), "cache-decay": slowerDecays})
	planCachingSizes(p)
	p.comment("b: the same in a subnet")
	thresholds := p.slowAxis([]float64{0.0003, commonThreshold, 0.003}, commonThreshold)
	p.addFitted(grid{"mask": "subnet", "plastic": p.small, "cache-threshold": commonThreshold})
	p.addFitted(grid{"mask": "subnet", "plastic": p.small, "cache-threshold": thresholds}.searching("cache-threshold", m1))
	p.comment("Transient changes everywhere, consolidation in the subnet only")
	spread := grid{"mask": "subnet", "plastic": p.small, "cache-spread": true}
	p.add(p.medium, withThresholds(p, p.medium, thresholds, spread).searching("cache-threshold", m1))
}

// cachingSizes end at the paper's largest network. Beyond it, caching would take longer than all the rest.
func (s Study) cachingSizes() []int { return s.sizesWithin(0, 10*s.medium) }

// planCachingSizes brackets the threshold with least M1 at each size.
func planCachingSizes(p *planWriter) {
	p.comment("b: caching against size")
	for _, hidden := range p.cachingSizes() {
		thresholds := p.slowAxis([]float64{0.0001, 0.0003, commonThreshold}, 0.0003, commonThreshold)
		if hidden < p.medium {
			thresholds = append(thresholds, 0.002)
		}
		if hidden == p.small || hidden == p.medium {
			// Panel a shows all of these.
			p.add(hidden, withThresholds(p, hidden, thresholds, grid{}))
			continue
		}
		p.add(hidden, withThresholds(p, hidden, []float64{commonThreshold}, grid{}))
		p.add(hidden, withThresholds(p, hidden, thresholds, grid{}).searching("cache-threshold", m1))
	}
}

// withThresholds gives a grid its thresholds. Caching touches every synapse at every step, so from
// the medium network on it gets the shorter limit.
func withThresholds(p *planWriter, hidden int, thresholds []float64, g grid) grid {
	g["cache-threshold"] = thresholds
	if hidden >= p.medium {
		g["max-samples"] = p.maxSamplesFor(p.medium + 1)
	}
	return g
}

func (s Study) limitMeasure() string {
	return atSize(fmt.Sprintf("threshold from which runs miss the target in %d samples", s.maxSamples), s.small)
}

func claimsCaching(r results) []Claim {
	thresholds := r.at(r.small, caching)
	working := thresholds.Filter(outcomes.Cell.Converged).Along("cache-threshold", m0)
	return slices.Concat(
		forEachEnergy(Claim{
			ID: "caching-saves", Statement: "Caching saves much %M.", Paper: "substantial",
			Measure: atSize("%M as a share of unrestricted", r.medium), Band: savesMuch,
		}, r.shares(r.medium, caching, unrestricted)),
		[]Claim{
			{
				ID: "threshold-limit", Statement: "Learning stops converging at a threshold of about 0.06.", Paper: "≈ 0.06",
				Measure: r.limitMeasure(), Band: about(0.06), Ours: thresholds.Onset("cache-threshold"),
			},
			{
				ID: "high-threshold-least-m0", Statement: "M0 is least at the highest threshold that converges.", Paper: "least",
				Measure: atSize("M0 there over the least M0", r.small), Band: same,
				Ours: cellAt(working, len(working)-1).Cost(m0).Over(thresholds.Best(m0).Cell.Cost(m0)).GeometricMean(),
			},
			{
				ID: "caching-any-size-m0", Statement: "With caching, M0 hardly depends on size.", Paper: "0",
				Measure: r.overSizes(fmt.Sprintf("exponent of M0 against N at threshold %g", commonThreshold)), Band: independent,
				Ours: r.exponents(fmt.Sprintf("cache-threshold=%g", commonThreshold))(m0),
			},
			{
				ID: "caching-m1-grows", Statement: "With caching, M1 grows with size much as it does without.", Paper: "similar",
				Measure: r.overSizes("exponent of M1 against N, minus that without caching"), Band: independent,
				Ours: r.law(caching, m1).Exponent.Minus(r.law(unrestricted, m1).Exponent).Mean(),
			},
			{
				ID: "caching-subnet-any-size", Statement: "With caching in a subnet, M1 does not depend on size.", Paper: "0",
				Measure: r.overSizes("exponent of M1 against N"), Band: independent, Ours: r.exponents(cachingInSubnet)(m1),
			},
			{
				ID: "spread-caching", Statement: "Confining only consolidation to a subnet saves nothing.", Paper: "no saving",
				Measure: atSize("M1 as a share of caching without a subnet", r.medium), Band: savesNothing,
				Ours: r.shares(r.medium, cachingInSubnet+" cache-spread=true", caching)(m1),
			},
		},
	)
}

func drawCaching(r results) figures.Figure {
	const threshold = "consolidation threshold"
	var panels []figures.Panel
	for _, column := range []string{samples, m0, m1} {
		panel := newPanel("a", threshold, column)
		for i, hidden := range slices.Compact([]int{r.small, r.medium}) {
			colour := []figures.Colour{figures.Black, figures.Vermilion}[i]
			panel.Series = append(panel.Series, figures.Curve(sizeName(hidden), colour, r.at(hidden, caching).Along("cache-threshold", column), column))
			panel = withLevel(panel, sizeName(hidden)+", no caching", colour, r.at(hidden, unrestricted), column)
		}
		panels = append(panels, panel)
	}
	plain := rule{"no caching", unrestricted, figures.Black}
	common := fmt.Sprintf("cache-threshold=%g", commonThreshold)
	count := r.againstSize("+", m0, m0, []rule{plain, {"caching", common, figures.Blue}, {"caching in a subnet", subnet + " " + common, figures.Purple}})
	count.Title += fmt.Sprintf(", threshold %g", commonThreshold)

	decays := newPanel("+", threshold, accuracy)
	decays.Title = "(+) Accuracy reached, by decay, " + sizeName(r.small)
	for i, decay := range slices.Concat([]float64{engine.DefaultConfig().CacheDecay}, slowerDecays) {
		cells := r.at(r.small, fmt.Sprintf("%s cache-decay=%g", caching, decay))
		colour := []figures.Colour{figures.Black, figures.Green, figures.Orange}[i]
		decays.Series = append(decays.Series, figures.Curve("decay "+figures.Scientific(decay, 2), colour, cells.Along("cache-threshold", accuracy), accuracy))
	}
	return figures.Figure{Columns: 3, Panels: append(panels,
		r.againstSize("b", m1, m1, []rule{plain, {"caching", caching, figures.Blue}, {"caching in a subnet", cachingInSubnet, figures.Purple}}), count, decays)}
}

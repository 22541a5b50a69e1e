package paper

import (
	"fmt"
	"math/bits"
	"slices"
	"strings"

	"github.com/gpurun/gpurun/cmd/gpurun/internal/paper/evidence"
	"github.com/gpurun/gpurun/cmd/gpurun/internal/plot/figures"
	"github.com/gpurun/gpurun/cmd/gpurun/internal/plot/outcomes"
)

// combinedRules are the rules that are combined, in the order of their bits in a combination.
var combinedRules = []struct{ name, query string }{
	{"subnet", subnet}, {"top-k", topLayer}, {"caching", caching}, {"lazy", "lazy=true"},
}

// combination is a set of combinedRules.
type combination uint

const (
	withSubnet combination = 1 << iota
	withTopK
	withCaching
	withLazy
	combinationCount
)

func (c combination) has(part combination) bool { return c&part != 0 }

// describe returns the combination's name and its query.
func (c combination) describe() (name, query string) {
	var names, queries []string
	for bit, part := range combinedRules {
		if c.has(1 << bit) {
			names, queries = append(names, part.name), append(queries, part.query)
		}
	}
	if c == 0 {
		return "unrestricted", unrestricted
	}
	return strings.Join(names, " + "), strings.Join(queries, " ")
}

func planCombined(p *planWriter) {
	for c := range combinationCount {
		name, _ := c.describe()
		p.comment(name)
		g, tuned := grid{}, ""
		if c.has(withLazy) {
			g["lazy"] = true
		}
		if c.has(withSubnet) {
			g["mask"], g["plastic"] = "subnet", p.small
		}
		if c.has(withTopK) {
			g["select"], g["select-fraction"], tuned = "layer", c.fractions(p.Study), "select-fraction"
		}
		if c.has(withCaching) {
			g["cache-threshold"], tuned = c.thresholds(p.Study), tuned+" cache-threshold"
			if !c.has(withSubnet) {
				g = withThresholds(p, p.medium, c.thresholds(p.Study), g)
			}
		}
		if tuned != "" && !c.isUntuned() {
			g = g.searching(tuned, energies...)
		}
		p.add(p.medium, g)
	}
}

// isUntuned reports whether the combination is tried at one setting only. Caching in every synapse costs
// ten times as much to simulate as in a subnet, so it is tuned only alone, by the runs of fig4.
func (c combination) isUntuned() bool {
	return c.has(withCaching) && !c.has(withSubnet) && c != withCaching
}

func (c combination) fractions(s Study) []float64 {
	switch {
	case c.isUntuned():
		return s.slowAxis([]float64{0.01}, 0.1)
	case c.has(withCaching):
		return refine(s, s.slowAxis([]float64{0.01, 0.1}, 0.1), 1)
	case c == withSubnet|withTopK:
		return s.subnetFractions()
	case c == withTopK:
		return refine(s, s.slowAxis([]float64{0.003, 0.01, 0.03, 0.1}, 0.01, 0.03, 0.1), 0.001)
	}
	return s.slowAxis([]float64{0.003, 0.01, 0.03, 0.1}, 0.01, 0.03, 0.1)
}

// thresholds are lower when only mistakes teach, as less then accumulates.
func (c combination) thresholds(s Study) []float64 {
	switch {
	case c.isUntuned() && c.has(withLazy):
		return s.slowAxis([]float64{0.0003}, commonThreshold)
	case c.isUntuned():
		return []float64{commonThreshold}
	case c.has(withLazy):
		return refine(s, s.slowAxis([]float64{0.0001, 0.0003, commonThreshold}, commonThreshold), 0.00003, 0.003)
	case c == withCaching:
		return refine(s, s.slowAxis([]float64{0.0003, commonThreshold, 0.003}, commonThreshold), 0.0001, 0.01)
	}
	return refine(s, s.slowAxis([]float64{0.0003, commonThreshold, 0.003}, commonThreshold), 0.01)
}

// withCombinations returns the cells of the combinations that keep accepts.
func (r results) withCombinations(keep func(combination) bool) outcomes.Cells {
	var cells outcomes.Cells
	for c := range combinationCount {
		if _, query := c.describe(); keep(c) {
			cells = slices.Concat(cells, r.at(r.medium, query))
		}
	}
	return cells
}

func claimsCombined(r results) []Claim {
	together := func(c combination) bool { return c.has(withCaching) && c.has(withSubnet|withTopK) }
	combined := r.withCombinations(func(c combination) bool { return !c.has(withLazy) && together(c) })
	apart := r.withCombinations(func(c combination) bool { return !c.has(withLazy) && !together(c) })
	return []Claim{
		{
			ID: "caching-combines", Statement: "Caching together with restricted plasticity saves the most.", Paper: "most",
			Measure: atSize("least M1 of both over the least of either", r.medium), Band: evidence.AtMost(1),
			Ours: combined.Best(m1).Cell.Cost(m1).Over(apart.Best(m1).Cell.Cost(m1)).GeometricMean(),
		},
		{
			ID: "lazy-saves-further", Statement: "Skipping uninformative samples saves further.", Paper: "saves",
			Measure: atSize("least M1 with --lazy over the least without", r.medium), Band: saves,
			Ours: r.withCombinations(func(c combination) bool { return c.has(withLazy) }).Best(m1).Cell.Cost(m1).
				Over(slices.Concat(combined, apart).Best(m1).Cell.Cost(m1)).GeometricMean(),
		},
	}
}

// allCombinations lists the combinations from the simplest.
func allCombinations() []combination {
	var all []combination
	for c := range combinationCount {
		all = append(all, c)
	}
	slices.SortStableFunc(all, func(a, b combination) int { return bits.OnesCount(uint(a)) - bits.OnesCount(uint(b)) })
	return all
}

func drawCombined(r results) figures.Figure {
	figure := figures.Figure{Columns: 2, PanelWidth: 370, PanelHeight: 260}
	for _, energy := range energies {
		panel := figures.Panel{Title: "Least " + columnNames[energy].short + ", " + sizeName(r.medium), X: columnAxis(energy)}
		series := figures.Series{Colour: energyColours[energy], Style: figures.Dots}
		for i, c := range allCombinations() {
			name, query := c.describe()
			panel.Y.Categories = append(panel.Y.Categories, name)
			series.Points = append(series.Points, figures.PointOf(float64(i), r.at(r.medium, query).Best(energy), energy))
		}
		panel.Series = []figures.Series{series}
		figure.Panels = append(figure.Panels, panel)
	}
	return figure
}

// findingsCombined names the cheapest ways to the target.
func findingsCombined(r results) []string {
	var findings []string
	for _, energy := range energies {
		best := r.withCombinations(func(combination) bool { return true }).Best(energy)
		saving := r.at(r.medium, unrestricted).Least(energy).Over(best.Cell.Cost(energy)).GeometricMean()
		if !best.Converged() || saving.Seeds == 0 {
			continue
		}
		findings = append(findings, fmt.Sprintf("The least %s that reaches %s is %s, which is %s times less than unrestricted, after %s samples: %s",
			columnNames[energy].short, r.targetText(), Number(best.Typical(energy)), Number(saving.Value), Number(best.Typical(samples)),
			r.flags(best.Cell)))
	}
	return findings
}

package paper

import (
	"fmt"
	"slices"

	"github.com/gpurun/gpurun/cmd/gpurun/internal/paper/evidence"
	"github.com/gpurun/gpurun/cmd/gpurun/internal/plot/figures"
)

// deepFraction has the least M1 in a subnet of one layer, and about the least M0. A search would more than
// double the time of this experiment.
const deepFraction = 0.03

func planDepth(p *planWriter) {
	p.comment("Unrestricted, a subnet of the same size in every layer, and top-k by layer in that subnet")
	for _, hidden := range p.deepSizes {
		p.add(hidden, grid{"depth": p.depths})
		g := grid{"depth": p.depths, "mask": "subnet", "plastic": p.small}
		p.add(hidden, g)
		g["select"], g["select-fraction"] = "layer", deepFraction
		p.add(hidden, g)
	}
}

func atDepth(depth int) string { return fmt.Sprintf(" depth=%d", depth) }

func claimsDepth(r results) []Claim {
	var claims []Claim
	largest := slices.Max(r.deepSizes)
	fit := fmt.Sprintf("exponent of %%M against N, from %d to %d", r.small, largest)
	for _, depth := range r.depths {
		deep, id, with := atDepth(depth), fmt.Sprintf("depth%d-", depth), fmt.Sprintf("With %d hidden layers, ", depth)
		claims = slices.Concat(claims,
			forEachEnergy(Claim{
				ID: id + "grows", Statement: with + "unrestricted %M grows with size.", Paper: "grows",
				Measure: fit, Band: evidence.AtLeast(independent.High),
			}, r.exponents(unrestricted+deep)),
			forEachEnergy(Claim{
				ID: id + "subnet-any-size", Statement: with + "a subnet makes %M independent of size.", Paper: "0",
				Measure: fit, Band: independent,
			}, r.exponents(subnet+deep)),
			forEachEnergy(Claim{
				ID: id + "top-subnet-any-size", Statement: with + "top-k in a subnet makes %M independent of size.", Paper: "0",
				Measure: fit, Band: independent,
			}, r.exponents(topInSubnet+deep)),
			[]Claim{{
				ID: id + "top-subnet-saves", Statement: with + "top-k saves much M0 within a subnet.", Paper: "much",
				Measure: atSize("M0 as a share of the subnet alone", largest), Band: savesMuch,
				Ours: r.shares(largest, topInSubnet+deep, subnet+deep)(m0),
			}},
		)
	}
	return claims
}

func drawDepth(r results) figures.Figure {
	figure := figures.Figure{Columns: 3}
	for i, depth := range r.depths {
		deep, letter := atDepth(depth), string(rune('a'+i))
		rules := []rule{
			{"unrestricted", unrestricted + deep, figures.Black}, {"subnet", subnet + deep, figures.Purple},
			{"top-k in a subnet", topInSubnet + deep, figures.Sky},
		}
		for _, column := range []string{m0, m1, samples} {
			panel := r.againstSize(letter, column, column, rules)
			panel.Title += fmt.Sprintf(", depth %d", depth)
			figure.Panels = append(figure.Panels, panel)
		}
	}
	return figure
}

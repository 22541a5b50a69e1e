package paper

import (
	"fmt"
	"slices"

	"github.com/gpurun/gpurun/cmd/gpurun/internal/paper/evidence"
	"github.com/gpurun/gpurun/cmd/gpurun/internal/plot/figures"
)

var depths = []int{2, 3}

// deepSizes are those of the deep networks, whose steps take time as the square of their size.
func (s Study) deepSizes() []int { return s.sizesWithin(s.small, 30*s.small) }

// deepTopKSizes end sooner, as top-k has a search at each size.
func (s Study) deepTopKSizes() []int { return s.sizesWithin(s.small, 10*s.small) }

func planDepth(p *planWriter) {
	p.comment("Unrestricted, and a subnet of the same size in every layer")
	for _, hidden := range p.deepSizes() {
		p.add(hidden, grid{"depth": depths})
		p.add(hidden, grid{"depth": depths, "mask": "subnet", "plastic": p.small})
	}
	p.comment("Top-k by layer in that subnet")
	fractions := p.slowAxis([]float64{0.003, 0.01, 0.03, 0.1, 0.3}, 0.03, 0.1)
	for _, hidden := range p.deepTopKSizes() {
		g := grid{"depth": depths, "mask": "subnet", "plastic": p.small, "select": "layer", "select-fraction": fractions}
		p.add(hidden, g.searching("select-fraction", energies...))
	}
}

func atDepth(depth int) string { return fmt.Sprintf(" depth=%d", depth) }

func claimsDepth(r results) []Claim {
	var claims []Claim
	for _, depth := range depths {
		deep, id, with := atDepth(depth), fmt.Sprintf("depth%d-", depth), fmt.Sprintf("With %d hidden layers, ", depth)
		fit := func(sizes []int) string {
			return fmt.Sprintf("exponent of %%M against N, from %d to %d", slices.Min(sizes), slices.Max(sizes))
		}
		compared := slices.Max(r.deepTopKSizes())
		claims = slices.Concat(claims,
			forEachEnergy(Claim{
				ID: id + "grows", Statement: with + "unrestricted %M grows with size.", Paper: "grows",
				Measure: fit(r.deepSizes()), Band: evidence.AtLeast(independent.High),
			}, r.exponents(unrestricted+deep)),
			forEachEnergy(Claim{
				ID: id + "subnet-any-size", Statement: with + "a subnet makes %M independent of size.", Paper: "0",
				Measure: fit(r.deepSizes()), Band: independent,
			}, r.exponents(subnet+deep)),
			forEachEnergy(Claim{
				ID: id + "top-subnet-any-size", Statement: with + "top-k in a subnet makes %M independent of size.", Paper: "0",
				Measure: fit(r.deepTopKSizes()), Band: independent,
			}, r.exponents(topInSubnet+deep)),
			[]Claim{{
				ID: id + "top-subnet-saves", Statement: with + "top-k saves much M0 within a subnet.", Paper: "much",
				Measure: atSize("M0 as a share of the subnet alone", compared), Band: savesMuch,
				Ours: r.shares(compared, topInSubnet+deep, subnet+deep)(m0),
			}},
		)
	}
	return claims
}

func drawDepth(r results) figures.Figure {
	figure := figures.Figure{Columns: 3}
	for i, depth := range depths {
		deep, letter := atDepth(depth), string(rune('a'+i))
		rules := []rule{
			{"unrestricted", unrestricted + deep, figures.Black}, {"subnet", subnet + deep, figures.Purple},
			{"top-k in a subnet", topInSubnet + deep, figures.Sky},
		}
		time := r.againstSize(letter, samples, m1, rules)
		time.Title = "(" + letter + ") Learning time at the least M1"
		for _, panel := range []figures.Panel{r.againstSize(letter, m0, m0, rules), r.againstSize(letter, m1, m1, rules), time} {
			panel.Title += fmt.Sprintf(", depth %d", depth)
			figure.Panels = append(figure.Panels, panel)
		}
	}
	return figure
}

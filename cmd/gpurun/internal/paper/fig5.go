package paper

import (
	"fmt"
	"slices"

	"github.com/gpurun/gpurun/cmd/gpurun/internal/paper/evidence"
	"github.com/gpurun/gpurun/cmd/gpurun/internal/plot/figures"
)

// cortexSynapses is the paper's figure for macaque V1.
const cortexSynapses = 300e9

func (s Study) synapsesPerUnit() float64 { return float64(s.Inputs + 1 + s.Classes) }

// excess is the fitted energy of an unrestricted network with so many units, over the
// least that an unrestricted network of any size was measured to need.
func (r results) excess(hidden float64, energy string) evidence.Quantity {
	return r.excessBy(r.law(unrestricted, energy), hidden, energy)
}

func (r results) excessBy(law evidence.PowerLaw, hidden float64, energy string) evidence.Quantity {
	return law.At(hidden).Over(r.where(unrestricted).Least(energy))
}

func claimsCortex(r results) []Claim {
	// The paper's figures are orders of magnitude: its caption rounds 700 to 10³.
	const factor = 3
	return []Claim{
		{
			ID: "cortex-m0", Statement: "Unrestricted learning in macaque V1 would take 10⁵ times the updates needed.", Paper: "10⁵",
			Measure: "fitted M0 at 3·10¹¹ synapses over the least measured", Band: evidence.WithinFactor(1e5, factor),
			Ours: r.excess(cortexSynapses/r.synapsesPerUnit(), m0).GeometricMean(),
		},
		{
			ID: "cortex-m1", Statement: "Unrestricted learning in macaque V1 would take 700 times the M1 needed.", Paper: "700",
			Measure: "fitted M1 at 3·10¹¹ synapses over the least measured", Band: evidence.WithinFactor(700, factor),
			Ours: r.excess(cortexSynapses/r.synapsesPerUnit(), m1).GeometricMean(),
		},
	}
}

func drawCortex(r results) figures.Figure {
	units := cortexSynapses / r.synapsesPerUnit()
	panel := r.growth(r.synapsesPerUnit(), units)
	panel.Title, panel.X = "Unrestricted learning, out to the 3·10¹¹ synapses of V1", figures.Axis{Label: "synapses", Log: true}
	for _, energy := range energies {
		seeds := r.excess(units, energy)
		if excess := seeds.GeometricMean(); excess.Seeds > 0 {
			panel.Series = append(panel.Series, figures.Series{
				Name: fmt.Sprintf("%s in V1: %s", columnNames[energy].short, Number(excess.Value)), Colour: energyColours[energy], Style: figures.Scatter,
				Points: []figures.Point{{X: cortexSynapses, Y: excess.Value, Low: slices.Min(seeds.Values()), High: slices.Max(seeds.Values())}},
			})
		}
	}
	return figures.Figure{Columns: 1, PanelWidth: 400, PanelHeight: 250, Panels: []figures.Panel{panel}}
}

package search

import (
	"math"
	"slices"
	"strings"

	"github.com/gpurun/gpurun/engine"
	"github.com/gpurun/gpurun/internal/files/csvtext"
)

const samplesFigure = "samples"

// Figures lists the columns that can be minimised over runs with these settings.
func Figures(c engine.Config) []string {
	columns := csvtext.EnergyColumns{Cost: c.Cost != "", Alphas: c.Alpha}.Header()
	// These two describe the weights, and are not spent.
	columns = slices.DeleteFunc(columns, func(name string) bool {
		return strings.HasSuffix(name, "m1_direct") || strings.HasSuffix(name, "unconsolidated")
	})
	return append(columns, samplesFigure)
}

// onlyGrows is false for a user's cost, which may be negative for some writes.
func onlyGrows(figure string) bool { return !strings.HasSuffix(figure, "m_cost") }

// figureOf returns one of the [Figures], or NaN for any other name.
func figureOf(spent engine.Point, name string) float64 {
	figures := spent.Energy.Figures
	if rest, ok := strings.CutPrefix(name, "hidden_"); ok {
		figures, name = spent.Energy.Hidden, rest
	} else if rest, ok := strings.CutPrefix(name, "output_"); ok {
		figures, name = spent.Energy.Output, rest
	}
	switch name {
	case samplesFigure:
		return float64(spent.Samples)
	case "m0":
		return float64(figures.M0)
	case "m1":
		return figures.M1
	case "m0_ltp":
		return float64(figures.M0LTP)
	case "m1_ltp":
		return figures.M1LTP
	case "m1_transient":
		return figures.M1Transient
	}
	if sum, ok := figures.MAlpha[strings.TrimPrefix(name, "m_alpha_")]; ok {
		return sum
	}
	if name == "m_cost" && figures.MCost != nil {
		return *figures.MCost
	}
	return math.NaN()
}

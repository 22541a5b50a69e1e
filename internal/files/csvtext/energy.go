package csvtext

import (
	"slices"
	"strconv"

	"github.com/gpurun/gpurun/energy"
)

// EnergyHeader names the energy columns after their JSON keys: m0, m1, … and m_alpha_A for
// each exponent, then the same with the prefixes hidden_ and output_.
func EnergyHeader(alphas []float64) []string {
	return slices.Concat(figureNames("", alphas), figureNames("hidden_", alphas), figureNames("output_", alphas))
}

// LayerHeader names the same columns for each of so many layers, with the prefixes layer1_, layer2_, ….
func LayerHeader(layers int, alphas []float64) (header []string) {
	for layer := range layers {
		header = append(header, figureNames("layer"+strconv.Itoa(layer+1)+"_", alphas)...)
	}
	return header
}

func figureNames(prefix string, alphas []float64) []string {
	names := []string{"m0", "m1", "m0_ltp", "m1_ltp", "m1_transient", "m1_direct", "unconsolidated"}
	for _, alpha := range alphas {
		names = append(names, "m_alpha_"+alphaKey(alpha))
	}
	for i := range names {
		names[i] = prefix + names[i]
	}
	return names
}

// EnergyCells returns the cells under [EnergyHeader]. An exponent that the bill lacks is empty.
func EnergyCells(bill energy.Bill, alphas []float64) []string {
	return slices.Concat(figureCells(bill.Figures, alphas), figureCells(bill.Hidden, alphas), figureCells(bill.Output, alphas))
}

// LayerCells returns the cells under [LayerHeader]. Those of a layer that the bill lacks are empty.
func LayerCells(bill energy.Bill, layers int, alphas []float64) (cells []string) {
	for layer := range layers {
		if layer < len(bill.Layers) {
			cells = append(cells, figureCells(bill.Layers[layer], alphas)...)
		} else {
			cells = append(cells, make([]string, len(figureNames("", alphas)))...)
		}
	}
	return cells
}

func figureCells(f energy.Figures, alphas []float64) []string {
	cells := []string{
		Int(f.M0), Float(f.M1), Int(f.M0LTP), Float(f.M1LTP),
		Float(f.M1Transient), Float(f.M1Direct), Float(f.Unconsolidated),
	}
	for _, alpha := range alphas {
		cell := ""
		if sum, measured := f.MAlpha[alphaKey(alpha)]; measured {
			cell = Float(sum)
		}
		cells = append(cells, cell)
	}
	return cells
}

func alphaKey(alpha float64) string { return strconv.FormatFloat(alpha, 'g', -1, 64) }

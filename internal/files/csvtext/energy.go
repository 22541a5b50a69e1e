package csvtext

import (
	"slices"
	"strconv"

	"github.com/gpurun/gpurun/energy"
)

// EnergyColumns says which energies a table has, beside those of every table.
type EnergyColumns struct {
	// Cost adds m_cost, and Alphas m_alpha_A for each exponent.
	Cost   bool
	Alphas []float64
	// Layers is how many layers have columns of their own.
	Layers int
}

// Header names the columns after their JSON keys: m0, m1, …, then the same with the prefixes hidden_
// and output_, and with layer1_, layer2_, ….
func (e EnergyColumns) Header() []string {
	header := slices.Concat(e.names(""), e.names("hidden_"), e.names("output_"))
	for layer := range e.Layers {
		header = append(header, e.names("layer"+strconv.Itoa(layer+1)+"_")...)
	}
	return header
}

func (e EnergyColumns) names(prefix string) []string {
	names := []string{"m0", "m1", "m0_ltp", "m1_ltp", "m1_transient", "m1_direct", "unconsolidated"}
	for _, alpha := range e.Alphas {
		names = append(names, "m_alpha_"+alphaKey(alpha))
	}
	if e.Cost {
		names = append(names, "m_cost")
	}
	for i := range names {
		names[i] = prefix + names[i]
	}
	return names
}

// Cells returns those under the header. They are empty for an exponent, a cost or a layer that the bill lacks.
func (e EnergyColumns) Cells(bill energy.Bill) []string {
	cells := slices.Concat(e.cells(bill.Figures), e.cells(bill.Hidden), e.cells(bill.Output))
	for layer := range e.Layers {
		if layer < len(bill.Layers) {
			cells = append(cells, e.cells(bill.Layers[layer])...)
		} else {
			cells = append(cells, make([]string, len(e.names("")))...)
		}
	}
	return cells
}

func (e EnergyColumns) cells(f energy.Figures) []string {
	cells := []string{
		Int(f.M0), Float(f.M1), Int(f.M0LTP), Float(f.M1LTP),
		Float(f.M1Transient), Float(f.M1Direct), Float(f.Unconsolidated),
	}
	for _, alpha := range e.Alphas {
		cell := ""
		if sum, measured := f.MAlpha[alphaKey(alpha)]; measured {
			cell = Float(sum)
		}
		cells = append(cells, cell)
	}
	if e.Cost && f.MCost != nil {
		cells = append(cells, Float(*f.MCost))
	} else if e.Cost {
		cells = append(cells, "")
	}
	return cells
}

func alphaKey(alpha float64) string { return strconv.FormatFloat(alpha, 'g', -1, 64) }

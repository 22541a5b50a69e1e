package energy

import "strconv"

// Figures is the bill of one layer, or of both.
type Figures struct {
	// M0 counts the writes that are not zero.
	M0 int64 `json:"m0"`
	// M1 is Σ|write| plus M1Transient.
	M1 float64 `json:"m1"`
	// M0LTP and M1LTP cover the positive writes only.
	M0LTP int64   `json:"m0_ltp"`
	M1LTP float64 `json:"m1_ltp"`
	// M1Transient is the upkeep of transient weights.
	M1Transient float64 `json:"m1_transient"`
	// M1Direct is Σ|w_end − w_start|, the least that could have been paid.
	M1Direct float64 `json:"m1_direct"`
	// Unconsolidated is Σ|transient| at the end. It is not charged.
	Unconsolidated float64 `json:"unconsolidated"`
	// MAlpha holds Σ|write|^α under each exponent's shortest decimal form.
	MAlpha map[string]float64 `json:"m_alpha"`
}

// Bill is a run's energy: the total, and its parts in the two layers.
type Bill struct {
	Figures
	Hidden Figures `json:"hidden"`
	Output Figures `json:"output"`
	// Layers runs from the first hidden layer to the output layer.
	Layers []Figures `json:"layers"`
}

// Figures prices the account. M1Direct and Unconsolidated, which describe weights and not
// writes, are left for the caller.
func (t Tally) Figures(alphas []float64, cacheCost float64) Figures {
	upkeep := cacheCost * t.Held
	figures := Figures{
		M0: t.Writes.Ups + t.Writes.Downs, M1: t.Writes.Up + t.Writes.Down + upkeep,
		M0LTP: t.Writes.Ups, M1LTP: t.Writes.Up, M1Transient: upkeep,
		MAlpha: make(map[string]float64, len(alphas)),
	}
	for i, alpha := range alphas {
		figures.MAlpha[strconv.FormatFloat(alpha, 'g', -1, 64)] = t.Powers[i]
	}
	return figures
}

// NewBill adds up the two layers.
func NewBill(hidden, output Figures) Bill {
	total := Figures{
		M0: hidden.M0 + output.M0, M1: hidden.M1 + output.M1,
		M0LTP: hidden.M0LTP + output.M0LTP, M1LTP: hidden.M1LTP + output.M1LTP,
		M1Transient:    hidden.M1Transient + output.M1Transient,
		M1Direct:       hidden.M1Direct + output.M1Direct,
		Unconsolidated: hidden.Unconsolidated + output.Unconsolidated,
		MAlpha:         make(map[string]float64, len(hidden.MAlpha)),
	}
	for alpha, sum := range hidden.MAlpha {
		total.MAlpha[alpha] = sum + output.MAlpha[alpha]
	}
	return Bill{Figures: total, Hidden: hidden, Output: output, Layers: []Figures{hidden, output}}
}

// Simpson returns the inverse Simpson index of per-synapse write counts: 1 if all synapses
// were written equally often, k/n if only k of n were, and NaN if none was.
func Simpson(counts []int64) float64 {
	var sum, squares float64
	for _, count := range counts {
		sum += float64(count)
		squares += float64(count) * float64(count)
	}
	return sum * sum / (float64(len(counts)) * squares)
}

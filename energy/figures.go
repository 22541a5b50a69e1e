package energy

import (
	"cmp"
	"slices"
	"strconv"
)

// Figures is the bill of one layer, or of several together.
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
	// MCost is the sum over the writes of the run's cost formula, and nil if it has none.
	MCost *float64 `json:"m_cost"`
}

// Bill is a run's energy: the total, and its parts.
type Bill struct {
	Figures
	// Hidden is the sum over the hidden layers.
	Hidden Figures `json:"hidden"`
	Output Figures `json:"output"`
	// Layers runs from the first hidden layer to the output layer.
	Layers []Figures `json:"layers"`
}

// Figures prices the account. M1Direct and Unconsolidated, which describe weights and not
// writes, are left for the caller. So is MCost, as only the caller knows if there is a formula.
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

// NewBill is [SumLayers] for one hidden layer.
func NewBill(hidden, output Figures) Bill { return SumLayers(hidden, output) }

// SumLayers adds up the figures of the hidden layers and, last, those of the output layer.
func SumLayers(layers ...Figures) Bill {
	if len(layers) == 0 {
		return Bill{}
	}
	last := len(layers) - 1
	return Bill{Figures: sum(layers), Hidden: sum(layers[:last]), Output: layers[last], Layers: slices.Clone(layers)}
}

func sum(parts []Figures) Figures {
	total := Figures{MAlpha: map[string]float64{}}
	for _, part := range parts {
		total.M0 += part.M0
		total.M1 += part.M1
		total.M0LTP += part.M0LTP
		total.M1LTP += part.M1LTP
		total.M1Transient += part.M1Transient
		total.M1Direct += part.M1Direct
		total.Unconsolidated += part.Unconsolidated
		for alpha, power := range part.MAlpha {
			total.MAlpha[alpha] += power
		}
		if part.MCost != nil {
			total.MCost = cmp.Or(total.MCost, new(float64))
			*total.MCost += *part.MCost
		}
	}
	return total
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

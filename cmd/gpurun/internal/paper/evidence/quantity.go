// Package evidence turns a measurement repeated over seeds into an estimate with an interval,
// and an estimate into a verdict on a claim.
//
// Runs with one seed share their initial weights and samples, so a ratio or a fit is first
// made within each seed, and only then summarised across seeds.
package evidence

import (
	"maps"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"
)

// Confidence is the coverage of an interval. Asking a 90% interval to lie within a band is the
// usual pair of one-sided tests for equivalence at the 5% level.
const Confidence = 0.9

// Quantity is one number for each seed. The zero value is a quantity that was not measured.
type Quantity struct {
	Seeds map[uint64]float64
	// AtLeast and AtMost mark a bound, such as the energy of a run that was stopped short of
	// its target. With both, nothing is known.
	AtLeast, AtMost bool
	// Notes are caveats, which pass on to whatever is derived from the quantity.
	Notes []string
}

// Values returns the numbers in the order of their seeds.
func (q Quantity) Values() []float64 {
	values := make([]float64, 0, len(q.Seeds))
	for _, seed := range slices.Sorted(maps.Keys(q.Seeds)) {
		values = append(values, q.Seeds[seed])
	}
	return values
}

// Noting returns the quantity with more caveats.
func (q Quantity) Noting(notes ...string) Quantity {
	q.Notes = slices.Clone(q.Notes)
	for _, note := range notes {
		if !slices.Contains(q.Notes, note) {
			q.Notes = append(q.Notes, note)
		}
	}
	return q
}

// Map applies an increasing function.
func (q Quantity) Map(f func(float64) float64) Quantity {
	mapped := make(map[uint64]float64, len(q.Seeds))
	for seed, value := range q.Seeds {
		mapped[seed] = f(value)
	}
	q.Seeds = mapped
	return q
}

// Over divides by a positive quantity, seed by seed.
func (q Quantity) Over(other Quantity) Quantity {
	return q.against(other, func(a, b float64) float64 { return a / b })
}

// Minus subtracts, seed by seed.
func (q Quantity) Minus(other Quantity) Quantity {
	return q.against(other, func(a, b float64) float64 { return a - b })
}

// against pairs the seeds that both have, through f, which rises with a and falls with b.
func (q Quantity) against(other Quantity, f func(a, b float64) float64) Quantity {
	paired := Quantity{
		Seeds: map[uint64]float64{}, Notes: q.Notes,
		AtLeast: q.AtLeast || other.AtMost, AtMost: q.AtMost || other.AtLeast,
	}
	for seed, a := range q.Seeds {
		if b, ok := other.Seeds[seed]; ok {
			paired.Seeds[seed] = f(a, b)
		}
	}
	return paired.Noting(other.Notes...)
}

// Estimate is a value with the interval that it is known to lie in. An open end is infinite,
// or 0 for a positive value. Value is NaN if there was nothing to measure.
type Estimate struct {
	Value, Low, High float64
	// Seeds is the number of seeds behind it. One seed gives no interval: its closed ends are Value.
	Seeds int
	Notes []string
}

// Unknown is the estimate of something that could not be measured, for the given reasons.
func Unknown(notes ...string) Estimate {
	return Estimate{Value: math.NaN(), Low: math.Inf(-1), High: math.Inf(1), Notes: notes}
}

// Mean returns the mean over seeds with Student's t interval.
func (q Quantity) Mean() Estimate {
	values := q.Values()
	if len(values) == 0 {
		return Unknown(q.Notes...)
	}
	mean, margin := stat.Mean(values, nil), 0.0
	if n := float64(len(values)); n > 1 {
		t := distuv.StudentsT{Sigma: 1, Nu: n - 1}.Quantile((1 + Confidence) / 2)
		margin = t * stat.StdErr(stat.StdDev(values, nil), n)
	}
	if math.IsNaN(mean+margin) || math.IsInf(mean, 0) {
		return Unknown(q.Noting("a value is zero or not finite").Notes...)
	}
	estimate := Estimate{Value: mean, Low: mean - margin, High: mean + margin, Seeds: len(values), Notes: q.Notes}
	if q.AtLeast {
		estimate.High = math.Inf(1)
	}
	if q.AtMost {
		estimate.Low = math.Inf(-1)
	}
	return estimate
}

// GeometricMean is Mean on a logarithmic scale, for energies and their ratios.
func (q Quantity) GeometricMean() Estimate {
	estimate := q.Map(math.Log).Mean()
	if estimate.Seeds > 0 {
		estimate.Value, estimate.Low, estimate.High = math.Exp(estimate.Value), math.Exp(estimate.Low), math.Exp(estimate.High)
	}
	return estimate
}

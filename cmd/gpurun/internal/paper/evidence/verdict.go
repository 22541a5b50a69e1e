package evidence

import "math"

// Verdict is what an estimate says of a claim.
type Verdict string

// The verdicts.
const (
	Agrees       Verdict = "agrees"
	Disagrees    Verdict = "disagrees"
	Inconclusive Verdict = "inconclusive"
)

// Band holds the values that would bear a claim out, ends included.
type Band struct{ Low, High float64 }

// AtLeast is the band from low upwards.
func AtLeast(low float64) Band { return Band{low, math.Inf(1)} }

// AtMost is the band from high downwards.
func AtMost(high float64) Band { return Band{math.Inf(-1), high} }

// Within is the band value ± margin.
func Within(value, margin float64) Band { return Band{value - margin, value + margin} }

// WithinFactor is the band from value/factor to value·factor.
func WithinFactor(value, factor float64) Band { return Band{value / factor, value * factor} }

// Judge agrees if the whole interval is in the band, and disagrees if none of it is.
func (b Band) Judge(e Estimate) Verdict {
	// Grid values fall on the ends of bands, where rounding must not decide.
	const slack = 1e-9
	low, high := b.Low-slack*math.Abs(b.Low), b.High+slack*math.Abs(b.High)
	switch {
	case math.IsNaN(e.Value):
		return Inconclusive
	case e.Low >= low && e.High <= high:
		return Agrees
	case e.High < low || e.Low > high:
		return Disagrees
	default:
		return Inconclusive
	}
}

package evidence

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/stat"
)

// minFitPoints is the least that can show a line not to be straight.
const minFitPoints = 3

// PowerLaw is y = Factor·x^Exponent, fitted for each seed.
type PowerLaw struct {
	Factor, Exponent Quantity
}

// FitPowerLaw fits a line to log y against log x by least squares. It leaves out, with a note,
// each point that is only a bound, and fits the seeds that all the other points have.
func FitPowerLaw(xs []float64, ys []Quantity) PowerLaw {
	var logX []float64
	var caveats Quantity
	logY := map[uint64][]float64{}
	for i, y := range ys {
		if y.AtLeast || y.AtMost {
			caveats = caveats.Noting(fmt.Sprintf("the fit leaves out %g, which did not converge", xs[i]))
			continue
		}
		logX = append(logX, math.Log(xs[i]))
		caveats = caveats.Noting(y.Notes...)
		for seed, value := range y.Seeds {
			logY[seed] = append(logY[seed], math.Log(value))
		}
	}
	if len(logX) < minFitPoints {
		caveats = caveats.Noting(fmt.Sprintf("a fit needs %d points that converged", minFitPoints))
		return PowerLaw{caveats, caveats}
	}
	law := PowerLaw{caveats, caveats}
	law.Factor.Seeds, law.Exponent.Seeds = map[uint64]float64{}, map[uint64]float64{}
	for seed, values := range logY {
		if len(values) == len(logX) {
			intercept, slope := stat.LinearRegression(logX, values, nil, false)
			law.Factor.Seeds[seed], law.Exponent.Seeds[seed] = math.Exp(intercept), slope
		}
	}
	return law
}

// At evaluates each seed's law.
func (p PowerLaw) At(x float64) Quantity {
	return p.Factor.Over(p.Exponent.Map(func(exponent float64) float64 { return math.Pow(x, -exponent) }))
}

package evidence

import (
	"math"
	"strings"
	"testing"
)

var inf = math.Inf(1)

func seeded(values ...float64) Quantity {
	q := Quantity{Seeds: map[uint64]float64{}}
	for i, value := range values {
		q.Seeds[uint64(i+1)] = value
	}
	return q
}

func wantEstimate(t *testing.T, got Estimate, value, low, high float64) {
	t.Helper()
	for _, pair := range [][2]float64{{got.Value, value}, {got.Low, low}, {got.High, high}} {
		if pair[0] != pair[1] && !(math.Abs(pair[0]-pair[1]) < 1e-5*max(1, math.Abs(pair[0]))) {
			t.Fatalf("got %+v, want %g in [%g, %g]", got, value, low, high)
		}
	}
}

// Tables give 2.919986 for the 95th percentile of t with two degrees of freedom.
var margin = 2.919986 / math.Sqrt(3)

func TestMeanHasStudentsInterval(t *testing.T) {
	wantEstimate(t, seeded(1, 2, 3).Mean(), 2, 2-margin, 2+margin)
	wantEstimate(t, seeded(10, 100, 1000).GeometricMean(), 100, math.Pow(10, 2-margin), math.Pow(10, 2+margin))
	wantEstimate(t, seeded(7).Mean(), 7, 7, 7)
}

func TestRatiosPairTheSeeds(t *testing.T) {
	ratio := seeded(2, 200, 20, 5).Over(seeded(1, 100, 10)).GeometricMean()
	wantEstimate(t, ratio, 2, 2, 2)
	if ratio.Seeds != 3 {
		t.Errorf("%d seeds, want the 3 that both have", ratio.Seeds)
	}
	wantEstimate(t, seeded(3, 13).Minus(seeded(1, 11)).Mean(), 2, 2, 2)
}

func TestABoundOpensTheInterval(t *testing.T) {
	bound, exact := seeded(4, 4).Noting("stopped"), seeded(2, 2)
	bound.AtLeast = true
	wantEstimate(t, bound.Over(exact).GeometricMean(), 2, 2, inf)
	wantEstimate(t, exact.Over(bound).GeometricMean(), 0.5, 0, 0.5)
	wantEstimate(t, bound.Over(bound).GeometricMean(), 1, 0, inf)
	if notes := exact.Over(bound).Over(bound).Notes; len(notes) != 1 {
		t.Errorf("notes %q, want one", notes)
	}
}

func TestWhatCannotBeMeasuredIsInconclusive(t *testing.T) {
	for _, q := range []Quantity{{}, seeded(0, 1), seeded(math.NaN()), seeded(1).Over(seeded(0))} {
		if verdict := AtLeast(-inf).Judge(q.GeometricMean()); verdict != Inconclusive {
			t.Errorf("%v %s", q, verdict)
		}
	}
}

func TestFitRecoversEachSeedsLaw(t *testing.T) {
	xs := []float64{10, 100, 1000, 5000}
	var ys []Quantity
	for _, x := range xs {
		ys = append(ys, seeded(3*math.Pow(x, 0.4), 3*math.Pow(x, 0.5), 3*math.Pow(x, 0.6)))
	}
	law := FitPowerLaw(xs, ys)
	wantEstimate(t, law.Exponent.Mean(), 0.5, 0.5-margin/10, 0.5+margin/10)
	wantEstimate(t, law.At(1e10).GeometricMean(), 3e5, 3*math.Pow(10, 5-margin), 3*math.Pow(10, 5+margin))
}

func TestFitLeavesOutBoundsAndSaysSo(t *testing.T) {
	stopped := seeded(1)
	stopped.AtLeast = true
	law := FitPowerLaw([]float64{1, 2, 4, 8}, []Quantity{seeded(1), seeded(4), seeded(16), stopped})
	wantEstimate(t, law.Exponent.Mean(), 2, 2, 2)
	if notes := strings.Join(law.Exponent.Notes, ""); !strings.Contains(notes, "leaves out 8") {
		t.Errorf("notes %q", notes)
	}
	if short := FitPowerLaw([]float64{1, 2, 4}, []Quantity{seeded(1), seeded(4), stopped}); short.Exponent.Mean().Seeds != 0 {
		t.Errorf("two points gave a fit: %v", short)
	}
}

func TestJudge(t *testing.T) {
	for _, c := range []struct {
		band      Band
		low, high float64
		want      Verdict
	}{
		{Within(0.6, 0.1), 0.55, 0.65, Agrees},
		{Within(0.6, 0.1), 0.65, 0.75, Inconclusive},
		{Within(0.6, 0.1), 0.4, 0.8, Inconclusive},
		{Within(0.6, 0.1), 0.71, 0.8, Disagrees},
		{WithinFactor(0.06, 2), 0.005, 0.01, Disagrees},
		{WithinFactor(0.3, 3), 0.1, 0.9, Agrees},
		{AtLeast(0.8), 0.9, inf, Agrees},
		{AtLeast(0.8), 0.2, inf, Inconclusive},
		{AtMost(0.5), 0.6, inf, Disagrees},
	} {
		if got := c.band.Judge(Estimate{Value: c.low, Low: c.low, High: c.high}); got != c.want {
			t.Errorf("[%g, %g] against %v %s, want %s", c.low, c.high, c.band, got, c.want)
		}
	}
}

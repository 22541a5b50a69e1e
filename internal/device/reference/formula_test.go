package reference

import (
	"math"
	"testing"

	"github.com/gpurun/gpurun/internal/model/formula"
)

// Several stock ops treat 0 or NaN in a way of their own, so each is tried on every pair of awkward values.
func TestEachOperationIsItsDefinition(t *testing.T) {
	inf := float32(math.Inf(1))
	values := []float32{0, 1, -1, 2, -2, 3, -3, 0.5, -0.7, 1.7, 1e-7, -3e-5, 1e-20, 1e-40, 11.5, -30, 87, -100, 200, 3e38, -3e38, inf, -inf, inf - inf}
	n := len(values)
	at := func(op formula.Op, i int) float32 {
		return values[map[formula.Op]int{formula.Change: i % n, formula.Weight: i / n, formula.State: (i + i/n + 1) % n}[op]]
	}
	for _, text := range []string{
		"-dw", "abs(dw)", "sign(dw)", "sqrt(dw)", "exp(dw)", "log(dw)", "tanh(dw)", "dw + w", "dw - w", "dw*w", "dw/w", "dw**w",
		"min(dw, w)", "max(dw, w)", "dw < w", "dw <= w", "dw == w", "dw != w", "where(dw, w, s)",
	} {
		e := formula.Of(text)
		v, err := newEvaluator(e, n*n)
		if err != nil {
			t.Fatal(err)
		}
		results := make([]float32, n*n)
		if err := v.run(results, at); err != nil {
			t.Fatal(err)
		}
		for i, got := range results {
			a, b := float64(at(formula.Change, i)), float64(at(formula.Weight, i))
			want := float64(float32(e.Nodes[len(e.Nodes)-1].Op.Apply(a, b, float64(at(formula.State, i)))))
			if g := float64(got); g != want && !(math.IsNaN(g) && math.IsNaN(want)) && !(math.Abs(g-want) <= 1.2e-7*math.Abs(want) && !math.IsInf(want, 0)) {
				t.Errorf("%s at dw = %g, w = %g is %g, want %g", text, a, b, got, want)
			}
		}
	}
}

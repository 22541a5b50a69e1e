package simd

import (
	"math"
	"math/rand/v2"
	"testing"
)

// The exercises have small numbers only. These cover every exponent, both zeros and the ends of each range.
func TestSeriesHoldOverTheWholeRange(t *testing.T) {
	generator := rand.New(rand.NewPCG(1, 2))
	inf := float32(math.Inf(1))
	edges := []float32{0, 1, 2, 3, 0.5, 1.5, 1 + 0x1p-23, 1 - 0x1p-24, 1e-45, 0x1p-126, 88.72, 88.73, 103.9, 104.1, 0x1p24 - 1, 0x1p24, 0x1p31, math.MaxFloat32, inf, inf - inf}
	for _, edge := range edges {
		edges = append(edges, -edge)
	}
	x, y := Rows(1500), Rows(1500)
	for i := range Flat(x) {
		a, b := math.Float32frombits(generator.Uint32()), float32(3*generator.NormFloat64())
		switch n := len(edges); {
		case i < n*n:
			a, b = edges[i%n], edges[i/n]
		case i%4 == 0:
			a, b = float32(30*generator.NormFloat64()), float32(generator.IntN(13)-6)
		case i%4 == 1:
			a, b = 1+float32(0.001*generator.NormFloat64()), 1000*b
		}
		Flat(x)[i], Flat(y)[i] = a, b
	}
	for name, apply := range map[string]func(k *Kernels, dst []Row){
		"exp":  func(k *Kernels, dst []Row) { k.EachExp(dst, x) },
		"log":  func(k *Kernels, dst []Row) { k.EachLog(dst, x) },
		"tanh": func(k *Kernels, dst []Row) { k.EachTanh(dst, x) },
		"pow":  func(k *Kernels, dst []Row) { k.EachPow(dst, x, y) },
	} {
		got, want := Rows(len(x)), Rows(len(x))
		apply(&portable, want)
		for _, k := range accelerated() {
			apply(k, got)
			for i, value := range Flat(want) {
				a, b, g, w := Flat(x)[i], Flat(y)[i], float64(Flat(got)[i]), float64(value)
				tolerance := seriesTolerance
				if name == "pow" {
					// The exponent multiplies the error of the mantissa's logarithm.
					tolerance *= max(1, min(math.Abs(float64(b))/2, math.Abs(math.Log2(math.Abs(w)))))
				}
				if g != w && !(math.IsNaN(g) && math.IsNaN(w)) && !(math.Abs(g-w) <= tolerance*math.Abs(w)+0x1p-149 && !math.IsInf(w, 0)) {
					t.Fatalf("%s: %s of %g (and %g) is %g, want %g", k.Name, name, a, b, g, w)
				}
			}
		}
	}
}

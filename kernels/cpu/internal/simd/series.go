package simd

import "math"

// seriesKernels are the operations of formulas that sum a series, so that levels differ by a few
// units in the last place. Their operands are those of [formulasKernels].
type seriesKernels struct {
	EachExp, EachLog, EachTanh func(dst, a []Row)
	EachPow                    func(dst, a, b []Row)
}

func inFloat64(f func(float64) float64) func(float32) float32 {
	return func(x float32) float32 { return float32(f(float64(x))) }
}

func eachExp(dst, a []Row)  { eachUnary(dst, a, inFloat64(math.Exp)) }
func eachLog(dst, a []Row)  { eachUnary(dst, a, inFloat64(math.Log)) }
func eachTanh(dst, a []Row) { eachUnary(dst, a, inFloat64(math.Tanh)) }

func eachPow(dst, a, b []Row) {
	eachBinary(dst, a, b, func(x, y float32) float32 { return float32(math.Pow(float64(x), float64(y))) })
}

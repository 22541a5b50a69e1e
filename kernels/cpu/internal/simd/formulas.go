package simd

import "math"

// formulasKernels are the operations of users' formulas, on each value of some rows. They round
// every product and sum, and keep denormals. An operand has as many rows as dst, or just one, which
// then stands for all. It may be dst itself. A factor belongs to a row.
type formulasKernels struct {
	// EachScale is a·factors, and EachCombine a·aFactors + b·bFactors.
	EachScale   func(dst, a []Row, factors []float32)
	EachCombine func(dst, a, b []Row, aFactors, bFactors []float32)

	EachAbs, EachSign, EachSqrt                        func(dst, a []Row)
	EachMul, EachDiv, EachMin, EachMax                 func(dst, a, b []Row)
	EachLess, EachLessOrEqual, EachEqual, EachNotEqual func(dst, a, b []Row)
	EachWhere                                          func(dst, a, b, c []Row)

	// SumCosts adds up the costs of the writes that are not zero and whose gates are open, in float32.
	SumCosts func(costs, writes []Row, gates []uint64) float32
}

// rowOf returns the row of an operand that goes with row r of a result.
func rowOf(operand []Row, r int) *Row { return &operand[min(r, len(operand)-1)] }

func eachUnary(dst, a []Row, f func(float32) float32) {
	for r := range dst {
		for lane, x := range rowOf(a, r) {
			dst[r][lane] = f(x)
		}
	}
}

func eachBinary(dst, a, b []Row, f func(x, y float32) float32) {
	for r := range dst {
		y := rowOf(b, r)
		for lane, x := range rowOf(a, r) {
			dst[r][lane] = f(x, y[lane])
		}
	}
}

func eachScale(dst, a []Row, factors []float32) {
	for r := range dst {
		for lane, x := range rowOf(a, r) {
			dst[r][lane] = x * factors[r]
		}
	}
}

func eachCombine(dst, a, b []Row, aFactors, bFactors []float32) {
	for r := range dst {
		y := rowOf(b, r)
		for lane, x := range rowOf(a, r) {
			dst[r][lane] = float32(x*aFactors[r]) + float32(y[lane]*bFactors[r])
		}
	}
}

func eachAbs(dst, a []Row) { eachUnary(dst, a, Abs) }

func eachSign(dst, a []Row) {
	eachUnary(dst, a, func(x float32) float32 {
		if Abs(x) > 0 {
			return truth(x > 0) - truth(x < 0)
		}
		return x
	})
}

func eachSqrt(dst, a []Row) {
	eachUnary(dst, a, func(x float32) float32 { return float32(math.Sqrt(float64(x))) })
}

func eachMul(dst, a, b []Row) { eachBinary(dst, a, b, func(x, y float32) float32 { return x * y }) }
func eachDiv(dst, a, b []Row) { eachBinary(dst, a, b, func(x, y float32) float32 { return x / y }) }
func eachMin(dst, a, b []Row) { eachBinary(dst, a, b, func(x, y float32) float32 { return min(x, y) }) }
func eachMax(dst, a, b []Row) { eachBinary(dst, a, b, func(x, y float32) float32 { return max(x, y) }) }

func eachLess(dst, a, b []Row) {
	eachBinary(dst, a, b, func(x, y float32) float32 { return truth(x < y) })
}

func eachLessOrEqual(dst, a, b []Row) {
	eachBinary(dst, a, b, func(x, y float32) float32 { return truth(x <= y) })
}

func eachEqual(dst, a, b []Row) {
	eachBinary(dst, a, b, func(x, y float32) float32 { return truth(x == y) })
}

func eachNotEqual(dst, a, b []Row) {
	eachBinary(dst, a, b, func(x, y float32) float32 { return truth(x != y) })
}

func truth(holds bool) float32 {
	if holds {
		return 1
	}
	return 0
}

func eachWhere(dst, a, b, c []Row) {
	for r := range dst {
		yes, no := rowOf(b, r), rowOf(c, r)
		for lane, condition := range rowOf(a, r) {
			if condition != 0 {
				dst[r][lane] = yes[lane]
			} else {
				dst[r][lane] = no[lane]
			}
		}
	}
}

func sumCosts(costs, writes []Row, gates []uint64) float32 {
	var sum float64
	for r := range costs {
		for lane := range Open(gates[r]) {
			if writes[r][lane] != 0 {
				sum += float64(costs[r][lane])
			}
		}
	}
	return float32(sum)
}

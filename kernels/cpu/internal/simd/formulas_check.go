package simd

import "math"

// awkward are the values at which an operation is most likely to be wrong.
var awkward = []float32{float32(math.NaN()), float32(math.Inf(1)), float32(math.Inf(-1)), 0.5, -0.25, 1e-40}

// operand returns n rows or, now and then, one: always for the second operand at start-up. Some of its values are awkward.
func (a *arena) operand(n int) []Row {
	if a.IntN(3) == 0 || n == checkSize && len(a.buffers) == 2 {
		n = 1
	}
	rows := a.rows(n)
	for range 12 * n {
		Flat(rows)[a.IntN(n*Lanes)] = awkward[a.IntN(len(awkward))]
	}
	return rows
}

func (a *arena) unary(kernel func(dst, a []Row), n int) { kernel(a.rows(n), a.operand(n)) }

func (a *arena) binary(kernel func(dst, a, b []Row), n int) {
	kernel(a.rows(n), a.operand(n), a.operand(n))
}

func exerciseEachScale(k *Kernels, a *arena, n int) {
	k.EachScale(a.rows(n), a.operand(n), a.values(n))
}

// Its operands are no whole numbers, so that a fused multiply-add would show.
func exerciseEachCombine(k *Kernels, a *arena, n int) {
	a.draw(a.Float32)
	k.EachCombine(a.rows(n), a.operand(n), a.operand(n), a.values(n), a.values(n))
}

func exerciseEachAbs(k *Kernels, a *arena, n int)         { a.unary(k.EachAbs, n) }
func exerciseEachSign(k *Kernels, a *arena, n int)        { a.unary(k.EachSign, n) }
func exerciseEachSqrt(k *Kernels, a *arena, n int)        { a.unary(k.EachSqrt, n) }
func exerciseEachMul(k *Kernels, a *arena, n int)         { a.binary(k.EachMul, n) }
func exerciseEachDiv(k *Kernels, a *arena, n int)         { a.binary(k.EachDiv, n) }
func exerciseEachMin(k *Kernels, a *arena, n int)         { a.binary(k.EachMin, n) }
func exerciseEachMax(k *Kernels, a *arena, n int)         { a.binary(k.EachMax, n) }
func exerciseEachLess(k *Kernels, a *arena, n int)        { a.binary(k.EachLess, n) }
func exerciseEachLessOrEqual(k *Kernels, a *arena, n int) { a.binary(k.EachLessOrEqual, n) }
func exerciseEachEqual(k *Kernels, a *arena, n int)       { a.binary(k.EachEqual, n) }
func exerciseEachNotEqual(k *Kernels, a *arena, n int)    { a.binary(k.EachNotEqual, n) }

func exerciseEachWhere(k *Kernels, a *arena, n int) {
	k.EachWhere(a.rows(n), a.operand(n), a.operand(n), a.operand(n))
}

func exerciseSumCosts(k *Kernels, a *arena, n int) {
	costs, writes, gates := a.rows(n), a.rows(n), a.gates(n)
	for i, write := range Flat(writes) {
		if write == 0 || gates[i/Lanes]>>(i%Lanes)&1 == 0 {
			Flat(costs)[i] = awkward[0]
		}
	}
	a.note(k.SumCosts(costs, writes, gates))
}

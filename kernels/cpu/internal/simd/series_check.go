package simd

// seriesTolerance is eight units in the last place.
const seriesTolerance = 0x1p-21

func exerciseEachExp(k *Kernels, a *arena, n int) {
	a.tolerance = seriesTolerance
	a.unary(k.EachExp, n)
}

func exerciseEachLog(k *Kernels, a *arena, n int) {
	a.tolerance = seriesTolerance
	a.unary(k.EachLog, n)
}

func exerciseEachTanh(k *Kernels, a *arena, n int) {
	a.tolerance = seriesTolerance
	a.unary(k.EachTanh, n)
}

func exerciseEachPow(k *Kernels, a *arena, n int) {
	a.tolerance = seriesTolerance
	a.binary(k.EachPow, n)
}

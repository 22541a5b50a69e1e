package simd

func exerciseToTerms(k *Kernels, a *arena, n int) {
	terms := make([]Term, 4*n+1)
	k.ToTerms(terms, a.values(4*n), a.units(4*n, 9*n), 1.0/255, 0.13, -0.13)
	for _, term := range terms {
		a.note(float32(term.Offset), term.Value)
	}
}

package simd

func exerciseWriteStrip(k *Kernels, a *arena, n int) {
	var depths Depths
	for lane := range depths {
		depths[lane] = int32(a.IntN(n+1) * a.IntN(2))
	}
	k.WriteStairs(a.rows(n), a.row(), a.distinctTerms(n), &depths)
}

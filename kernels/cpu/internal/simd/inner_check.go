package simd

func exerciseFeed(k *Kernels, a *arena, n int) {
	for _, width := range widths(n) {
		k.Feed(&a.narrowRows(1, width)[0], &a.narrowRows(1, width)[0], a.narrowRows(n, width), a.values(n), width)
	}
}

func exerciseFeedBatch(k *Kernels, a *arena, n int) {
	groups := (n + 2) % 3
	for _, width := range widths(n) {
		k.FeedBatch(a.narrowRows(2*groups*BatchGroup, width), 2, a.narrowRows(min(n, Lanes), width), a.rows(3*groups*BatchGroup), 3, groups, width, RowBytes)
	}
}

// The levels keep shares differently, so these compare only what TimesShares makes of them.

func exercisePassDown(k *Kernels, a *arena, n int) {
	shares := Strips(n + 1)
	for _, width := range widths(n) {
		k.PassDown(shares, a.narrowRows(n, width), &a.narrowRows(1, width)[0], width)
	}
	k.TimesShares(a.values(n+1), shares)
}

func exercisePassAndWrite(k *Kernels, a *arena, n int) {
	shares := Strips(n + 1)
	for _, width := range widths(n) {
		factors := a.narrowRows(3, width)
		k.PassAndWrite(shares, a.narrowRows(n, width), &factors[0], &factors[1], &factors[2], a.values(n), a.values(n), width)
	}
	k.TimesShares(a.values(n+1), shares)
}

func exerciseTimesShares(k *Kernels, a *arena, n int) {
	shares := Strips(n + 1)
	k.PassDown(shares, a.rows(n+1), a.row(), Lanes)
	k.TimesShares(a.values(n), shares)
	k.TimesShares(a.values(n+1), shares)
}

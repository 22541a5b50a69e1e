package simd

func exerciseSurvey(k *Kernels, a *arena, n int) {
	for _, width := range []int{Lanes, 1 + a.IntN(Lanes)} {
		tile, lanes, centre, values := a.rows(n), a.row(), a.row(), make([]float32, n)
		clear(lanes[width:])
		clear(centre[width:])
		for r := range tile {
			// Every other row is written, and only every third reaches the limit.
			values[r] = float32(r % 2 * (2*a.IntN(2) - 1))
			for i := 0; r%3 == 0 && i <= r%5; i++ {
				tile[r][a.IntN(width)] = 17 * a.number()
			}
			clear(tile[r][width:])
		}
		total, crossings := k.Survey(tile, width, lanes, values, centre, 13, make([]Crossing, n))
		a.results = append(a.results, total)
		for _, crossing := range crossings {
			noteAll(a, uint64(crossing.Row), crossing.Lanes)
		}
	}
}

func exerciseDrain(k *Kernels, a *arena, n int) {
	rows := a.Perm(n + 1)
	crossings := make([]Crossing, n)
	for i, gate := range a.gates(n) {
		crossings[i] = Crossing{rows[i], gate}
	}
	a.noteSigned(k.Drain(a.rows(n+1), a.rows(n+1), crossings, a.row(), a.row(), 0.5))
}

func exerciseRecentre(k *Kernels, a *arena, n int) { k.Recentre(a.rows(n), a.row(), a.row(), 0.5) }

func exerciseWeigh(k *Kernels, a *arena, n int) { k.Weigh(a.rows(n), a.row(), a.row(), a.gates(n)) }

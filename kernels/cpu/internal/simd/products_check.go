package simd

func exerciseProject(k *Kernels, a *arena, n int) {
	terms, lists := a.lists(n, 7)
	k.Project(a.rows(3*n), 3, a.rows(n), n%2, a.rows(7), terms, lists, 7*RowBytes, 48)
}

func exerciseProjectOne(k *Kernels, a *arena, n int) {
	k.ProjectOne(a.row(), a.row(), a.number(), a.rows(n), a.distinctTerms(n), n*RowBytes)
}

func exerciseUpdate(k *Kernels, a *arena, n int) {
	var twins []Twin
	counts := make([]int32, n)
	for pair := range counts {
		for counts[pair] = 0; a.IntN(4) > 0; counts[pair]++ {
			twins = append(twins, Twin{a.Uint32N(7) * RowBytes, [2]float32{a.number(), a.number()}})
		}
	}
	k.Update(a.rows(2*n), a.row(), a.row(), a.rows(7), twins, counts, 48)
}

func exerciseMix(k *Kernels, a *arena, n int) { k.Mix(a.rows(2), a.rows(3*n), 3, a.values(n)) }

func exerciseMix4(k *Kernels, a *arena, n int) {
	depth := n % Lanes
	k.Mix4(a.rows(12), 2, a.rows(3*depth), 3, a.rows(4), depth)
}

func (a *arena) lists(count, rows int) ([]Term, []Range) {
	var terms []Term
	lists := make([]Range, count)
	for i := range lists {
		lists[i].Begin = int32(len(terms))
		for range 2 * a.IntN(6) {
			terms = append(terms, NewTerm(a.IntN(rows), a.number()))
		}
		lists[i].End = int32(len(terms))
	}
	return terms, lists
}

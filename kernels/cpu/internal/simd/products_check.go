package simd

// widths returns a width for each form of a kernel. At start-up there is time for only two.
func widths(n int) []int {
	if n == 3 {
		return []int{36, Lanes}
	}
	return []int{1, 9, 24, 32, 33, 48, 55, Lanes}
}

// narrowRows returns rows that are zero from lane width on.
func (a *arena) narrowRows(count, width int) []Row {
	rows := a.rows(count)
	for i := range rows {
		clear(rows[i][width:])
	}
	return rows
}

func exerciseProject(k *Kernels, a *arena, n int) {
	terms, lists := a.lists(n, 5)
	for _, width := range widths(n) {
		k.Project(a.narrowRows(2*n, width), 2, a.narrowRows(n, width), n%2, a.narrowRows(5, width), terms, lists, width, 5*RowBytes, 48)
	}
}

func exerciseProjectOne(k *Kernels, a *arena, n int) {
	k.ProjectOne(a.row(), a.row(), a.number(), a.rows(n), a.distinctTerms(n), n*RowBytes)
}

func exerciseUpdate(k *Kernels, a *arena, n int) {
	var twins []Twin
	counts := make([]int32, n)
	for pair := range counts {
		for counts[pair] = 0; a.IntN(4) > 0; counts[pair]++ {
			twins = append(twins, Twin{a.Uint32N(5) * RowBytes, [2]float32{a.number(), a.number()}})
		}
	}
	for _, width := range widths(n) {
		k.Update(a.narrowRows(2*n, width), &a.narrowRows(1, width)[0], a.row(), a.narrowRows(5, width), twins, counts, width, 48)
	}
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

package simd

// productsKernels are the inner loops of the matrix products of the hidden layer.
type productsKernels struct {
	Project    func(dst []Row, stride int, start []Row, startStride int, tile []Row, terms []Term, lists []Range, width, ahead, pace int)
	ProjectOne func(dst, start *Row, factor float32, tile []Row, terms []Term, ahead int)
	Update     func(tile []Row, shift, sums *Row, rows []Row, twins []Twin, counts []int32, width, pace int)
	Mix        func(dst, rows []Row, stride int, factors []float32)
	Mix4       func(dst []Row, width int, rows []Row, stride int, factors []Row, depth int)
}

// Range is the terms from Begin up to End. Kernels take terms in pairs, so its length is even.
type Range struct{ Begin, End int32 }

// Twin is two multiples of one row, for two neighbouring rows of a tile. Neighbouring inputs
// of an image are mostly zero together, so one load serves two multiplications.
type Twin struct {
	Offset uint32
	Values [2]float32
}

// addTerms adds the terms' multiples of rows to at least width lanes of sum, eight at a time so
// that they stay in registers.
func addTerms(sum *Row, rows []Row, terms []Term, width int) {
	for lane := 0; lane < width; lane += 8 {
		s := (*[8]float32)(sum[lane:])
		s0, s1, s2, s3, s4, s5, s6, s7 := s[0], s[1], s[2], s[3], s[4], s[5], s[6], s[7]
		for _, term := range terms {
			r, v := (*[8]float32)(rows[term.Row()][lane:]), term.Value
			s0, s1, s2, s3 = s0+v*r[0], s1+v*r[1], s2+v*r[2], s3+v*r[3]
			s4, s5, s6, s7 = s4+v*r[4], s5+v*r[5], s6+v*r[6], s7+v*r[7]
		}
		s[0], s[1], s[2], s[3], s[4], s[5], s[6], s[7] = s0, s1, s2, s3, s4, s5, s6, s7
	}
}

// project is the forward product: a start row plus one list of terms for each row of dst.
// It computes the first width lanes. Each other lane is either computed too, or left as it was.
// The assembly also prefetches from ahead bytes past tile, moving pace bytes with each pair.
func project(dst []Row, stride int, start []Row, startStride int, tile []Row, terms []Term, lists []Range, width, _, _ int) {
	width = (width + 7) &^ 7
	for i, list := range lists {
		copy(dst[i*stride][:width], start[i*startStride][:])
		addTerms(&dst[i*stride], tile, terms[list.Begin:list.End], width)
	}
}

// projectOne sets dst to factor times start plus the terms. The assembly also prefetches the
// rows that lie ahead bytes further on.
func projectOne(dst, start *Row, factor float32, tile []Row, terms []Term, _ int) {
	for lane, v := range start {
		dst[lane] = factor * v
	}
	addTerms(dst, tile, terms, Lanes)
}

// update adds shift and the next so many twins to each pair of rows of tile, and leaves the
// sum of those rows in sums. From lane width on, shift and rows must be zero, and a sum may be
// left at zero. The assembly also prefetches the next tile.
func update(tile []Row, shift, sums *Row, rows []Row, twins []Twin, counts []int32, width, _ int) {
	*sums = Row{}
	for pair, count := range counts {
		for lane := 0; lane < width; lane += 4 {
			s := (*[4]float32)(shift[lane:])
			u0, u1, u2, u3, l0, l1, l2, l3 := s[0], s[1], s[2], s[3], s[0], s[1], s[2], s[3]
			for i := range twins[:count] {
				r, u, l := (*[4]float32)(rows[twins[i].Offset/RowBytes][lane:]), twins[i].Values[0], twins[i].Values[1]
				u0, u1, u2, u3 = u0+u*r[0], u1+u*r[1], u2+u*r[2], u3+u*r[3]
				l0, l1, l2, l3 = l0+l*r[0], l1+l*r[1], l2+l*r[2], l3+l*r[3]
			}
			upper, lower := (*[4]float32)(tile[2*pair][lane:]), (*[4]float32)(tile[2*pair+1][lane:])
			upper[0], upper[1], upper[2], upper[3] = upper[0]+u0, upper[1]+u1, upper[2]+u2, upper[3]+u3
			lower[0], lower[1], lower[2], lower[3] = lower[0]+l0, lower[1]+l1, lower[2]+l2, lower[3]+l3
			for i := range 4 {
				sums[lane+i] += upper[i] + lower[i]
			}
		}
		twins = twins[count:]
	}
}

// mix adds multiples of vectors, which lie stride rows apart, to the vector dst.
func mix(dst, rows []Row, stride int, factors []float32) {
	for i := range dst {
		for s, factor := range factors {
			addMultiple(&dst[i], &rows[s*stride+i], factor)
		}
	}
}

// mix4 is mix for four vectors of the given width, which also lie stride rows apart.
func mix4(dst []Row, width int, rows []Row, stride int, factors []Row, depth int) {
	for i := range 4 {
		mix(dst[i*stride:][:width], rows, stride, factors[i][:depth])
	}
}

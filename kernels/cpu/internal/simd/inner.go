package simd

// innerKernels are the inner loops of the hidden layers after the first, whose inputs are dense. In
// all of them, the operands must be zero from lane width on, where a result may be left as it was.
type innerKernels struct {
	Feed         func(dst, start *Row, tile []Row, values []float32, width int)
	FeedBatch    func(dst []Row, stride int, tile, values []Row, valueStride, groups, width, ahead int)
	PassDown     func(shares []Share, tile []Row, errors *Row, width int)
	PassAndWrite func(shares []Share, tile []Row, errors, earlySteps, lateSteps *Row, early, late []float32, width int)
	TimesShares  func(dst []float32, shares []Share)
}

// Share is a sum in the making. Each level spreads it over the lanes of one vector in its own way.
type Share = Strip

// BatchGroup is the samples that FeedBatch takes at a time.
const BatchGroup = 4

// feed sets dst to start plus each row of tile times its value.
func feed(dst, start *Row, tile []Row, values []float32, width int) {
	// Eight lanes at a time stay in registers.
	for lane := 0; lane < width; lane += 8 {
		s, d := (*[8]float32)(start[lane:]), (*[8]float32)(dst[lane:])
		s0, s1, s2, s3, s4, s5, s6, s7 := s[0], s[1], s[2], s[3], s[4], s[5], s[6], s[7]
		for i, v := range values[:len(tile)] {
			r := (*[8]float32)(tile[i][lane:])
			s0, s1, s2, s3 = s0+v*r[0], s1+v*r[1], s2+v*r[2], s3+v*r[3]
			s4, s5, s6, s7 = s4+v*r[4], s5+v*r[5], s6+v*r[6], s7+v*r[7]
		}
		d[0], d[1], d[2], d[3], d[4], d[5], d[6], d[7] = s0, s1, s2, s3, s4, s5, s6, s7
	}
}

// feedBatch is feed, in place, for some groups of samples and a tile of at most Lanes rows. Each sample
// has a row of dst and one of values. The assembly also prefetches from ahead bytes past tile on.
func feedBatch(dst []Row, stride int, tile, values []Row, valueStride, groups, width, _ int) {
	for sample := range groups * BatchGroup {
		feed(&dst[sample*stride], &dst[sample*stride], tile, values[sample*valueStride][:], width)
	}
}

// passDown adds the dot product of each row of tile and errors to the row's share.
func passDown(shares []Share, tile []Row, errors *Row, width int) {
	for r := range tile {
		var s0, s1, s2, s3 float32
		for lane := 0; lane < width; lane += 4 {
			w, e := (*[4]float32)(tile[r][lane:]), (*[4]float32)(errors[lane:])
			s0, s1, s2, s3 = s0+w[0]*e[0], s1+w[1]*e[1], s2+w[2]*e[2], s3+w[3]*e[3]
		}
		shares[r][0] += s0 + s1 + (s2 + s3)
	}
}

// passAndWrite is passDown between the writes of two outer products: early and its steps, and late and its.
func passAndWrite(shares []Share, tile []Row, errors, earlySteps, lateSteps *Row, early, late []float32, width int) {
	addOuter(tile, earlySteps[:width], early)
	passDown(shares, tile, errors, width)
	addOuter(tile, lateSteps[:width], late)
}

func addOuter(tile []Row, steps, values []float32) {
	for r, value := range values[:len(tile)] {
		weights := tile[r][:len(steps)]
		for lane, step := range steps {
			weights[lane] += value * step
		}
	}
}

// timesShares multiplies each value by its share, which it then sets to zero.
func timesShares(dst []float32, shares []Share) {
	for i := range dst {
		dst[i] *= shares[i][0]
		shares[i][0] = 0
	}
}

package topk

import (
	"cmp"
	"math"
	"slices"

	"github.com/gpurun/gpurun/kernels/cpu/internal/simd"
)

const (
	// inputBuckets is enough to give each value of a byte a bucket of its own.
	inputBuckets = 256
	// insertionLimit is the most terms that are sorted by insertion, as in package slices.
	insertionLimit = 12
)

// level is a run of inputs of one magnitude.
type level struct {
	magnitude uint32
	// end is the end of the level's terms.
	end int32
}

// Ranking holds a sample's inputs by falling magnitude. Equal inputs are in no order.
type Ranking struct {
	Inputs
	// Terms holds the inputs that are not zero. All the unlisted ones are a single term, which
	// names the row after the last.
	Terms []simd.Term
	// Shared is the place of that term. If there is none, it is the number of terms.
	Shared int
	levels []level
	// For each level, these hold the largest magnitude over its own, and the inputs that it stands for.
	// They are padded to whole strips with levels of no size.
	ratios, sizes []float32
	// largest is the largest magnitude, and scale turns a magnitude into a bucket.
	largest uint32
	scale   float32
	buckets []int32
	// ends has the end of each bucket in Terms.
	ends [inputBuckets + 1]int32
}

// rank ranks the inputs of a sample.
func (r *Ranking) rank(in Inputs, kernels *simd.Kernels) {
	r.Inputs, r.largest = in, max(simd.Magnitude(in.Background), kernels.Largest(in.Values))
	if r.largest >= infinityBits {
		// Scaling has overflowed, so the drives are not finite, and the run is seen to diverge.
		r.Terms, r.levels, r.Shared = r.Terms[:0], r.levels[:0], 0
		return
	}
	r.scale = min((inputBuckets-0.5)/math.Float32frombits(r.largest), math.MaxFloat32)
	r.countingSort(kernels)
	r.sortBuckets()
	for len(r.Terms) > 0 && r.Terms[len(r.Terms)-1].Value == 0 {
		r.Terms = r.Terms[:len(r.Terms)-1]
	}
	if r.Shared = len(r.Terms); in.Unlisted() > 0 && in.Background != 0 {
		r.Shared = min(len(r.Terms), int(r.ends[r.bucket(in.Background)])) - 1
		for r.Terms[r.Shared].Row() != in.Rows {
			r.Shared--
		}
	}
	r.findLevels()
}

func (r *Ranking) findLevels() {
	// Where a level ends is too irregular to predict, so each term rewrites the end of its own.
	levels, last, previous := resize(r.levels, len(r.Terms)), -1, uint32(0)
	for i, term := range r.Terms {
		magnitude := simd.Magnitude(term.Value)
		last += oneIf(magnitude != previous)
		levels[last], previous = level{magnitude, int32(i + 1)}, magnitude
	}
	r.levels = levels[:last+1]
	r.measureLevels()
}

func (r *Ranking) measureLevels() {
	padded := (len(r.levels) + simd.StripLanes - 1) &^ (simd.StripLanes - 1)
	r.ratios, r.sizes = resize(r.ratios, padded), resize(r.sizes, padded)
	clear(r.sizes[len(r.levels):])
	ratios, sizes := r.ratios[:len(r.levels)], r.sizes[:len(r.levels)]
	largest, begin, shared := math.Float32frombits(r.largest), int32(0), int32(r.Shared)
	for i, l := range r.levels {
		size := l.end - begin
		if uint32(shared-begin) < uint32(size) {
			size += int32(r.Unlisted() - 1)
		}
		ratios[i], sizes[i], begin = largest/math.Float32frombits(l.magnitude), float32(size), l.end
	}
}

// nonZero counts the inputs that the terms stand for.
func (r *Ranking) nonZero() int {
	return len(r.Terms) + oneIf(r.Shared < len(r.Terms))*(r.Unlisted()-1)
}

// countingSort orders the terms by bucket, after which image data is nearly sorted.
func (r *Ranking) countingSort(kernels *simd.Kernels) {
	r.buckets = resize(r.buckets, len(r.Values)*simd.Lanes)
	kernels.Quantize(r.buckets, r.Values, r.scale)
	buckets, shared, next := r.buckets[:len(r.Listed)], r.bucket(r.Background), &r.ends
	clear(next[:])
	for _, b := range buckets {
		next[1+int(uint8(b))]++
	}
	next[1+shared] += int32(min(1, r.Unlisted()))
	accumulate(next[:])
	r.Terms = resize(r.Terms, int(next[inputBuckets]))
	place(r.Terms, next, buckets, r.Listed, simd.Flat(r.Values))
	if r.Unlisted() > 0 {
		r.Terms[next[shared]] = simd.NewTerm(r.Rows, r.Background)
		next[shared]++
	}
}

// place puts each listed input at the next place of its bucket. Alone, its loop keeps to registers.
//
//go:noinline
func place(terms []simd.Term, next *[inputBuckets + 1]int32, buckets []int32, listed []simd.Term, values []float32) {
	listed, values = listed[:len(buckets)], values[:len(buckets)]
	for i, b := range buckets {
		at := &next[uint8(b)]
		terms[*at] = simd.Term{Offset: listed[i].Offset, Value: values[i]}
		*at++
	}
}

func (r *Ranking) bucket(v float32) int { return int(uint8(simd.Quantum(v, r.scale))) }

// sortBuckets sorts the buckets that are out of order.
func (r *Ranking) sortBuckets() {
	for i := firstRise(r.Terms, 0); i < len(r.Terms); i = firstRise(r.Terms, i) {
		b, begin := r.bucket(r.Terms[i].Value), int32(0)
		if b > 0 {
			begin = r.ends[b-1]
		}
		sortTerms(r.Terms[begin:r.ends[b]])
		i = int(r.ends[b])
	}
}

// firstRise returns the place of the first term after terms[from] that is larger than the one before.
func firstRise(terms []simd.Term, from int) int {
	previous := uint32(math.MaxUint32)
	for i, term := range terms[from:] {
		magnitude := simd.Magnitude(term.Value)
		if magnitude > previous {
			return from + i
		}
		previous = magnitude
	}
	return len(terms)
}

func sortTerms(terms []simd.Term) {
	if len(terms) > insertionLimit {
		slices.SortFunc(terms, func(a, b simd.Term) int { return cmp.Compare(simd.Magnitude(b.Value), simd.Magnitude(a.Value)) })
		return
	}
	for i, term := range terms {
		for ; i > 0 && simd.Magnitude(terms[i-1].Value) < simd.Magnitude(term.Value); i-- {
			terms[i], terms[i-1] = terms[i-1], term
		}
	}
}

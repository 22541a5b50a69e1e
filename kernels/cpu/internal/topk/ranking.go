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
	// Continuous says that few inputs are equal, as with the activity of a layer. It changes the speed,
	// and the order of those that are.
	Continuous bool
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
	// starts has the place of each bucket in Terms.
	starts [inputBuckets + 1]int32
	// These are scratch for sortBucket.
	unsorted []simd.Term
	places   []int32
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
	r.findLevels()
	if r.Shared = len(r.Terms); in.Unlisted() > 0 && in.Background != 0 {
		r.Shared = min(len(r.Terms), int(r.starts[r.bucket(in.Background)+1])) - 1
		for r.Terms[r.Shared].Row() != in.Rows {
			r.Shared--
		}
	}
	r.measureLevels()
}

// findLevels sorts the buckets that it finds out of order on its way, and drops the terms that are zero.
func (r *Ranking) findLevels() {
	levels, next := extendLevels(resize(r.levels, len(r.Terms))[:0], r.Terms)
	for next < len(r.Terms) {
		b := r.bucket(r.Terms[next].Value)
		r.sortBucket(r.Terms[r.starts[b]:r.starts[b+1]])
		for endOf(levels) > r.starts[b] {
			levels = levels[:len(levels)-1]
		}
		levels, next = extendLevels(levels, r.Terms)
	}
	if last := len(levels) - 1; last >= 0 && levels[last].magnitude == 0 {
		levels = levels[:last]
	}
	r.levels, r.Terms = levels, r.Terms[:endOf(levels)]
}

// extendLevels takes in the terms after the last level, and stops at one that is larger than the one before.
func extendLevels(levels []level, terms []simd.Term) (_ []level, next int) {
	last, previous, room := len(levels)-1, uint32(math.MaxUint32), levels[:len(terms)]
	// Where a level ends is too irregular to predict, so each term rewrites the end of its own.
	for next = int(endOf(levels)); next < len(terms); next++ {
		magnitude := simd.Magnitude(terms[next].Value)
		if magnitude > previous {
			break
		}
		last += oneIf(magnitude != previous)
		room[last], previous = level{magnitude, int32(next + 1)}, magnitude
	}
	return room[:last+1], next
}

// endOf counts the terms of some leading levels.
func endOf(levels []level) int32 {
	if len(levels) == 0 {
		return 0
	}
	return levels[len(levels)-1].end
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
	buckets, starts := r.buckets[:len(r.Listed)], &r.starts
	clear(starts[:])
	// Each input notes its turn in its bucket, so that placing it need not wait for the one before.
	for i, b := range buckets {
		count := &starts[1+int(uint8(b))]
		buckets[i] = *count<<8 | b&0xff
		*count++
	}
	shared := r.bucket(r.Background)
	starts[1+shared] += int32(min(1, r.Unlisted()))
	accumulate(starts[:])
	r.Terms = resize(r.Terms, int(starts[inputBuckets]))
	place(r.Terms, starts, buckets, r.Listed, simd.Flat(r.Values))
	if r.Unlisted() > 0 {
		r.Terms[starts[1+shared]-1] = simd.NewTerm(r.Rows, r.Background)
	}
}

// place puts each listed input at its turn in its bucket. Alone, its loop keeps to registers.
//
//go:noinline
func place(terms []simd.Term, starts *[inputBuckets + 1]int32, buckets []int32, listed []simd.Term, values []float32) {
	listed, values = listed[:len(buckets)], values[:len(buckets)]
	for i, b := range buckets {
		terms[uint32(starts[uint8(b)])+uint32(b)>>8] = simd.Term{Offset: listed[i].Offset, Value: values[i]}
	}
}

func (r *Ranking) bucket(v float32) int { return int(uint8(simd.Quantum(v, r.scale))) }

// sortBucket cuts a crowded bucket of continuous inputs into as many parts as it has terms. They are
// spread about evenly over it, so little is then left to sort.
func (r *Ranking) sortBucket(terms []simd.Term) {
	if !r.Continuous || len(terms) <= insertionLimit {
		sortTerms(terms)
		return
	}
	last := len(terms) - 1
	partOf := func(term simd.Term) int {
		scaled := float64(float32(simd.Abs(term.Value) * r.scale))
		return last - int((scaled-math.Floor(scaled))*float64(len(terms)))
	}
	r.unsorted, r.places = append(r.unsorted[:0], terms...), resize(r.places, len(terms)+1)
	clear(r.places)
	for _, term := range r.unsorted {
		r.places[partOf(term)+1]++
	}
	accumulate(r.places)
	for _, term := range r.unsorted {
		place := &r.places[partOf(term)]
		terms[*place] = term
		*place++
	}
	var begin int32
	for _, end := range r.places[:len(terms)] {
		if end-begin > 1 {
			sortTerms(terms[begin:end])
		}
		begin = end
	}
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

package topk

import (
	"cmp"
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
	magnitude, inverse float64
	// The level's terms end at end, and stand for size inputs.
	end, size int32
}

// Ranking holds a sample's inputs by falling magnitude. Equal inputs are in no order.
type Ranking struct {
	Inputs
	// Terms holds the inputs that are not zero. All the unlisted ones are a single term, which
	// names the row after the last.
	Terms []simd.Term
	// Shared is the place of that term. If there is none, it is the number of terms.
	Shared  int
	finite  bool
	levels  []level
	buckets []uint8
}

// rank ranks the inputs of a sample.
func (r *Ranking) rank(in Inputs, kernels *simd.Kernels) {
	r.Inputs = in
	largest := max(simd.Magnitude(in.Background), kernels.Largest(in.Values))
	r.sort(largest)
	r.finite = largest < infinityBits
	for len(r.Terms) > 0 && r.Terms[len(r.Terms)-1].Value == 0 {
		r.Terms = r.Terms[:len(r.Terms)-1]
	}
	// Where a level ends is too irregular to predict, so each term rewrites the end of its own.
	levels, last, previous, shared := resize(r.levels, len(r.Terms)), -1, uint32(0), len(r.Terms)
	sharedOffset := simd.NewTerm(in.Rows, 0).Offset
	for i, term := range r.Terms {
		magnitude := simd.Magnitude(term.Value)
		last += oneIf(magnitude != previous)
		levels[last].end, previous = int32(i+1), magnitude
		if term.Offset == sharedOffset {
			shared = i
		}
	}
	r.levels, r.Shared = levels[:last+1], shared
	var begin int32
	for i := range r.levels {
		l := &r.levels[i]
		l.magnitude = float64(simd.Abs(r.Terms[l.end-1].Value))
		end := r.inputsBefore(l.end)
		l.inverse, l.size, begin = 1/l.magnitude, end-begin, end
	}
}

// inputsBefore counts the inputs that the first so many terms stand for.
func (r *Ranking) inputsBefore(depth int32) int32 {
	return depth + int32(oneIf(int(depth) > r.Shared)*(r.Unlisted()-1))
}

// sort is a counting sort into even buckets, after which image data is nearly in order.
func (r *Ranking) sort(largest uint32) {
	listed, values := r.Listed, simd.Flat(r.Values)[:len(r.Listed)]
	scale := (inputBuckets - 0.5) / fromBits(max(1, largest))
	bucket := func(v float32) uint8 { return ^uint8(int32(float64(simd.Abs(v)) * scale)) }
	var next [inputBuckets]int32
	buckets := resize(r.buckets, len(values))
	for i, v := range values {
		b := bucket(v)
		buckets[i] = b
		next[b]++
	}
	next[bucket(r.Background)] += int32(min(1, r.Unlisted()))
	var total int32
	for b := 0; b < inputBuckets; b += 4 {
		four := (*[4]int32)(next[b:])
		first, second, third := total+four[0], total+four[0]+four[1], total+four[0]+four[1]+four[2]
		four[0], four[1], four[2], four[3], total = total, first, second, third, third+four[3]
	}
	terms := resize(r.Terms, int(total))
	for i, b := range buckets[:len(listed)] {
		terms[next[b]] = simd.Term{Offset: listed[i].Offset, Value: values[i]}
		next[b]++
	}
	if b := bucket(r.Background); r.Unlisted() > 0 {
		terms[next[b]] = simd.NewTerm(r.Rows, r.Background)
		next[b]++
	}
	r.Terms, r.buckets = terms, buckets
	for i := 1; i < len(terms); i++ {
		if simd.Magnitude(terms[i].Value) > simd.Magnitude(terms[i-1].Value) {
			b, begin := bucket(terms[i].Value), 0
			if b > 0 {
				begin = int(next[b-1])
			}
			sortTerms(terms[begin:next[b]])
			i = max(i, int(next[b])-1)
		}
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

package topk

import (
	"math"
	"math/bits"

	"github.com/gpurun/gpurun/kernels/cpu/internal/simd"
)

// A sample is one in sampleShare of a layer's places, so that it costs far less than a pass over them. One
// of fewer than leastSample candidates says too little, and all are ranked.
const (
	sampleShare = 128
	leastSample = 16
)

// Bracket finds, step after step, a band for a whole layer in which lies the cut: the last winner's score.
// A score that reads the weights or a state moves its cut slowly, and then the last cuts foretell a narrow
// band. Otherwise a sample of the scores gives one. Either may be wrong, which the counts show.
type Bracket struct {
	// Floor is the score at or below which nothing need win.
	Floor float32
	// cut is the last one, and drift about the most that it has lately moved in a step. sampledWidth is
	// that of the last band from a sample. All are in the units of [Rank].
	cut, drift, sampledWidth float64
	keys                     []uint64
}

// Counts are the candidates above a band, and those in it.
type Counts struct{ Above, Within int }

// Foretell returns a band for the next step, if the last cuts promise one that is narrower than a sample's.
func (b *Bracket) Foretell() (low, high float32, ok bool) {
	reach := 1.5*b.drift + 1
	if b.cut == 0 || 4*reach > b.sampledWidth {
		return 0, 0, false
	}
	return fromOrder(uint32(max(b.cut-reach, Rank(b.Floor)))), fromOrder(uint32(min(b.cut+reach, Rank(math.MaxFloat32)))), true
}

// Learn takes a step's cut, as a [Rank], or 0 if no score in the band won.
func (b *Bracket) Learn(cut float64) {
	// The drift is halved in about 20 steps, so about one step in 30 moves further than foretold.
	const memory = 0.965
	if cut != 0 {
		b.drift, b.cut = max(min(math.Abs(cut-b.cut), b.sampledWidth), memory*b.drift), cut
	}
}

// Search finds a band from a sample, for k winners that are a share of the candidates. split must count the
// candidates for a band. Its last call has the band that holds the cut, and Search returns its counts.
func (b *Bracket) Search(scores []simd.Row, candidates []uint64, k int, share float64, split func(low, high float32) Counts) Counts {
	low, high := b.guess(scores, candidates, share)
	b.sampledWidth = Rank(high) - Rank(low)
	switch counts := split(low, high); {
	case counts.Above > k:
		return split(high, math.MaxFloat32)
	case counts.Above+counts.Within < k && low > b.Floor:
		return split(b.Floor, low)
	default:
		return counts
	}
}

// sampled returns the place of a sample's i-th score. Multiples of the golden ratio spread evenly over any rows and lanes.
func sampled(i, places int) int {
	place, _ := bits.Mul64(uint64(i)*0x9e3779b97f4a7c15, uint64(places))
	return int(place)
}

// guess takes the bounds from a sample of the scores.
func (b *Bracket) guess(scores []simd.Row, candidates []uint64, share float64) (low, high float32) {
	flat := simd.Flat(scores)
	b.keys = b.keys[:0]
	for i := range len(flat) / sampleShare {
		if place := sampled(i, len(flat)); candidates[place/simd.Lanes]>>(place%simd.Lanes)&1 != 0 {
			b.keys = append(b.keys, uint64(order(flat[place])))
		}
	}
	low, high = b.Floor, math.MaxFloat32
	keys, count := b.keys, float64(len(b.keys))
	// A bound that is three deviations away is wrong about once in 700 steps, which costs one more pass.
	margin := 3*math.Sqrt(count*share*(1-share)) + 1
	if below := int(count*(1-share) - margin); len(keys) >= leastSample && below > 0 {
		low, keys = max(b.Floor, fromOrder(uint32(nth(keys, below))-1)), keys[below:]
	}
	if above := int(count*share - margin); len(keys) >= leastSample && above > 0 {
		high = max(b.Floor, fromOrder(uint32(nth(keys, len(keys)-above))))
	}
	return low, high
}

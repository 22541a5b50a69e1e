package topk

import (
	"math"
	"math/bits"

	"github.com/gpurun/gpurun/kernels/cpu/internal/simd"
)

// This file selects among scores that have no pattern: one for each synapse, in tiles. Two bounds are
// found cheaply, between which the last winner's score lies. What is above them wins, by a vector
// comparison, and only the few scores between them are listed and ranked.

// Band is two bounds for each lane. A score is in it if it is above Low, and not above High.
type Band struct {
	Low, High simd.Row
	// These are scratch for Bisect.
	middle simd.Row
	counts [simd.Lanes]int32
}

// Split divides a tile's candidates into those above the band and those in it, and counts both.
func (b *Band) Split(above, within, candidates []uint64, scores []simd.Row, kernels *simd.Kernels) (aboveCount, withinCount int) {
	kernels.Exceeding(within, scores, &b.Low)
	kernels.Exceeding(above, scores, &b.High)
	for r, gate := range candidates {
		above[r], within[r] = above[r]&gate, within[r]&^above[r]&gate
		aboveCount, withinCount = aboveCount+bits.OnesCount64(above[r]), withinCount+bits.OnesCount64(within[r])
	}
	return aboveCount, withinCount
}

// Set gives all lanes the same bounds.
func (b *Band) Set(low, high float32) {
	for lane := range simd.Lanes {
		b.Low[lane], b.High[lane] = low, high
	}
}

// order maps the numbers to integers in the same order, and −0 to that of 0.
func order(score float32) uint32 {
	// Signs are too mixed for a branch.
	negative := uint32(int32(math.Float32bits(score)) >> 31)
	return 1<<31 + (simd.Magnitude(score) ^ negative - negative)
}

func fromOrder(key uint32) float32 {
	if key < 1<<31 {
		return -math.Float32frombits(1<<31 - key)
	}
	return math.Float32frombits(key - 1<<31)
}

// Rank turns a finite score into a magnitude for [Selector.Largest]. It is never 0, as any score can win.
func Rank(score float32) float64 { return float64(order(score)) }

// A sample is one in sampleShare of a layer's places. On MNIST, with 1% or 10% of 785,000 winning, ranking
// the band then takes about as long as the sample. A layer of fewer than leastSample times as many is ranked whole.
const (
	sampleShare = 256
	leastSample = 16
)

// Bracket finds a band for a whole layer in which lies the last of k winners, a share of the candidates.
// Nothing at or below floor need win. split must count the candidates above a band and in it: its last
// call has the band, and Bracket returns what was above that.
func (s *Selector) Bracket(scores []simd.Row, candidates []uint64, k int, share float64, floor float32, split func(low, high float32) (above, within int)) int {
	low, high := s.guess(scores, candidates, share, floor)
	above, within := split(low, high)
	if above > k {
		above, _ = split(high, math.MaxFloat32)
	} else if above+within < k && low > floor {
		above, _ = split(floor, low)
	}
	return above
}

// sampled returns the place of a sample's i-th score. Multiples of the golden ratio spread evenly over any rows and lanes.
func sampled(i, places int) int {
	place, _ := bits.Mul64(uint64(i)*0x9e3779b97f4a7c15, uint64(places))
	return int(place)
}

// guess takes the bounds from a sample of the scores.
func (s *Selector) guess(scores []simd.Row, candidates []uint64, share float64, floor float32) (low, high float32) {
	flat := simd.Flat(scores)
	s.keys = s.keys[:0]
	for i := range len(flat) / sampleShare {
		if place := sampled(i, len(flat)); candidates[place/simd.Lanes]>>(place%simd.Lanes)&1 != 0 {
			s.keys = append(s.keys, uint64(order(flat[place])))
		}
	}
	low, high = floor, math.MaxFloat32
	keys, count := s.keys, float64(len(s.keys))
	// A bound that is three deviations away is wrong about once in 700 steps, which costs one more pass.
	margin := 3*math.Sqrt(count*share*(1-share)) + 1
	if below := int(count*(1-share) - margin); len(keys) >= leastSample && below > 0 {
		low, keys = max(floor, fromOrder(uint32(nth(keys, below))-1)), keys[below:]
	}
	if above := int(count*share - margin); len(keys) >= leastSample && above > 0 {
		high = max(floor, fromOrder(uint32(nth(keys, len(keys)-above))))
	}
	return low, high
}

// narrowBand is the scores in a lane's band that are faster to rank than to halve again.
const narrowBand = 4

// Bisect finds a band for each open lane of a tile, in which lies the last of its winners. A score that
// is no candidate must be at most floor, and nothing there need win. It sets above to the scores over each band.
func (b *Band) Bisect(above *[simd.Lanes]int32, scores []simd.Row, open uint64, winners *[simd.Lanes]int32, floor float32, kernels *simd.Kernels) {
	// reached counts the scores over Low.
	var reached [simd.Lanes]int32
	middle, counts := &b.middle, &b.counts
	b.Set(floor, math.MaxFloat32)
	clear(above[:])
	for lane := range reached {
		reached[lane] = int32(len(scores))
	}
	for {
		undecided := 0
		for lane := range simd.Open(open) {
			low, high := order(b.Low[lane]), order(b.High[lane])
			if middle[lane] = fromOrder(low + (high-low)/2); high-low > 1 {
				undecided += int(reached[lane] - above[lane])
			}
		}
		if undecided <= narrowBand*simd.Lanes {
			return
		}
		kernels.CountExceeding(counts, scores, middle)
		for lane := range simd.Open(open) {
			if counts[lane] >= winners[lane] {
				b.Low[lane], reached[lane] = middle[lane], counts[lane]
			}
			if counts[lane] <= winners[lane] {
				b.High[lane], above[lane] = middle[lane], counts[lane]
			}
		}
	}
}

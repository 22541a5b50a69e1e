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
func (b *Band) Split(above, within, candidates []uint64, scores []simd.Row, kernels *simd.Kernels) (counts Counts) {
	kernels.Exceeding(within, scores, &b.Low)
	kernels.Exceeding(above, scores, &b.High)
	for r, gate := range candidates {
		above[r], within[r] = above[r]&gate, within[r]&^above[r]&gate
		counts.Above, counts.Within = counts.Above+bits.OnesCount64(above[r]), counts.Within+bits.OnesCount64(within[r])
	}
	return counts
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

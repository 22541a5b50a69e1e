package topk

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/gpurun/gpurun/kernels/cpu/internal/simd"
)

var lowest = float32(math.Inf(-1))

func TestRanksAreInTheOrderOfScores(t *testing.T) {
	scores := []float32{-math.MaxFloat32, -1, -1e-45, 0, 1e-45, 0.5, math.MaxFloat32}
	for i, score := range scores {
		if fromOrder(order(score)) != score || Rank(score) <= 0 || i > 0 && Rank(score) <= Rank(scores[i-1]) {
			t.Errorf("%g has the rank %g", score, Rank(score))
		}
	}
	if Rank(float32(math.Copysign(0, -1))) != Rank(0) {
		t.Error("the two zeros differ")
	}
}

func drawScores(generator *rand.Rand, rows int, tied bool) []simd.Row {
	scores := simd.Rows(rows)
	for i := range simd.Flat(scores) {
		if simd.Flat(scores)[i] = float32(generator.NormFloat64()); tied {
			simd.Flat(scores)[i] = float32(generator.IntN(4) - 2)
		}
	}
	return scores
}

func TestBracketHoldsTheLastWinnerWhateverTheSampleShows(t *testing.T) {
	const rows = 800
	generator, kernels := rand.New(rand.NewPCG(1, 2)), simd.Available()[0]
	candidates, above, within := slices.Repeat([]uint64{math.MaxUint64 >> 3}, rows), make([]uint64, rows), make([]uint64, rows)
	for _, c := range []struct {
		tied   bool
		bias   float32
		passes int
	}{{false, 0, 1}, {true, 0, 1}, {false, 9, 2}, {false, -9, 2}} {
		scores := drawScores(generator, rows, c.tied)
		for i := range rows * simd.Lanes / sampleShare {
			simd.Flat(scores)[sampled(i, rows*simd.Lanes)] += c.bias
		}
		k, passes, reached := rows*61*3/10, 0, 0
		sure := (&Bracket{Floor: lowest}).Search(scores, candidates, k, 0.3, func(low, high float32) Counts {
			var band Band
			band.Set(low, high)
			counts := band.Split(above, within, candidates, scores, kernels)
			passes, reached = passes+1, counts.Above+counts.Within
			return counts
		}).Above
		if sure > k || reached < k || passes != c.passes || passes == 1 && !c.tied && reached-sure > k {
			t.Errorf("%+v: %d of %d winners are sure, among %d, after %d passes", c, sure, k, reached, passes)
		}
	}
}

func TestBisectHoldsEachLanesLastWinner(t *testing.T) {
	const rows = 300
	generator := rand.New(rand.NewPCG(1, 2))
	for _, tied := range []bool{false, true} {
		var band Band
		var winners, above [simd.Lanes]int32
		for lane := range winners {
			winners[lane] = []int32{1, 2, 30, 150, rows - 1, rows}[lane%6]
		}
		scores, undecided := drawScores(generator, rows, tied), 0
		band.Bisect(&above, scores, math.MaxUint64, &winners, lowest, simd.Available()[0])
		for lane, k := range winners {
			var over, reached int32
			for _, row := range scores {
				over, reached = over+int32(oneIf(row[lane] > band.High[lane])), reached+int32(oneIf(row[lane] > band.Low[lane]))
			}
			if undecided += int(reached - over); over != above[lane] || over > k || reached < k {
				t.Errorf("lane %d has %d above (and is said to have %d) and %d that reach, for %d winners", lane, over, above[lane], reached, k)
			}
		}
		if !tied && undecided > narrowBand*simd.Lanes {
			t.Errorf("%d scores are left to rank", undecided)
		}
	}
}

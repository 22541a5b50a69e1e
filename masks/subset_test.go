package masks

import (
	"fmt"
	"math"
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/gpurun/gpurun/internal/random"
)

func members(s Subset) (positions []int) {
	for position := range s.Total {
		if s.Contains(position) {
			positions = append(positions, position)
		}
	}
	return positions
}

func TestMarkAgreesWithContains(t *testing.T) {
	var scratch []uint32
	rapid.Check(t, func(t *rapid.T) {
		s := Subset{Total: rapid.IntRange(1, 3000).Draw(t, "total"), Random: rapid.Bool().Draw(t, "random"), Key: rapid.Uint64().Draw(t, "key")}
		s.Count = rapid.IntRange(0, s.Total).Draw(t, "count")
		s.First = rapid.IntRange(0, s.Total-1).Draw(t, "first")
		got, want := make([]uint64, (s.Total+63)/64), make([]uint64, (s.Total+63)/64)
		for i := range got {
			got[i] = math.MaxUint64
		}
		scratch = s.Mark(got, scratch)
		positions := members(s)
		for _, position := range positions {
			want[position/64] |= 1 << (position % 64)
		}
		if len(positions) != s.Count || !cmp.Equal(got, want) {
			t.Fatalf("%d members; marked %x, want %x", len(positions), got, want)
		}
	})
}

// deviations is how many standard deviations a count lies from that expected of so many trials.
func deviations(count, trials int, chance float64) float64 {
	return (float64(count) - float64(trials)*chance) / math.Sqrt(float64(trials)*chance*(1-chance))
}

// Positions in one row or column of the permutation's grid are the last to become independent.
// Six rounds leave them a correlation of about Total^−1.5, which this many draws can see in
// the smallest sets (2% at 16). For those only each position's own chance is tested.
func TestSubsetsAreUniform(t *testing.T) {
	const draws, smallestIndependent = 20000, 37
	for _, size := range [][2]int{{1, 2}, {1, 3}, {2, 4}, {2, 5}, {3, 10}, {8, 16}, {10, 37}, {10, 100}, {50, 100}, {30, 1000}} {
		t.Run(fmt.Sprint(size), func(t *testing.T) {
			count, total := size[0], size[1]
			together := make([]int, total*total)
			for draw := range uint64(draws) {
				positions := marked(Subset{Count: count, Total: total, Random: true, Key: uint64(random.NewKey(1, random.UnitMask, draw))})
				for i, first := range positions {
					for _, second := range positions[i:] {
						together[first*total+second]++
					}
				}
			}
			one := float64(count) / float64(total)
			both := one * float64(count-1) / float64(total-1)
			// Pairs are pooled by their distance, which shows a bias too small to see in any one.
			for distance := range total {
				chance, pooled := both, 0
				if distance == 0 {
					chance = one
				} else if total < smallestIndependent {
					break
				}
				for first := range total - distance {
					seen := together[first*total+first+distance]
					if pooled += seen; chance*draws > 100 && math.Abs(deviations(seen, draws, chance)) > 5 {
						t.Fatalf("positions %d and %d are drawn together %d times, want about %.0f", first, first+distance, seen, chance*draws)
					}
				}
				if trials := draws * (total - distance); math.Abs(deviations(pooled, trials, chance)) > 5 {
					t.Fatalf("positions %d apart are drawn together %d times, want about %.0f", distance, pooled, chance*float64(trials))
				}
			}
		})
	}
}

func marked(s Subset) (positions []int) {
	bits := make([]uint64, (s.Total+63)/64)
	s.Mark(bits, nil)
	for position := range s.Total {
		if bits[position/64]>>(position%64)&1 == 1 {
			positions = append(positions, position)
		}
	}
	return positions
}

package subsets

import (
	"fmt"
	"testing"

	"pgregory.net/rapid"

	"github.com/gpurun/gpurun/kernels/cpu/internal/simd"
	"github.com/gpurun/gpurun/masks"
)

// anySubset favours the grids whose rows end at, or next to, the end of a word, and those whose
// shifts pass one byte.
func anySubset(t *rapid.T) masks.Subset {
	side := rapid.OneOf(rapid.IntRange(1, 140), rapid.SampledFrom([]int{63, 64, 65, 127, 128, 129, 256, 257, 300})).Draw(t, "side")
	total := side*side - rapid.IntRange(0, 2*side-2).Draw(t, "outside")
	count := rapid.OneOf(rapid.IntRange(0, total), rapid.IntRange(total/8, total), rapid.Just(total-1)).Draw(t, "count")
	return masks.Subset{Count: count, Total: total, Random: true, Key: rapid.Uint64().Draw(t, "key")}
}

func TestMarkAgreesWithContains(t *testing.T) {
	for _, kernels := range simd.Available() {
		finder := Finder{Kernels: kernels}
		rapid.Check(t, func(t *rapid.T) {
			s := anySubset(t)
			members := finder.Mark(s)
			if len(members) <= simd.RowsFor(s.Total) {
				t.Fatalf("%d words leave none to spare", len(members))
			}
			for position := range 64 * len(members) {
				if got := members[position/64]>>(position%64)&1 == 1; got != (position < s.Total && s.Contains(position)) {
					t.Fatalf("%s: position %d is marked %t", kernels.Name, position, got)
				}
			}
		})
	}
}

func BenchmarkMark(b *testing.B) {
	for _, units := range []int{300, 1000, 3000, 10000} {
		b.Run(fmt.Sprint(units), func(b *testing.B) {
			finder := Finder{Kernels: simd.Available()[0]}
			for key := range b.N {
				finder.Mark(masks.Subset{Count: 78500, Total: 785 * units, Random: true, Key: uint64(key)})
			}
		})
	}
}

package packed

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestExpandListsTheOnesWithinItsRoom(t *testing.T) {
	generator := rand.New(rand.NewPCG(1, 2))
	for inputs := 1; inputs < 530; inputs++ {
		for _, density := range []float64{0, 0.02, 0.5, 0.97, 1} {
			bitmap, want := make([]byte, (inputs+63)/64*8), []int32{}
			for i := range inputs {
				if generator.Float64() < density {
					bitmap[i/8] |= 1 << (i % 8)
					want = append(want, int32(i))
				}
			}
			memory := slices.Repeat([]int32{-1}, inputs+8)
			expand(bitmap, memory[:len(want)])
			if !slices.Equal(memory[:len(want)], want) || slices.Max(memory[len(want):]) != -1 {
				t.Fatalf("%d inputs at a density of %g: got %v, want %v", inputs, density, memory, want)
			}
		}
	}
}

package engine

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestJudgeFindsTheFirstLargest(t *testing.T) {
	generator := rand.New(rand.NewPCG(1, 2))
	numbers := []float32{-math.MaxFloat32, -2, float32(math.Copysign(0, -1)), 0, math.SmallestNonzeroFloat32, 1, math.MaxFloat32}
	for range 2000 {
		outputs := make([]float32, 2+generator.IntN(4))
		for class := range outputs {
			outputs[class] = numbers[generator.IntN(len(numbers))]
		}
		label := generator.IntN(len(outputs))
		wantMargin := outputs[label] - slices.Max(slices.Concat(outputs[:label], outputs[label+1:]))
		want := slices.Index(outputs, slices.Max(outputs)) == label
		if margin, correct := judge(outputs, label); margin != wantMargin || correct != want {
			t.Fatalf("label %d of %v: got %v and %v, want %v and %v", label, outputs, margin, correct, wantMargin, want)
		}
	}
}

func TestReorderSortsTheSamplesWithTheirMargins(t *testing.T) {
	const samples = 50
	generator := rand.New(rand.NewPCG(1, 2))
	v, want := &validator{order: countTo(samples), margins: make([]float32, samples)}, make([]float32, samples)
	for seen := range samples + 1 {
		for place, sample := range v.order[:seen] {
			want[sample] = float32(generator.IntN(9) - 4)
			v.margins[place] = want[sample]
		}
		v.reorder(seen)
		if !slices.IsSorted(v.margins) || !slices.Equal(slices.Sorted(slices.Values(v.order)), countTo(samples)) {
			t.Fatalf("after %d samples: order %v, margins %v", seen, v.order, v.margins)
		}
		for place, sample := range v.order {
			if v.margins[place] != want[sample] {
				t.Fatalf("after %d samples: sample %d has the margin %v, want %v", seen, sample, v.margins[place], want[sample])
			}
		}
	}
}

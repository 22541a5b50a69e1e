package cpu

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/gpurun/gpurun/dataset"
	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/kernels/cpu/internal/simd"
)

// patchySamples returns a block's worth of samples, from empty to full in each stretch of inputs.
// Every other one is stored as floats. All values are small whole numbers, so sums are exact.
func patchySamples(t *testing.T, generator *rand.Rand, inputs int) model.Samples {
	t.Helper()
	x, labels := make([]float32, blockSize*inputs), make([]int, blockSize)
	for sample := range labels {
		labels[sample] = sample % 2
		for stretch := range slices.Chunk(x[sample*inputs:][:inputs], 50+3*sample) {
			density := []float64{0, 0, 0.03, 0.4, 1}[generator.IntN(5)]
			for i := range stretch {
				if generator.Float64() < density {
					stretch[i] = float32((1 + generator.IntN(4)) * (1 - sample%2*2))
				}
			}
		}
	}
	set, err := dataset.New(inputs, x, labels, x, labels)
	if err != nil {
		t.Fatal(err)
	}
	return model.Samples{Split: set.Train(), Inputs: inputs, Scale: 2, Mean: 1}
}

// The conformance suite has no network with both several slabs and enough tiles for a stream.
func TestProjectOverSeveralSlabs(t *testing.T) {
	const rows = 3*slabRows + 5
	generator := rand.New(rand.NewPCG(1, 2))
	data, tile, sum := patchySamples(t, generator, rows-1), simd.Rows(rows), new(row)
	for i := range simd.Flat(tile) {
		simd.Flat(tile)[i] = float32(generator.IntN(9) - 4)
		sum[i%lanes] += simd.Flat(tile)[i]
	}
	samples, want, x := make([]int32, blockSize), simd.Rows(blockSize), make([]float32, rows)
	for i, sample := range generator.Perm(blockSize) {
		samples[i] = int32(sample)
		data.Reader().Dense(sample, x)
		for j, weight := range simd.Flat(tile) {
			want[i][j%lanes] += weight * x[j/lanes]
		}
	}
	for _, kernels := range simd.Available() {
		for _, streamed := range []bool{false, true} {
			b := newBlock(rows)
			if streamed {
				b.stream = make([]simd.Term, len(b.terms))
			}
			for _, first := range []int{0, blockSize - 1, 23} {
				b.load(&data, samples[first:], kernels)
				got := simd.Rows(b.count)
				if b.project(got, 1, tile, sum, kernels, newScratch(0, rows)); !slices.Equal(got, want[first:]) {
					t.Errorf("%s, streamed %v: the products of %d samples are wrong", kernels.Name, streamed, b.count)
				}
			}
		}
	}
}

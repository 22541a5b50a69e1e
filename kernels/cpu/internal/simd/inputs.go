package simd

import "github.com/gpurun/gpurun/internal/model"

// inputsKernels are the inner loops of the preparation of samples.
type inputsKernels struct {
	ToTerms func(terms []Term, values []float32, positions []int32, scale, mean float64, background float32)
}

// toTerms turns a multiple of four stored values into inputs, in place, and makes terms of
// their differences from background.
func toTerms(terms []Term, values []float32, positions []int32, scale, mean float64, background float32) {
	data := model.Samples{Scale: scale, Mean: mean}
	for i, stored := range values {
		values[i] = data.Input(stored)
		terms[i] = NewTerm(int(positions[i]), values[i]-background)
	}
}

package cpu

import "github.com/gpurun/gpurun/kernels/cpu/internal/simd"

// bySign holds the terms of the inputs that are positive, negative and zero. The writes of one
// unit to the inputs of one group have one sign, which makes them cheaper to charge.
type bySign [3][]simd.Term

// inputSigns has the sign of each group.
var inputSigns = [3]float64{1, -1, 0}

func newBySign(rows int) (groups bySign) {
	for i := range groups {
		groups[i] = make([]simd.Term, 0, rows)
	}
	return groups
}

func (b *bySign) sort(terms []simd.Term, inputs []float32) {
	ups, downs, zeros := b[0][:len(terms)], b[1][:len(terms)], b[2][:len(terms)]
	var up, zero int
	for i, input := range inputs[:len(terms)] {
		// Every group takes the term and one keeps it, as a branch on the sign would often miss.
		ups[up], downs[i-up-zero], zeros[zero] = terms[i], terms[i], terms[i]
		if input > 0 {
			up++
		}
		if input == 0 {
			zero++
		}
	}
	*b = bySign{ups[:up], downs[:len(terms)-up-zero], zeros[:zero]}
}

package simd

// cacheKernels are the inner loops of synaptic caching.
type cacheKernels struct {
	hold func(transient []Row, lanes, sums *Row, values []float32, gates, due []uint64, threshold, keep float32) float32
}

// Hold is the pass of synaptic caching. It adds the outer product of values and lanes to
// transient, and marks in due what is gated and has reached the threshold. The rest decays,
// and the sum of its magnitudes before that is returned. All rows are added to sums.
func (k *Kernels) Hold(transient []Row, lanes, sums *Row, values []float32, gates, due []uint64, threshold, keep float32) (held float64) {
	for first := 0; first < len(transient); first += sumRows {
		last := min(first+sumRows, len(transient))
		held += float64(k.hold(transient[first:last], lanes, sums, values[first:last], gates[first:last], due[first:last], threshold, keep))
	}
	return held
}

func hold(transient []Row, lanes, sums *Row, values []float32, gates, due []uint64, threshold, keep float32) float32 {
	var held float64
	var total Row
	for row := range transient {
		due[row] = 0
		for lane, v := range lanes {
			t := transient[row][lane] + v*values[row]
			if size := Abs(t); size >= threshold && gates[row]>>lane&1 == 1 {
				due[row] |= 1 << lane
			} else {
				held += float64(size)
				t = flush(t * keep)
			}
			transient[row][lane] = t
			total[lane] += t
		}
	}
	addMultiple(sums, &total, 1)
	return float32(held)
}

package simd

// stepKernels are the inner loops of the rest of a step: activation, the output layer, and the gradient.
type stepKernels struct {
	Rectify   func(activity, drive []Row, knee, leak, rate float32)
	Readout   func(outputs []float32, weights, activity []Row)
	Propagate func(delta, weights, activity []Row, errors, steps []float32)
	Outer     func(dst []Row, lanes *Row, values []float32)
}

// rectify applies a slope of 1 from the knee up and of leak below it. It replaces the drive
// with that slope times rate.
func rectify(activity, drive []Row, knee, leak, rate float32) {
	values, slopes := Flat(activity), [2]float32{leak, 1}
	for i, a := range Flat(drive[:len(activity)]) {
		above := 0
		if a >= knee {
			above = 1
		}
		values[i], Flat(drive)[i] = a*slopes[above], rate*slopes[above]
	}
}

// readout sets each output to the dot product of activity with its row of each tile.
func readout(outputs []float32, weights, activity []Row) {
	for class := range outputs {
		var s0, s1, s2, s3 float32
		for tile := range activity {
			w, h := &weights[tile*len(outputs)+class], &activity[tile]
			for lane := 0; lane < Lanes; lane += 4 {
				s0, s1, s2, s3 = s0+w[lane]*h[lane], s1+w[lane+1]*h[lane+1], s2+w[lane+2]*h[lane+2], s3+w[lane+3]*h[lane+3]
			}
		}
		outputs[class] = s0 + s1 + (s2 + s3)
	}
}

// propagate multiplies delta by the errors as seen through the weights, and then adds
// steps times activity to those weights.
func propagate(delta, weights, activity []Row, errors, steps []float32) {
	for tile := range delta {
		var sum Row
		for class, e := range errors {
			w := &weights[tile*len(errors)+class]
			addMultiple(&sum, w, e)
			addMultiple(w, &activity[tile], steps[class])
		}
		for lane := range sum {
			delta[tile][lane] *= sum[lane]
		}
	}
}

// outer sets each row of dst to its value times lanes.
func outer(dst []Row, lanes *Row, values []float32) {
	for row := range dst {
		for lane, v := range lanes {
			dst[row][lane] = v * values[row]
		}
	}
}

package simd

import (
	"math"

	"github.com/gpurun/gpurun/energy"
	"github.com/gpurun/gpurun/internal/model"
)

// proposalsKernels are the inner loops of proposals that are more than an outer product: those of
// Adam and of weight decay. The gradient is the outer product of values and lanes.
type proposalsKernels struct {
	Adam       func(dst, mean, square []Row, lanes *Row, values []float32, rate, floor float32)
	writeDecay func(tile, kept []Row, lanes, sums *Row, values []float32, gates []uint64, width int, decay float32) (up, down float32, ups, downs int32)
	writeAdam  func(tile, kept, mean, square []Row, lanes, sums *Row, values []float32, gates []uint64, width int, decay, rate, floor float32) (up, down float32, ups, downs int32)
}

// Optimizer says how a tile's gradient becomes its proposal.
type Optimizer struct {
	// Mean and Square are Adam's moments. The step is Rate·mean/(√square + Floor), and without
	// them the gradient.
	Mean, Square []Row
	Rate, Floor  float32
	// Decay times the weight is added to the step.
	Decay float32
}

// WriteProposal is WriteDense for a proposal that it makes in the same pass. The gates must be
// closed from lane width on, where the moments may or may not move. Unless kept is nil, it gets
// what was written through each open gate.
func (k *Kernels) WriteProposal(tile, kept []Row, o *Optimizer, lanes, sums *Row, values []float32, gates []uint64, width int) (total energy.Signed) {
	for first := 0; first < len(tile); first += sumRows {
		rows, keptRows := tile[first:min(first+sumRows, len(tile))], kept[min(first, len(kept)):]
		if o.Mean == nil {
			total.Add(signed(k.writeDecay(rows, keptRows, lanes, sums, values[first:], gates[first:], width, o.Decay)))
			continue
		}
		total.Add(signed(k.writeAdam(rows, keptRows, o.Mean[first:], o.Square[first:], lanes, sums, values[first:], gates[first:],
			width, o.Decay, o.Rate, o.Floor)))
	}
	return total
}

// adam moves both moments towards the gradient, and sets dst to the step that follows.
func adam(dst, mean, square []Row, lanes *Row, values []float32, rate, floor float32) {
	for row := range dst {
		for lane, v := range lanes {
			gradient := v * values[row]
			m := flush(model.AdamBeta1*mean[row][lane] + (1-model.AdamBeta1)*gradient)
			s := flush(model.AdamBeta2*square[row][lane] + (1-model.AdamBeta2)*gradient*gradient)
			mean[row][lane], square[row][lane] = m, s
			dst[row][lane] = rate * m / (float32(math.Sqrt(float64(s))) + floor)
		}
	}
}

func writeDecay(tile, kept []Row, lanes, sums *Row, values []float32, gates []uint64, _ int, decay float32) (up, down float32, ups, downs int32) {
	var w decayingWriter
	for row := range tile {
		outer(w.step[:], lanes, values[row:])
		w.write(tile, kept, row, gates[row], decay)
	}
	return w.finish(sums)
}

func writeAdam(tile, kept, mean, square []Row, lanes, sums *Row, values []float32, gates []uint64, _ int, decay, rate, floor float32) (up, down float32, ups, downs int32) {
	var w decayingWriter
	for row := range tile {
		adam(w.step[:], mean[row:], square[row:], lanes, values[row:], rate, floor)
		w.write(tile, kept, row, gates[row], decay)
	}
	return w.finish(sums)
}

// decayingWriter adds the decay to one row's step after another, and writes them.
type decayingWriter struct {
	step    [1]Row
	written Row
	total   energy.Signed
}

func (w *decayingWriter) write(tile, kept []Row, row int, gate uint64, decay float32) {
	addMultiple(&w.step[0], &tile[row], decay)
	writeRow(&tile[row], &w.step[0], &w.written, 1, gate, &w.total)
	if len(kept) > 0 {
		kept[row] = w.step[0]
	}
}

func (w *decayingWriter) finish(sums *Row) (up, down float32, ups, downs int32) {
	addMultiple(sums, &w.written, 1)
	return narrow(w.total)
}

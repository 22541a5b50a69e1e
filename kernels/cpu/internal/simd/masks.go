package simd

import "github.com/gpurun/gpurun/energy"

// masksKernels are the inner loops that draw masks of synapses, and learn through their gates.
type masksKernels struct {
	blend          func(dst, src []uint64, low, high uint32)
	writeGated     func(tile []Row, lanes, sums *Row, counts *Counts, terms []Term, gates []uint64) (up, down float32, ups, downs int32)
	propagateGated func(delta, weights, activity []Row, gates []uint64, errors, steps []float32) (up, down float32, ups, downs int32)
	owe            func(before, total, lanes, sums *Row, synapses, listed *Counts, background float32) (up, down float32, ups, downs int32)
	Settle         func(tile []Row, total *Row, before []Row, debts []Debt, gates []uint64)
}

// Counts has a number for each lane.
type Counts [Lanes]int32

// Debt says that a row of a tile lacks the background's writes from a step on. Both fields are
// an index times RowBytes.
type Debt struct{ Row, Step uint32 }

// BlendWords is the words that Blend takes at a time.
const BlendWords = 16

// Blend replaces the bits of mask in each word of dst, a multiple of BlendWords, by those of src.
// The two may overlap if src starts later.
func (k *Kernels) Blend(dst, src []uint64, mask uint64) {
	k.blend(dst, src[:len(dst)], uint32(mask), uint32(mask>>32))
}

// WriteGated is [Kernels.WriteOuter] for terms that are all positive or all negative, and with a
// gate for each row of the tile. A lane's writes then have one sign, and only need to be counted.
// The open gates of each lane are added to counts.
func (k *Kernels) WriteGated(tile []Row, lanes, sums *Row, counts *Counts, terms []Term, gates []uint64) (total energy.Signed) {
	for first := 0; first < len(terms); first += sumRows {
		total.Add(signed(k.writeGated(tile, lanes, sums, counts, terms[first:min(first+sumRows, len(terms))], gates)))
	}
	return total
}

// PropagateGated is Propagate with a gate for each row of weights. It describes the writes.
func (k *Kernels) PropagateGated(delta, weights, activity []Row, gates []uint64, errors, steps []float32) (total energy.Signed) {
	classes := len(errors)
	tiles := max(1, sumRows/classes)
	for first := 0; first < len(delta); first += tiles {
		total.Add(signed(k.propagateGated(delta[first:min(first+tiles, len(delta))], weights[first*classes:], activity[first:], gates[first*classes:], errors, steps)))
	}
	return total
}

// Owe adds the background's write, lanes times background, to total, whose old value it leaves in
// before. That write is owed to the synapses of each lane that are not listed: Owe adds it to sums
// for each of them, and describes those writes.
func (k *Kernels) Owe(before, total, lanes, sums *Row, synapses, listed *Counts, background float32) energy.Signed {
	return signed(k.owe(before, total, lanes, sums, synapses, listed, background))
}

func blend(dst, src []uint64, low, high uint32) {
	mask := uint64(high)<<32 | uint64(low)
	for i, word := range src[:len(dst)] {
		dst[i] ^= (dst[i] ^ word) & mask
	}
}

func writeGated(tile []Row, lanes, sums *Row, counts *Counts, terms []Term, gates []uint64) (up, down float32, ups, downs int32) {
	var written Row
	var open Counts
	for _, term := range terms {
		row := &tile[term.Row()]
		for lane := range Open(gates[term.Row()]) {
			write := lanes[lane] * term.Value
			row[lane] += write
			written[lane] += write
			open[lane]++
		}
	}
	for lane, sum := range &written {
		counts[lane] += open[lane]
		if sums[lane] += sum; sum > 0 {
			up, ups = up+sum, ups+open[lane]
		} else if sum != 0 {
			down, downs = down-sum, downs+open[lane]
		}
	}
	return up, down, ups, downs
}

func propagateGated(delta, weights, activity []Row, gates []uint64, errors, steps []float32) (up, down float32, ups, downs int32) {
	var total energy.Signed
	for tile := range delta {
		var sum Row
		for class, e := range errors {
			w := &weights[tile*len(errors)+class]
			addMultiple(&sum, w, e)
			for lane := range Open(gates[tile*len(errors)+class]) {
				write := activity[tile][lane] * steps[class]
				w[lane] += write
				total.Note(float64(write))
			}
		}
		for lane := range sum {
			delta[tile][lane] *= sum[lane]
		}
	}
	return narrow(total)
}

func owe(before, total, lanes, sums *Row, synapses, listed *Counts, background float32) (up, down float32, ups, downs int32) {
	*before = *total
	for lane, d := range lanes {
		write, count := d*background, synapses[lane]-listed[lane]
		sum := write * float32(count)
		total[lane] += write
		if sums[lane] += sum; write > 0 {
			up, ups = up+sum, ups+count
		} else if write != 0 {
			down, downs = down-sum, downs+count
		}
	}
	return up, down, ups, downs
}

// settle adds to each debt's row, through its gate, what total has gained since the debt's step.
func settle(tile []Row, total *Row, before []Row, debts []Debt, gates []uint64) {
	for _, debt := range debts {
		row, old := &tile[debt.Row/RowBytes], &before[debt.Step/RowBytes]
		for lane := range Open(gates[debt.Row/RowBytes]) {
			row[lane] += total[lane] - old[lane]
		}
	}
}

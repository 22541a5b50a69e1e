package cpu

import (
	"math"

	"github.com/gpurun/gpurun/energy"
	"github.com/gpurun/gpurun/kernels/cpu/internal/simd"
)

// write applies a proposal to a tile and charges it. Under a cache, consolidating says
// which synapses may become persistent.
func (l *layer) write(tile int, p proposal, consolidating gating, s *scratch) {
	if l.isCached(tile) {
		l.writeThroughCache(tile, p, consolidating, s)
		return
	}
	l.accounts[tile].Writes.Add(p.addTo(l.tile(l.weights, tile), &l.sums[tile], l.simd))
	if l.wantsDetail() {
		l.noteProposal(tile, &p)
	}
}

// addTo adds what gets through to a tile and to its sums.
func (p *proposal) addTo(tile []row, sums *row, kernels *simd.Kernels) energy.Signed {
	if p.dense != nil {
		return kernels.WriteDense(tile, p.dense, sums, p.gates)
	}
	return kernels.WriteOuter(tile, p.lanes, sums, p.terms, p.gates)
}

// signedProducts adds up products by the sign of their factor, which spares a branch on it.
type signedProducts [2]energy.Signed

func (s *signedProducts) add(numbers energy.Signed, factor float32) {
	if size := math.Abs(float64(factor)); size != 0 {
		numbers.Up, numbers.Down = size*numbers.Up, size*numbers.Down
		s[math.Float32bits(factor)>>31].Add(numbers)
	}
}

func (s *signedProducts) total() energy.Signed {
	total := s[1].Times(-1)
	total.Add(s[0])
	return total
}

// signsOf is energy.Signed.Note for each value, without a branch on signs that are random.
func signsOf(values []float32) energy.Signed {
	var sums [2]float64
	var counts [2]int64
	for _, value := range values {
		var isUp, isWrite int64
		if value > 0 {
			isUp = 1
		}
		if value != 0 {
			isWrite = 1
		}
		sums[isUp] += float64(simd.Abs(value))
		counts[isUp] += isWrite
	}
	return energy.Signed{Ups: counts[1], Downs: counts[0], Up: sums[1], Down: sums[0]}
}

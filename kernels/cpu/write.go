package cpu

import (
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
	// A cost reads the weights as they were.
	if l.wantsDetail() {
		l.noteProposal(tile, &p, s)
	}
	l.accounts[tile].Writes.Add(l.addTo(l.tile(l.weights, tile), &l.sums[tile], &p))
}

// addTo adds what gets through to a tile and to its sums.
func (l *layer) addTo(tile []row, sums *row, p *proposal) energy.Signed {
	if p.dense != nil {
		return l.simd.WriteDense(tile, p.dense, p.dense, l.ones, sums, p.gates)
	}
	return l.simd.WriteOuter(tile, p.lanes, sums, p.terms, p.gates)
}

// addTie adds the inputs that a unit has won by lottery to its weights in a tiled matrix.
func (w *stepwise) addTie(matrix []row, unit int32, terms []simd.Term) {
	tile, lane := int(unit/lanes), uint(unit)%lanes
	weights, delta := w.hidden.tile(matrix, tile), w.deltaOf(tile)[lane]
	for _, term := range terms {
		weights[term.Row()][lane] += delta * term.Value
	}
}

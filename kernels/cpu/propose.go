package cpu

import (
	"math"

	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/kernels/cpu/internal/simd"
)

// factor is the side of a step's gradient that runs along a layer's rows: the inputs, or
// the output errors. The other side is a row for each tile.
type factor struct {
	values []float32
	// terms holds the same values, one term for each row.
	terms []simd.Term
}

func newFactor(rows int) factor {
	return factor{values: make([]float32, rows), terms: make([]simd.Term, rows)}
}

func (f factor) refreshTerms() {
	for r, value := range f.values {
		f.terms[r] = simd.NewTerm(r, value)
	}
}

// proposal is what one step would write to one tile.
type proposal struct {
	// The proposal is the outer product of lanes and values, unless dense holds it.
	lanes  *row
	values []float32
	dense  []row
	// Only the rows of terms are written, each through its gate. Under a cache, having no gates
	// lets everything through.
	terms []simd.Term
	gates []uint64
}

// adamScales put the bias corrections of both moments into two numbers, which spares each synapse
// a multiplication: m̂/(√v̂ + ε) = gain·m/(√v + floor).
type adamScales struct{ gain, floor float32 }

func newAdamScales(step int64) adamScales {
	root := math.Sqrt(1 - math.Pow(model.AdamBeta2, float64(step)))
	return adamScales{gain: float32(root / (1 - math.Pow(model.AdamBeta1, float64(step)))), floor: float32(root * model.AdamEpsilon)}
}

// propose fills dst with a tile's proposal under Adam or weight decay, from the row first on.
func (l *layer) propose(dst []row, tile, first int, units *row, values []float32, scales adamScales, s *scratch) {
	first, values = tile*l.rows+first, values[:len(dst)]
	if l.rule.Propose.Optimizer == model.Adam {
		l.simd.Adam(dst, l.mean[first:], l.square[first:], units, values, l.rule.Propose.Rate*scales.gain, scales.floor)
	} else {
		l.simd.Outer(dst, units, values)
	}
	if l.rule.Propose.WeightDecay != 0 {
		s.factor[0] = -l.rule.Propose.Rate * l.rule.Propose.WeightDecay
		l.simd.Mix(dst, l.weights[first:], 0, s.factor[:])
		if l.isCached(tile) {
			l.simd.Mix(dst, l.transient[first:], 0, s.factor[:])
		}
	}
}

// writeProposal makes a tile's proposal under Adam or weight decay and writes it in the same pass,
// for the rules that neither rank it nor cache it.
func (w *stepwise) writeProposal(tile int, own *scratch) {
	l, rule := w.hidden, &w.hiddenRule.Propose
	optimizer := simd.Optimizer{Decay: -rule.Rate * rule.WeightDecay}
	if rule.Optimizer == model.Adam {
		optimizer.Mean, optimizer.Square = l.tile(l.mean, tile), l.tile(l.square, tile)
		optimizer.Rate, optimizer.Floor = rule.Rate*w.adam.gain, w.adam.floor
	}
	p := proposal{terms: w.input.terms, gates: w.openGates(tile, own)}
	if l.wantsDetail() {
		p.dense = own.tile[:l.rows]
	}
	l.accounts[tile].Writes.Add(w.simd.WriteProposal(l.tile(l.weights, tile), p.dense, &optimizer,
		w.deltaOf(tile), &l.sums[tile], w.input.values, p.gates, widthOf(tile, w.hiddenRule.PlasticUnits)))
	if l.wantsDetail() {
		l.noteProposal(tile, &p, own)
	}
}

// openGates returns the gates of a tile's synapses that are plastic and whose units have won.
func (w *stepwise) openGates(tile int, own *scratch) []uint64 {
	narrowed := own.gates[:w.hidden.rows]
	gates := w.proposing.hidden.gates(tile, narrowed)
	if w.hiddenRule.Winners != model.WholeUnits {
		return gates
	}
	for r, gate := range gates {
		narrowed[r] = gate & w.units.winners[tile]
	}
	return narrowed
}

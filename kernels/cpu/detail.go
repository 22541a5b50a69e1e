package cpu

import (
	"math"

	"github.com/gpurun/gpurun/kernels/cpu/internal/simd"
)

// This file keeps the energies that few runs ask for: other exponents, a cost (cost.go), and each synapse's.
// None of it feeds back into learning, so asking changes no bit of the other results.

func (l *layer) wantsDetail() bool { return l.itemises() || l.cost != nil }

// itemises reports whether there is detail besides a cost.
func (l *layer) itemises() bool { return l.rule.Charge.PerSynapse || len(l.rule.Charge.Alphas) > 0 }

func (l *layer) noteDetail(tile, r, lane int, write float32) {
	if write == 0 {
		return
	}
	for i, alpha := range l.rule.Charge.Alphas {
		l.accounts[tile].Powers[i] += power(write, alpha)
	}
	if l.m0 != nil {
		l.noteSynapse((tile*l.rows+r)*lanes+lane, write)
	}
	if l.cost != nil {
		l.listWrite(tile, r, lane, write)
	}
}

// noteProposal charges the detail of all that gets through.
func (l *layer) noteProposal(tile int, p *proposal, own *scratch) {
	inTile := l.cost.inTile()
	if inTile != nil {
		l.beginTile(tile, own, inTile)
	}
	for first := 0; first < len(p.terms); first += chunkRows {
		end := min(first+chunkRows, len(p.terms))
		terms, writes := p.terms[first:end], own.chunk[:end-first]
		if p.dense != nil {
			writes = p.dense[first:end]
		} else {
			for i, term := range terms {
				own.values[i] = term.Value
			}
			l.simd.Outer(writes, p.lanes, own.values[:len(terms)])
		}
		l.noteChunk(tile, terms, writes, p.gates[first:end], own)
	}
}

// noteChunk charges the detail of what gets through the gates to the rows of some terms, which are in order.
func (l *layer) noteChunk(tile int, terms []simd.Term, writes []row, gates []uint64, own *scratch) {
	if l.cost != nil {
		l.priceChunk(tile, terms, writes, gates, own)
	}
	for i, alpha := range l.rule.Charge.Alphas {
		sum := l.accounts[tile].Powers[i]
		for r := range terms {
			for lane := range simd.Open(gates[r]) {
				sum += power(writes[r][lane], alpha)
			}
		}
		l.accounts[tile].Powers[i] = sum
	}
	for r := 0; l.m0 != nil && r < len(terms); r++ {
		first := (tile*l.rows + terms[r].Row()) * lanes
		m0, m1, writes := (*[lanes]int64)(l.m0[first:]), (*[lanes]float64)(l.m1[first:]), &writes[r]
		for lane := range simd.Open(gates[r]) {
			if write := writes[lane]; write != 0 {
				m0[lane]++
				m1[lane] += math.Abs(float64(write))
			}
		}
	}
}

// noteStairs charges the detail of each write that has won outright.
func (l *layer) noteStairs(stairs []simd.Stair, outright []simd.Contested) {
	for _, stair := range stairs {
		tile, lane := int(stair.Unit/lanes), int(stair.Unit%lanes)
		for _, term := range wonBy(simd.Magnitude(stair.Error), outright) {
			l.noteDetail(tile, int(term.Offset/simd.RowBytes), lane, stair.Error*term.Value)
		}
	}
}

func (l *layer) noteSynapse(synapse int, write float32) {
	l.m0[synapse]++
	l.m1[synapse] += math.Abs(float64(write))
}

// noteOuterPowers charges the exponents for an outer product whose other factor has the
// given sums of powers.
func (l *layer) noteOuterPowers(tile int, units []row, otherPowers []float64) {
	for i, alpha := range l.rule.Charge.Alphas {
		l.accounts[tile].Powers[i] += otherPowers[i] * sumOfPowers(simd.Flat(units), alpha)
	}
}

// noteOuterSynapses charges each synapse of some tiles for an outer product.
func (l *layer) noteOuterSynapses(firstTile int, units []row, values []float32) {
	for i := range units {
		for r, value := range values {
			first := ((firstTile+i)*l.rows + r) * lanes
			m0, m1 := (*[lanes]int64)(l.m0[first:]), (*[lanes]float64)(l.m1[first:])
			for lane, unit := range &units[i] {
				if unit != 0 && value != 0 {
					m0[lane]++
					m1[lane] += math.Abs(float64(unit * value))
				}
			}
		}
	}
}

// power returns |v|^alpha, and 0 for 0, which is no write.
func power(v float32, alpha float64) float64 {
	size := math.Abs(float64(v))
	switch {
	case size == 0 || alpha == 1:
		return size
	case alpha == 0:
		return 1
	case alpha == 0.5:
		return math.Sqrt(size)
	case alpha == 2:
		return size * size
	}
	return math.Exp(alpha * math.Log(size))
}

func sumOfPowers(values []float32, alpha float64) (sum float64) {
	for _, v := range values {
		sum += power(v, alpha)
	}
	return sum
}

// noteBlockSynapses charges each synapse of a tile for a block of outer products. Magnitudes
// and counts factor as the writes do, so each is one more update product.
func (b *blocked) noteBlockSynapses(worker, tile int) {
	l, s := b.hidden, b.scratch[worker]
	for i, measure := range synapseMeasures {
		errors := b.packErrors(tile, s)
		for j, d := range simd.Flat(errors) {
			simd.Flat(errors)[j] = measure(d)
		}
		clear(s.tile)
		b.measured[i].apply(s.tile[:l.rows], s.spare, errors, b.simd, s)
		l.noteMeasured(i, tile*l.rows, s.tile[:l.rows])
	}
}

// noteMeasured adds sums of one of the synapseMeasures to the synapses from a row of the tiled layer on.
func (l *layer) noteMeasured(measure, firstRow int, rows []row) {
	sums := simd.Flat(rows)
	if measure == 0 {
		m0 := l.m0[firstRow*lanes:][:len(sums)]
		for j, sum := range sums {
			m0[j] += int64(sum)
		}
		return
	}
	m1 := l.m1[firstRow*lanes:][:len(sums)]
	for j, sum := range sums {
		m1[j] += float64(max(0, sum))
	}
}

// synapseMeasures turn a factor into its share of m0 and of m1.
var synapseMeasures = [2]func(float32) float32{isNonZero, simd.Abs}

func isNonZero(v float32) float32 {
	if v == 0 {
		return 0
	}
	return 1
}

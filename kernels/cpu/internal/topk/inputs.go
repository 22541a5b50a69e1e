package topk

import (
	"math"

	"github.com/gpurun/gpurun/kernels/cpu/internal/simd"
	"github.com/gpurun/gpurun/masks"
)

// Inputs are those of one sample.
type Inputs struct {
	// Listed names some rows, and Values holds their inputs, with zeros up to the end of a row.
	Listed []simd.Term
	Values []simd.Row
	// Background is the input in all other rows.
	Background float32
	Rows       int
}

// Unlisted counts the rows that hold the background.
func (in *Inputs) Unlisted() int { return in.Rows - len(in.Listed) }

// markUnlisted returns the set of the rows that hold the background.
func (in *Inputs) markUnlisted(set []uint64) []uint64 {
	set = resize(set, simd.RowsFor(in.Rows))
	for i := range set {
		set[i] = math.MaxUint64 >> max(0, (i+1)*simd.Lanes-in.Rows)
	}
	for _, term := range in.Listed {
		flip(set, term.Row())
	}
	return set
}

func flip(set []uint64, member int) { set[uint(member)/simd.Lanes] ^= 1 << (uint(member) % simd.Lanes) }

func has(set []uint64, member int) bool {
	return set[uint(member)/simd.Lanes]>>(uint(member)%simd.Lanes)&1 == 1
}

// appendBackground appends a term of the background for each row of a set.
func (in *Inputs) appendBackground(terms []simd.Term, set []uint64) []simd.Term {
	background := in.Background
	for i, gate := range set {
		for lane := range simd.Open(gate) {
			terms = append(terms, simd.NewTerm(i*simd.Lanes+lane, background))
		}
	}
	return terms
}

// appendListed appends the inputs at some places of the list.
func (in *Inputs) appendListed(terms []simd.Term, places []uint64) []simd.Term {
	for i, gate := range places {
		listed, values := in.Listed[i*simd.Lanes:], &in.Values[i]
		for lane := range simd.Open(gate) {
			terms = append(terms, simd.Term{Offset: listed[lane].Offset, Value: values[lane]})
		}
	}
	return terms
}

// Top returns the k largest inputs, in no order, less any that are zero.
func (p *Picker) Top(in Inputs, k int, lottery masks.Lottery, kernels *simd.Kernels) []simd.Term {
	background, width := simd.Magnitude(in.Background), len(in.Values)
	p.listed, p.doubted, p.winners = resize(p.listed, width), resize(p.doubted, width), p.winners[:0]
	clear(p.listed)
	// First the inputs above the background, then those equal to it, then those below it.
	low, high := background+1, kernels.Largest(in.Values)+1
	kernels.Reaching(p.doubted, in.Values, low)
	if above := count(p.doubted); above < k && background != 0 {
		p.winners = in.appendListed(p.winners, p.doubted)
		k -= above
		k -= p.topEquals(&in, k, lottery, kernels)
		low, high = 1, background
		p.between(in.Values, low, high, kernels)
	}
	k = p.narrow(p.listed, in.Values, low, high, min(k, count(p.doubted)), kernels)
	p.admit(p.listed, k, simd.Flat(in.Values), in.Listed, lottery)
	p.winners = in.appendListed(p.winners, p.listed)
	return p.winners
}

// between puts in doubt the values with magnitudes from low up to high.
func (p *Picker) between(values []simd.Row, low, high uint32, kernels *simd.Kernels) {
	p.doubted, p.probed = resize(p.doubted, len(values)), resize(p.probed, len(values))
	kernels.Reaching(p.doubted, values, low)
	kernels.Reaching(p.probed, values, high)
	for i, gate := range p.probed {
		p.doubted[i] &^= gate
	}
}

// topEquals adds up to k inputs of the background's magnitude to the winners, and counts them.
func (p *Picker) topEquals(in *Inputs, k int, lottery masks.Lottery, kernels *simd.Kernels) int {
	p.between(in.Values, simd.Magnitude(in.Background), simd.Magnitude(in.Background)+1, kernels)
	first := len(p.winners)
	p.winners = p.drawWithUnlisted(in.appendListed(p.winners, p.doubted), first, in, k, lottery, kernels)
	return len(p.winners) - first
}

// putFirst moves the k tied inputs with the lowest tickets to the front.
func (p *Picker) putFirst(tied []simd.Term, k int, lottery masks.Lottery) {
	if k == len(tied) {
		return
	}
	p.keys, p.winners = resize(p.keys, len(tied)), append(p.winners[:0], tied...)
	keys, before := p.keys, p.winners
	for i, term := range tied {
		keys[i] = uint64(lottery.Ticket(term.Row()))<<32 | uint64(i)
	}
	nth(keys, k-1)
	for i, key := range keys {
		tied[i] = before[uint32(key)]
	}
}

// drawWithUnlisted replaces terms[first:] with the k inputs that have the lowest tickets among
// those and the unlisted ones.
func (p *Picker) drawWithUnlisted(terms []simd.Term, first int, in *Inputs, k int, lottery masks.Lottery, kernels *simd.Kernels) []simd.Term {
	p.rows = in.markUnlisted(p.rows)
	for _, term := range terms[first:] {
		flip(p.rows, term.Row())
	}
	p.draw(p.rows, k, lottery, kernels)
	kept := first
	for _, term := range terms[first:] {
		terms[kept] = term
		kept += oneIf(has(p.rows, term.Row()))
	}
	for _, term := range terms[first:kept] {
		flip(p.rows, term.Row())
	}
	return in.appendBackground(terms[:kept], p.rows)
}

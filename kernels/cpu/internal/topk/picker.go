package topk

import (
	"math"
	"math/bits"

	"github.com/gpurun/gpurun/kernels/cpu/internal/simd"
	"github.com/gpurun/gpurun/masks"
)

const (
	// fewDoubted is the number of values that cost about as much to rank as a probe costs to start.
	fewDoubted = 8
	// closeBits is a distance between two magnitudes, 0.4% at most, within which probes give up:
	// the values there are most likely equal.
	closeBits = 1 << 15
	// maxProbes ends a search whose values are spread over too many binades for interpolation.
	maxProbes = 12
)

// Picker finds the largest of some values without sorting them. A set of values is a gate for
// each row. A probe counts with SIMD the values that reach a threshold, and a few probes leave
// a few values in doubt. Only those are ranked one by one. Its zero value is ready for use.
type Picker struct {
	// doubted may yet win. probed is the result of a probe.
	doubted, probed []uint64
	keys            []uint64
	luck            []simd.Row

	// These serve Top: the winners by their place in the list, and by their row.
	listed, rows []uint64
	winners      []simd.Term
}

// Units sets winners to the k candidates with the largest scores.
func (p *Picker) Units(winners, candidates []uint64, scores []simd.Row, k int, lottery masks.Lottery, kernels *simd.Kernels) {
	clear(winners)
	p.doubted = append(p.doubted[:0], candidates[:len(scores)]...)
	k = p.narrow(winners, scores, 0, kernels.Largest(scores)+1, k, kernels)
	p.admit(winners, k, simd.Flat(scores), nil, lottery)
}

// draw leaves in a set its k members with the lowest tickets.
func (p *Picker) draw(set []uint64, k int, lottery masks.Lottery, kernels *simd.Kernels) {
	p.doubted = append(p.doubted[:0], set...)
	clear(set)
	if k < count(p.doubted) {
		if len(p.luck) != len(set) {
			p.luck = simd.Rows(len(set))
		}
		kernels.Luck(p.luck, uint64(lottery))
		k = p.narrow(set, p.luck, simd.Magnitude(1), simd.Magnitude(2), k, kernels)
	}
	p.admit(set, k, simd.Flat(p.luck), nil, lottery)
}

// narrow takes values out of doubt, given that their magnitudes are from low up to high. It adds
// those that surely are among the largest k to winners, and returns the number left to find.
func (p *Picker) narrow(winners []uint64, values []simd.Row, low, high uint32, k int, kernels *simd.Kernels) int {
	p.probed = resize(p.probed, len(values))
	doubted, probed, winners := p.doubted[:len(values)], p.probed, winners[:len(values)]
	left := count(doubted)
	for range maxProbes {
		if k == 0 || k == left || left <= fewDoubted+len(values)/2 || high-low < closeBits {
			break
		}
		// Evenly spread values would have the k-th here. Keeping off the ends bounds the harm if they are not.
		share := float32(min(max(8*k, left), 7*left)) / float32(8*left)
		floor := simd.Magnitude(share*math.Float32frombits(low) + (1-share)*math.Float32frombits(high))
		floor = min(max(floor, low+1), high-1)
		kernels.Reaching(probed, values, floor)
		above := 0
		for i, gate := range doubted {
			probed[i] &= gate
			above += bits.OnesCount64(probed[i])
		}
		if above > k {
			copy(doubted, probed)
			low, left = floor, above
			continue
		}
		for i, gate := range probed {
			winners[i] |= gate
			doubted[i] &^= gate
		}
		high, left, k = floor, left-above, k-above
	}
	return k
}

// admit adds the k best of the doubted values to winners. A value's ticket is that of its place,
// or that of the row of its term if there are terms.
func (p *Picker) admit(winners []uint64, k int, values []float32, terms []simd.Term, lottery masks.Lottery) {
	left := count(p.doubted)
	if k >= left {
		for i, gate := range p.doubted {
			winners[i] |= gate
		}
	}
	if k >= left || k == 0 {
		return
	}
	p.keys = resize(p.keys, 3*left)
	places, keys, order := p.keys[:0], p.keys[left:][:left], p.keys[2*left:]
	for i, gate := range p.doubted {
		for ; gate != 0; gate &= gate - 1 {
			places = append(places, uint64(i*simd.Lanes+bits.TrailingZeros64(gate)))
		}
	}
	for i, place := range places {
		position := int(place)
		if terms != nil {
			position = terms[place].Row()
		}
		keys[i] = uint64(^simd.Magnitude(values[place]))<<32 | uint64(lottery.Ticket(position))
	}
	copy(order, keys)
	last := nth(order, k-1)
	for i, place := range places {
		winners[place/simd.Lanes] |= uint64(oneIf(keys[i] <= last)) << (place % simd.Lanes)
	}
}

func count(gates []uint64) (members int) {
	for _, gate := range gates {
		members += bits.OnesCount64(gate)
	}
	return members
}

package topk

import (
	"cmp"
	"math"
	"math/bits"
	"slices"

	"github.com/gpurun/gpurun/kernels/cpu/internal/simd"
	"github.com/gpurun/gpurun/masks"
)

const (
	infinityBits = 0x7f800000
	// slack, in units of the last place, covers the rounding of a quotient to float32.
	slack = 2
	// widening is the number of mantissa bits that float64 has beyond float32.
	widening = 29
	// reachMargin allows for the cut to move from one sample to the next.
	reachMargin = 0.7
)

// Staircase finds the k largest entries of an outer product of errors and inputs, without forming it.
//
// With the inputs ranked, each unit wins a prefix of them, so the answer is a depth for each
// unit. A histogram of the units bounds how many entries exceed any threshold in time
// proportional to the distinct input magnitudes, the levels. A search on that leaves some dozens
// of undecided pairs of a unit and a level, and only those are multiplied out.
//
// The k-th largest entry is the cut. The entries above it win outright, and so whole levels do.
// Those equal to it are the ties, which go by lottery. Its zero value is ready for use.
type Staircase struct {
	Ranking
	// Stairs lists the units that win terms outright, in order, and Deepest is their largest depth.
	Stairs  []simd.Stair
	Deepest int
	// Ties lists the units that win inputs at the cut: all of a level, unless it is the last tie.
	Ties []Tie
	cut  float64

	kernels *simd.Kernels
	lottery masks.Lottery
	picker  Picker
	spelled []simd.Term

	// reach guesses, from the last climb, the smallest error that can win as a share of the
	// largest. A wrong guess costs a second try and changes no result.
	reach float64
	// During a climb, Stairs holds the contenders: the units with an error from floor up.
	// entered has a bit for each, and order has their places in Stairs, by bucket.
	entered []uint64
	order   []int32
	// largest and floor are magnitudes of errors, and shift turns distances between such into buckets.
	largest, floor uint32
	shift          uint
	// before[b] counts the units in the buckets before b, the largest errors coming first.
	before    []int32
	undecided []pair
}

// Tie is a unit that wins some inputs of one level by lottery.
type Tie struct {
	Unit       int32
	level, won int32
}

// pair stands for the entries of one contender at one level.
type pair struct {
	product          float64
	contender, level int32
}

func fromBits(magnitude uint32) float64 { return float64(math.Float32frombits(magnitude)) }

// Climb ranks the inputs and finds the winners.
func (s *Staircase) Climb(delta []simd.Row, in Inputs, k int, units, inputs masks.Lottery, kernels *simd.Kernels) {
	s.rank(in, kernels)
	s.kernels, s.lottery, s.largest, s.cut, s.Ties = kernels, inputs, kernels.Largest(delta), 0, s.Ties[:0]
	if low, high, undecided := s.bracket(delta, k); undecided {
		s.sortUnits()
		tied, left := s.settle(k - s.split(low, high))
		s.breakTies(tied, left, units)
	} else {
		for i := range s.Stairs {
			s.Stairs[i].Depth = int32(len(s.Terms))
		}
	}
	stairs, winners, deepest := s.Stairs, 0, int32(0)
	for _, stair := range stairs {
		stairs[winners] = stair
		winners, deepest = winners+oneIf(stair.Depth > 0), max(deepest, stair.Depth)
	}
	s.Stairs, s.Deepest = stairs[:winners], int(deepest)
}

// breakTies shares out k entries among the pairs at the cut.
func (s *Staircase) breakTies(tied []pair, k int, lottery masks.Lottery) {
	s.cut = tied[0].product
	ticket := func(p pair) uint32 { return lottery.Ticket(int(s.Stairs[p.contender].Unit)) }
	slices.SortFunc(tied, func(a, b pair) int { return cmp.Compare(ticket(a), ticket(b)) })
	for ; k > 0; tied = tied[1:] {
		won := min(k, int(s.levels[tied[0].level].size))
		s.Ties = append(s.Ties, Tie{s.Stairs[tied[0].contender].Unit, tied[0].level, int32(won)})
		k -= won
	}
}

// bracket finds contenders that include every winner, and two thresholds with the cut between
// them. If every entry of the contenders wins, nothing is undecided.
func (s *Staircase) bracket(delta []simd.Row, k int) (low, high float64, undecided bool) {
	if s.largest == 0 || s.largest >= infinityBits || len(s.levels) == 0 || !s.finite {
		s.enter(delta, 1)
		return 0, 0, false
	}
	for _, reach := range [...]float64{s.reach, s.reach / 4} {
		s.enter(delta, max(1, simd.Magnitude(float32(reach*fromBits(s.largest)))))
		s.countUnits()
		// No unit below the floor reaches this threshold.
		if least := fromBits(s.floor) * s.levels[0].magnitude; s.entries(math.Float64bits(least), surely) >= k {
			low, high = s.bisect(least, k)
			return low, high, true
		}
	}
	if s.enter(delta, 1); len(s.Stairs)*int(s.inputsBefore(int32(len(s.Terms)))) <= k {
		return 0, 0, false
	}
	s.floor = s.largest
	for _, c := range s.Stairs {
		s.floor = min(s.floor, simd.Magnitude(c.Error))
	}
	s.countUnits()
	low, high = s.bisect(fromBits(s.floor)*s.levels[len(s.levels)-1].magnitude, k)
	return low, high, true
}

// enter makes contenders of the units with errors from floor up.
func (s *Staircase) enter(delta []simd.Row, floor uint32) {
	s.entered = resize(s.entered, len(delta))
	s.kernels.Reaching(s.entered, delta, floor)
	contenders, next := resize(s.Stairs, count(s.entered)), 0
	for tile, gate := range s.entered {
		errors := &delta[tile]
		for lane := range simd.Open(gate) {
			contenders[next] = simd.Stair{Unit: int32(tile*simd.Lanes + lane), Error: errors[lane]}
			next++
		}
	}
	s.Stairs, s.floor = contenders, floor
}

func (s *Staircase) countUnits() {
	// About one unit to a bucket balances the histogram's cost against the undecided pairs'.
	s.shift = uint(max(0, bits.Len32(s.largest-s.floor)-bits.Len(uint(len(s.Stairs)+128))))
	buckets := int((s.largest-s.floor)>>s.shift) + 1
	s.before = resize(s.before, buckets+1)
	clear(s.before)
	counts, top, shift := s.before[1:], s.largest, s.shift&31
	for _, c := range s.Stairs {
		counts[(top-simd.Magnitude(c.Error))>>shift]++
	}
	var total int32
	for b, count := range counts {
		total += count
		counts[b] = total
	}
}

// sortUnits orders the contenders by bucket. It fills each bucket from its end, which leaves
// every count one place further on.
func (s *Staircase) sortUnits() {
	s.order = resize(s.order, len(s.Stairs))
	order, ends, top, shift := s.order, s.before[1:], s.largest, s.shift&31
	for i, c := range s.Stairs {
		end := &ends[(top-simd.Magnitude(c.Error))>>shift]
		*end--
		order[*end] = int32(i)
	}
	copy(s.before, ends)
	s.before[len(ends)] = int32(len(order))
}

// The two bounds on the units whose error exceeds a value.
const (
	surely   = 0
	possibly = 1
)

// exceeding returns a number of leading units that surely exceed value, or that hold all
// that possibly reach it.
func (s *Staircase) exceeding(value float64, bound int64) int32 {
	distance := int64(s.largest) - int64(math.Float32bits(float32(value))) + slack*(2*bound-1)
	return s.before[max(0, min(distance>>(s.shift&63)+bound, int64(len(s.before)-1)))]
}

// entries bounds the number of entries above the threshold with the given bits. It is a sum
// of exceeding over the levels, with what is constant taken out of the loop.
func (s *Staircase) entries(thresholdBits uint64, bound int64) int {
	threshold, total := math.Float64frombits(thresholdBits), 0
	before, levels, shift := s.before, s.levels, s.shift&63
	top, last := int64(s.largest)+slack*(2*bound-1)+bound<<shift, int64(len(before)-1)
	for i := range levels {
		bucket := (top - int64(math.Float32bits(float32(threshold*levels[i].inverse)))) >> shift
		if bucket <= 0 {
			break
		}
		total += int(before[min(bucket, last)]) * int(levels[i].size)
	}
	return total
}

// bisect narrows down the k-th largest entry, which is known to be no less than least.
func (s *Staircase) bisect(least float64, k int) (low, high float64) {
	most := fromBits(s.largest) * s.levels[0].magnitude
	lowBits, highBits := math.Float64bits(least), math.Float64bits(most)
	resolution := uint64(1) << (s.shift + widening) / 2
	for highBits-lowBits > resolution {
		if middle := lowBits + (highBits-lowBits)/2; s.entries(middle, surely) >= k {
			lowBits = middle
		} else {
			highBits = middle
		}
	}
	for step := resolution; s.entries(highBits, possibly) >= k; step *= 2 {
		highBits = min(highBits+step, math.Float64bits(math.Inf(1)))
	}
	low, high = math.Float64frombits(lowBits), math.Float64frombits(highBits)
	s.reach = reachMargin * low / most
	return low, high
}

// split gives the contenders the depths that they surely win, and returns how many entries that
// makes. It lists the pairs that may win too.
func (s *Staircase) split(low, high float64) (won int) {
	contenders, order, undecided := s.Stairs, s.order, s.undecided[:0]
	var deeper int32
	for i := len(s.levels) - 1; i >= 0; i-- {
		l := &s.levels[i]
		sure, possible := s.exceeding(high*l.inverse, surely), s.exceeding(low*l.inverse, possibly)
		for _, c := range order[deeper:sure] {
			contenders[c].Depth = l.end
		}
		deeper = sure
		won += int(sure) * int(l.size)
		for _, c := range order[sure:possible] {
			undecided = append(undecided, pair{float64(simd.Abs(contenders[c].Error)) * l.magnitude, c, int32(i)})
		}
	}
	s.undecided = undecided
	return won
}

// settle is a quickselect of k entries, weighted by the pairs' sizes. It deepens the contenders
// of pairs that win outright, and returns the pairs at the cut with the entries left for them.
func (s *Staircase) settle(k int) ([]pair, int) {
	for pairs := s.undecided; ; {
		pivot := pairs[len(pairs)/2].product
		above, entriesAbove := s.moveAbove(pairs, pivot)
		if k <= entriesAbove {
			pairs = pairs[:above]
			continue
		}
		tied, entriesTied := s.moveAbove(pairs[above:], math.Float64frombits(math.Float64bits(pivot)-1))
		winners := above
		if k > entriesAbove+entriesTied {
			winners += tied
		}
		for _, p := range pairs[:winners] {
			depth := &s.Stairs[p.contender].Depth
			*depth = max(*depth, s.levels[p.level].end)
		}
		if winners == above {
			return pairs[above:][:tied], k - entriesAbove
		}
		pairs, k = pairs[winners:], k-entriesAbove-entriesTied
	}
}

// moveAbove moves the pairs above floor to the front, and counts them and their entries.
func (s *Staircase) moveAbove(pairs []pair, floor float64) (count, entries int) {
	levels := s.levels
	for i, p := range pairs {
		pairs[i], pairs[count] = pairs[count], p
		step := oneIf(p.product > floor)
		count, entries = count+step, entries+step*int(levels[p.level].size)
	}
	return count, entries
}

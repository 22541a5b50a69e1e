package topk

import (
	"cmp"
	"math"
	"math/bits"
	"slices"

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

// Staircase finds the k largest entries of an outer product without forming it.
//
// With the inputs ranked, each unit wins a prefix of them, so the answer is a depth for each
// unit. A histogram of the units bounds how many entries exceed any threshold in time
// proportional to the distinct input magnitudes. Bisection on that leaves a few hundred
// undecided pairs of a unit and a level, and only those are multiplied out.
// Its zero value is ready for use.
type Staircase struct {
	// reach guesses, from the last climb, the smallest error that can win as a share of the
	// largest. A wrong guess costs a second try and changes no result.
	reach float64
	// contenders are the units with an error from floor up, and order is them by bucket.
	contenders, order []contender
	// largest and floor are bits of errors, and shift turns distances between such into buckets.
	largest, floor int64
	shift          uint
	// before[b] counts the units in the buckets before b, the largest errors coming first.
	before    []int32
	levels    []level
	inverses  []float64
	undecided []pair
}

type contender struct {
	errorBits uint32
	unit      int32
}

// pair stands for the entries of one unit at one level of the inputs.
type pair struct {
	product    float64
	unit       int32
	begin, end int32
}

func magnitudeBits(v float32) int64 { return int64(math.Float32bits(v) &^ (1 << 31)) }

func fromBits(errorBits int64) float64 { return float64(math.Float32frombits(uint32(errorBits))) }

// Climb sets each unit's depth: how many of ranking.Terms it wins. It may reorder equal inputs.
func (s *Staircase) Climb(depths []int32, delta []float32, ranking *Ranking, k int, units, inputs masks.Lottery) {
	clear(depths)
	s.largest, s.levels, s.inverses = largestBits(delta), ranking.levels, s.inverses[:0]
	for _, l := range s.levels {
		s.inverses = append(s.inverses, 1/l.magnitude)
	}
	low, high, undecided := s.bracket(delta, len(ranking.Terms), k)
	if !undecided {
		for _, c := range s.contenders {
			depths[c.unit] = int32(len(ranking.Terms))
		}
		return
	}
	s.sortUnits()
	k -= s.split(depths, low, high)
	tied, k := settle(s.undecided, depths, k)
	slices.SortFunc(tied, func(a, b pair) int { return cmp.Compare(units.Ticket(int(a.unit)), units.Ticket(int(b.unit))) })
	for _, p := range tied {
		won := min(k, int(p.end-p.begin))
		depths[p.unit] = max(depths[p.unit], p.begin+int32(won))
		if k -= won; k == 0 {
			ranking.draw(ranking.Terms[p.begin:p.end], won, inputs)
			break
		}
	}
}

// largestBits keeps four maxima, as each waits for its last update.
func largestBits(values []float32) int64 {
	var a, b, c, d int64
	for ; len(values) >= 4; values = values[4:] {
		a, b = max(a, magnitudeBits(values[0])), max(b, magnitudeBits(values[1]))
		c, d = max(c, magnitudeBits(values[2])), max(d, magnitudeBits(values[3]))
	}
	for _, v := range values {
		a = max(a, magnitudeBits(v))
	}
	return max(a, b, c, d)
}

// bracket finds contenders that include every winner, and two thresholds with the k-th
// largest entry between them. If every entry of the contenders wins, nothing is undecided.
func (s *Staircase) bracket(delta []float32, inputs, k int) (low, high float64, undecided bool) {
	if s.largest == 0 || s.largest >= infinityBits || inputs == 0 {
		s.enter(delta, 1)
		return 0, 0, false
	}
	largestInput := s.levels[0].magnitude
	for _, reach := range [...]float64{s.reach, s.reach / 4} {
		s.enter(delta, max(1, magnitudeBits(float32(reach*fromBits(s.largest)))))
		s.countUnits()
		// No unit below the floor reaches this threshold.
		if least := fromBits(s.floor) * largestInput; s.entries(math.Float64bits(least), surely) >= k {
			low, high = s.bisect(least, k)
			return low, high, true
		}
	}
	if s.enter(delta, 1); len(s.contenders)*inputs <= k {
		return 0, 0, false
	}
	s.floor = s.largest
	for _, c := range s.contenders {
		s.floor = min(s.floor, int64(c.errorBits))
	}
	s.countUnits()
	low, high = s.bisect(fromBits(s.floor)*s.levels[len(s.levels)-1].magnitude, k)
	return low, high, true
}

// enter makes contenders of the units with errors from floor up.
func (s *Staircase) enter(delta []float32, floor int64) {
	contenders, count := resize(s.contenders, len(delta)), 0
	for unit, d := range delta {
		errorBits := magnitudeBits(d)
		contenders[count] = contender{uint32(errorBits), int32(unit)}
		count += oneIf(errorBits >= floor)
	}
	s.contenders, s.floor = contenders[:count], floor
}

func (s *Staircase) countUnits() {
	// About one unit to a bucket balances the histogram's cost against the undecided pairs'.
	s.shift = uint(max(0, bits.Len64(uint64(s.largest-s.floor))-bits.Len(uint(len(s.contenders)+128))))
	buckets := int((s.largest-s.floor)>>s.shift) + 1
	s.before = resize(s.before, buckets+1)
	clear(s.before)
	counts, top, shift := s.before[1:], uint32(s.largest), s.shift&31
	for _, c := range s.contenders {
		counts[(top-c.errorBits)>>shift]++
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
	s.order = resize(s.order, len(s.contenders))
	order, ends, top, shift := s.order, s.before[1:], uint32(s.largest), s.shift&31
	for _, c := range s.contenders {
		end := &ends[(top-c.errorBits)>>shift]
		*end--
		order[*end] = c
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
	distance := s.largest - int64(math.Float32bits(float32(value))) + slack*(2*bound-1)
	return s.before[max(0, min(distance>>(s.shift&63)+bound, int64(len(s.before)-1)))]
}

// entries bounds the number of entries above the threshold with the given bits. It is a sum
// of exceeding over the levels, with what is constant taken out of the loop.
func (s *Staircase) entries(thresholdBits uint64, bound int64) int {
	threshold, total := math.Float64frombits(thresholdBits), 0
	before, levels, shift := s.before, s.levels[:len(s.inverses)], s.shift&63
	top, last := s.largest+slack*(2*bound-1)+bound<<shift, int64(len(before)-1)
	for i, inverse := range s.inverses {
		bucket := (top - int64(math.Float32bits(float32(threshold*inverse)))) >> shift
		if bucket <= 0 {
			break
		}
		total += int(before[min(bucket, last)]) * int(levels[i].end-levels[i].begin)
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

// split gives the units the depths that they surely win, and returns how many entries that
// makes. It lists the pairs that may win too.
func (s *Staircase) split(depths []int32, low, high float64) (won int) {
	s.undecided = s.undecided[:0]
	var deeper int32
	for i, l := range slices.Backward(s.levels) {
		sure, possible := s.exceeding(high*s.inverses[i], surely), s.exceeding(low*s.inverses[i], possibly)
		for _, c := range s.order[deeper:sure] {
			depths[c.unit] = l.end
		}
		deeper = sure
		won += int(sure) * int(l.end-l.begin)
		for _, c := range s.order[sure:possible] {
			if product := fromBits(int64(c.errorBits)) * l.magnitude; product >= low {
				s.undecided = append(s.undecided, pair{product, c.unit, l.begin, l.end})
			}
		}
	}
	return won
}

// settle is a quickselect weighted by the pairs' sizes. It deepens the units of pairs that
// win outright, and returns the pairs tied at the cut with the number of entries left for them.
func settle(pairs []pair, depths []int32, k int) ([]pair, int) {
	for {
		pivot := pairs[len(pairs)/2].product
		above, entriesAbove := moveAbove(pairs, pivot)
		if k <= entriesAbove {
			pairs = pairs[:above]
			continue
		}
		tied, entriesTied := moveAbove(pairs[above:], math.Nextafter(pivot, 0))
		winners := above
		if k > entriesAbove+entriesTied {
			winners += tied
		}
		for _, p := range pairs[:winners] {
			depths[p.unit] = max(depths[p.unit], p.end)
		}
		if winners == above {
			return pairs[above:][:tied], k - entriesAbove
		}
		pairs, k = pairs[winners:], k-entriesAbove-entriesTied
	}
}

// moveAbove moves the pairs above floor to the front, and counts them and their entries.
func moveAbove(pairs []pair, floor float64) (count, entries int) {
	for i, p := range pairs {
		pairs[i], pairs[count] = pairs[count], p
		step := oneIf(p.product > floor)
		count, entries = count+step, entries+step*int(p.end-p.begin)
	}
	return count, entries
}

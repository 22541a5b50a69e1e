package topk

import (
	"cmp"
	"math"
	"slices"

	"github.com/gpurun/gpurun/kernels/cpu/internal/simd"
	"github.com/gpurun/gpurun/masks"
)

const (
	infinityBits = 0x7f800000
	// slack, in units of the last place, covers the rounding of a level's ratio and of a product with it.
	slack = 3
	// reachMargin allows for the cut to move from one sample to the next. On MNIST, one guess in six is then too high.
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
	// Stairs lists the units that win terms outright, in order.
	Stairs []simd.Stair
	// Floors has, for each term that they win, the least [simd.Magnitude] of an error that does.
	Floors []uint32
	// Ties lists the units that win inputs at the cut: all of a level, unless it is the last tie.
	Ties []Tie
	// Reach guesses, from the last climb, the smallest error that can win as a share of the largest. A
	// wrong guess costs a second try and changes no winner. But if exactly k entries are not zero, it
	// decides whether the smallest of them win outright or as ties.
	Reach float64

	kernels *simd.Kernels
	lottery masks.Lottery
	picker  Picker

	// During a climb, Stairs holds the contenders: the units with an error from floor up.
	// entered has a bit for each, and order has their places in Stairs, by bucket.
	entered []uint64
	order   []int32
	// largest and floor are magnitudes of errors, and scale turns distances between such into buckets.
	largest, floor uint32
	scale          float32
	// before[b] counts the units in the buckets before b, the largest errors coming first.
	before []int32
	// exceeding has, for each bound and each level, a count of leading units. entries sets it.
	exceeding [2][]int32
	undecided []pair
	// These are scratch for split and deepen.
	open, ends []int32
}

// Tie is a unit that wins some inputs of one level by lottery.
type Tie struct {
	Unit       int32
	level, won int32
}

// pair stands for the entries of one contender at one level.
type pair struct {
	product     float64
	contender   int32
	level, size int32
}

func fromBits(magnitude uint32) float64 { return float64(math.Float32frombits(magnitude)) }

// Climb ranks the inputs and finds the winners.
func (s *Staircase) Climb(delta []simd.Row, in Inputs, k int, units, inputs masks.Lottery, kernels *simd.Kernels) {
	s.rank(in, kernels)
	s.kernels, s.lottery, s.largest, s.Ties = kernels, inputs, kernels.Largest(delta), s.Ties[:0]
	if low, high, undecided := s.bracket(delta, k); undecided {
		tied, left := s.settle(k - s.split(low, high))
		s.breakTies(tied, left, units)
	} else {
		for i := range s.Stairs {
			s.Stairs[i].Depth = int32(len(s.Terms))
		}
	}
	s.keepWinners()
}

// keepWinners drops the contenders that have won nothing outright, and finds the floors.
func (s *Staircase) keepWinners() {
	stairs, winners := s.Stairs, 0
	for _, stair := range stairs {
		stairs[winners] = stair
		winners += oneIf(stair.Depth > 0)
	}
	s.Stairs = stairs[:winners]
	s.Floors = findFloors(resize(s.Floors, len(s.Terms)), s.Stairs)
}

func findFloors(floors []uint32, stairs []simd.Stair) []uint32 {
	// The floors are complemented until the end, so that zero can stand for none.
	clear(floors)
	var deepest int32
	for _, stair := range stairs {
		floor := &floors[stair.Depth-1]
		*floor, deepest = max(*floor, ^simd.Magnitude(stair.Error)), max(deepest, stair.Depth)
	}
	floors = floors[:deepest]
	var deeper uint32
	for i := len(floors) - 1; i >= 0; i-- {
		deeper = max(deeper, floors[i])
		floors[i] = ^deeper
	}
	return floors
}

// breakTies shares out k entries among the pairs at the cut.
func (s *Staircase) breakTies(tied []pair, k int, lottery masks.Lottery) {
	s.Reach = reachMargin * tied[0].product / (fromBits(s.largest) * fromBits(s.Ranking.largest))
	ticket := func(p pair) uint32 { return lottery.Ticket(int(s.Stairs[p.contender].Unit)) }
	slices.SortFunc(tied, func(a, b pair) int { return cmp.Compare(ticket(a), ticket(b)) })
	for ; k > 0; tied = tied[1:] {
		won := min(k, int(tied[0].size))
		s.Ties = append(s.Ties, Tie{s.Stairs[tied[0].contender].Unit, tied[0].level, int32(won)})
		k -= won
	}
}

// bracket finds contenders that include every winner, and two thresholds with the cut between
// them. A threshold is the magnitude of an error, and stands for its product with the largest input.
// If every entry of the contenders wins, nothing is undecided.
func (s *Staircase) bracket(delta []simd.Row, k int) (low, high uint32, undecided bool) {
	if s.largest == 0 || len(s.levels) == 0 || s.largest >= infinityBits {
		s.enter(delta, 1)
		return 0, 0, false
	}
	s.exceeding = [2][]int32{resize(s.exceeding[0], len(s.ratios)), resize(s.exceeding[1], len(s.ratios))}
	ratiosFit := s.ratios[len(s.levels)-1] <= math.MaxFloat32
	for _, reach := range [...]float64{s.Reach, 0.6 * s.Reach, 0.15 * s.Reach} {
		s.enter(delta, max(1, simd.Magnitude(float32(reach*fromBits(s.largest)))))
		// No unit below the floor reaches the floor's threshold.
		if s.countUnits(); ratiosFit && s.entries(s.floor, surely) >= k {
			low, high = s.bisect(s.floor, k)
			return low, high, true
		}
	}
	if s.enter(delta, 1); len(s.Stairs)*s.nonZero() <= k {
		return 0, 0, false
	}
	s.floor = s.largest
	for _, c := range s.Stairs {
		s.floor = min(s.floor, simd.Magnitude(c.Error))
	}
	if s.countUnits(); !ratiosFit {
		for i := range s.levels {
			s.ratios[i] = 1
		}
		return 0, infinityBits, true
	}
	low, high = s.bisect(0, k)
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
	// A pair costs as much as some 20 buckets, and there are about 130 for each unit in a bucket.
	// The sum of both is least near 50·√contenders buckets.
	s.scale = float32(50*math.Sqrt(float64(len(s.Stairs)))) / float32(s.largest-s.floor+1)
	s.before = resize(s.before, int(simd.Bucket(s.floor, s.largest, s.scale))+2)
	clear(s.before)
	// Until split gives it a depth, a contender keeps its bucket there.
	contenders, counts, top, scale := s.Stairs, s.before[1:], s.largest, s.scale
	for i := range contenders {
		c := &contenders[i]
		c.Depth = int32(simd.Bucket(simd.Magnitude(c.Error), top, scale))
		counts[c.Depth]++
	}
	accumulate(counts)
}

// sortUnits orders the contenders by bucket, which uses up the counts.
func (s *Staircase) sortUnits() {
	s.order = resize(s.order, len(s.Stairs))
	contenders, order, next := s.Stairs, s.order, s.before
	for i := range contenders {
		place := &next[contenders[i].Depth]
		order[*place] = int32(i)
		*place++
	}
}

// The two bounds on the units whose entry exceeds a threshold: those that surely do, and all that possibly reach it.
const (
	surely   = 0
	possibly = 1
)

// entries bounds the number of entries above a threshold.
func (s *Staircase) entries(threshold uint32, bound int) (total int) {
	value, top := math.Float32frombits(threshold), s.largest+uint32(slack*(2*bound-1))
	// Whole strips of the smaller levels are out of reach.
	levels := len(s.ratios)
	for levels > simd.StripLanes && simd.Magnitude(value*s.ratios[levels-simd.StripLanes]) > s.largest+slack {
		levels -= simd.StripLanes
	}
	units := s.exceeding[bound]
	sum := s.kernels.LookUp(units, s.ratios[:levels], s.sizes, value, s.before[bound:], top, s.scale)
	// Up to here, float32 holds every whole number.
	if sum < 1<<24 {
		return int(sum)
	}
	for i, size := range s.sizes[:levels] {
		total += int(units[i]) * int(size)
	}
	return total
}

// bisect narrows down the cut, which is known to be no less than low.
func (s *Staircase) bisect(low uint32, k int) (_, high uint32) {
	bucket := uint32(min(1/s.scale, infinityBits)) + 1
	for high = s.largest; high-low > bucket; {
		if middle := low + (high-low)/2; s.entries(middle, surely) >= k {
			low = middle
		} else {
			high = middle
		}
	}
	// The two bounds differ by up to a bucket.
	for step := uint64(bucket + slack); ; step *= 2 {
		if high = uint32(min(uint64(high)+step, infinityBits)); high == infinityBits || s.entries(high, possibly) < k {
			return low, high
		}
	}
}

// split gives the contenders the depths that they surely win, and returns how many entries that
// makes. It lists the pairs that may win too.
func (s *Staircase) split(low, high uint32) (won int) {
	clear(s.exceeding[surely])
	clear(s.exceeding[possibly])
	won = s.entries(high, surely)
	s.entries(low, possibly)
	s.sortUnits()
	s.deepen()
	// Which levels have pairs is too irregular to predict, so they are listed first, without a branch.
	sure, possible := s.exceeding[surely][:len(s.levels)], s.exceeding[possibly][:len(s.levels)]
	open, count := resize(s.open, len(sure)), 0
	for i := range sure {
		open[count] = int32(i)
		count += oneIf(sure[i] < possible[i])
	}
	contenders, undecided := s.Stairs, s.undecided[:0]
	for _, i := range open[:count] {
		magnitude, size := fromBits(s.levels[i].magnitude), int32(s.sizes[i])
		for _, c := range s.order[sure[i]:possible[i]] {
			undecided = append(undecided, pair{float64(simd.Abs(contenders[c].Error)) * magnitude, c, i, size})
		}
	}
	s.open, s.undecided = open, undecided
	return won
}

// deepen gives each contender the end of the last level that it surely wins.
func (s *Staircase) deepen() {
	// ends[n] is that of the last level that just the first n of order win.
	contenders, order, levels, ends := s.Stairs, s.order, s.levels, resize(s.ends, len(s.order)+1)
	clear(ends)
	for i, sure := range s.exceeding[surely][:len(levels)] {
		ends[sure] = levels[i].end
	}
	var depth int32
	for n := len(order); n > 0; n-- {
		depth = max(depth, ends[n])
		contenders[order[n-1]].Depth = depth
	}
	s.ends = ends
}

// settle is a quickselect of k entries, weighted by the pairs' sizes. It deepens the contenders
// of pairs that win outright, and returns the pairs at the cut with the entries left for them.
func (s *Staircase) settle(k int) ([]pair, int) {
	for pairs := s.undecided; ; {
		pivot := pairs[len(pairs)/2].product
		above, entries := moveAbove(pairs, pivot)
		if above == 0 {
			// The pivot is the largest: split off its equals.
			if above, entries = moveAbove(pairs, math.Float64frombits(math.Float64bits(pivot)-1)); k <= entries {
				return pairs[:above], k
			}
		}
		if k <= entries {
			pairs = pairs[:above]
			continue
		}
		for _, p := range pairs[:above] {
			depth := &s.Stairs[p.contender].Depth
			*depth = max(*depth, s.levels[p.level].end)
		}
		pairs, k = pairs[above:], k-entries
	}
}

// moveAbove moves the pairs above floor to the front, and counts them and their entries.
func moveAbove(pairs []pair, floor float64) (count, entries int) {
	for i, p := range pairs {
		pairs[i], pairs[count] = pairs[count], p
		step := oneIf(p.product > floor)
		count, entries = count+step, entries+step*int(p.size)
	}
	return count, entries
}

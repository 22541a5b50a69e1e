package cpu

import (
	"math"

	"github.com/gpurun/gpurun/energy"
	"github.com/gpurun/gpurun/kernels/cpu/internal/simd"
)

// moments describes some numbers without a branch on their signs.
type moments struct {
	// sum is Σv and size is Σ|v|. Of count numbers, balance more are positive than negative.
	sum, size      float64
	count, balance int64
}

func (m moments) signed() energy.Signed {
	return energy.Signed{Ups: (m.count + m.balance) / 2, Downs: (m.count - m.balance) / 2, Up: (m.size + m.sum) / 2, Down: (m.size - m.sum) / 2}
}

// sign is 1 or -1.
func sign(v float32) int64 { return int64(int32(math.Float32bits(v))>>31 | 1) }

// sumPrefixes describes the first so many terms, on top of prefixes[0].
func sumPrefixes(prefixes []moments, terms []simd.Term) {
	total := prefixes[0]
	prefixes = prefixes[1:][:len(terms)]
	for i, term := range terms {
		total = total.plus(term.Value, 1)
		prefixes[i] = total
	}
}

// plus describes the same numbers and count more, which all have one value.
func (m moments) plus(value float32, count int) moments {
	sum := float64(float64(value) * float64(count))
	return moments{m.sum + sum, m.size + math.Abs(sum), m.count + int64(count), m.balance + int64(count)*sign(value)}
}

// priceStairs describes the writes of some stairs.
func priceStairs(won []simd.Stair, prefixes []moments) energy.Signed {
	var total moments
	for _, stair := range won {
		inputs, delta := &prefixes[stair.Depth], float64(stair.Error)
		total = moments{
			total.sum + float64(delta*inputs.sum), total.size + float64(math.Abs(delta)*inputs.size),
			total.count + inputs.count, total.balance + sign(stair.Error)*inputs.balance,
		}
	}
	return total.signed()
}

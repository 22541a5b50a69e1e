package simd

// scoresKernels compare scores with a bound for each lane.
type scoresKernels struct {
	// Exceeding opens each row's gate where the score is above the bound.
	Exceeding func(gates []uint64, scores []Row, bounds *Row)
	// CountExceeding counts those scores in each lane.
	CountExceeding func(counts *[Lanes]int32, scores []Row, bounds *Row)
}

func exceeding(gates []uint64, scores []Row, bounds *Row) {
	for r := range scores {
		gates[r] = 0
		for lane, bound := range bounds {
			if scores[r][lane] > bound {
				gates[r] |= 1 << lane
			}
		}
	}
}

func countExceeding(counts *[Lanes]int32, scores []Row, bounds *Row) {
	clear(counts[:])
	for r := range scores {
		for lane, bound := range bounds {
			if scores[r][lane] > bound {
				counts[lane]++
			}
		}
	}
}

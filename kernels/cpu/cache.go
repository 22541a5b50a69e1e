package cpu

import (
	"github.com/gpurun/gpurun/kernels/cpu/internal/simd"
)

// writeThroughCache makes one pass over the transient weights. Consolidations are rare, so
// that pass only marks them, and never touches the persistent weights.
func (l *layer) writeThroughCache(tile int, p proposal, consolidating gating, s *scratch) {
	transient, fused := l.tile(l.transient, tile), p.lanes
	if p.gates != nil || p.depths != nil {
		p.addTo(transient, &s.spare[0], l.simd)
		fused = &s.zero[0]
	}
	if l.held != nil {
		copy(s.tile, transient)
	}
	allowed, due := s.open[:l.rows], s.due[:l.rows]
	if l.rule.Write.CacheSpread {
		allowed = consolidating.gates(tile, s.gates[:l.rows])
	}
	cache, account, persistentSum := &l.rule.Write, &l.accounts[tile], &l.persistentSums[tile]
	l.sums[tile] = *persistentSum
	account.Held += l.simd.Hold(transient, fused, &l.sums[tile], p.values, allowed, due, cache.CacheThreshold, cache.Keep())
	weights, detailed := l.tile(l.weights, tile), l.wantsDetail()
	for r := nextOpen(due, 0); r < len(due); r = nextOpen(due, r+1) {
		for lane := range simd.Open(due[r]) {
			amount := transient[r][lane]
			transient[r][lane] = 0
			weights[r][lane] += amount
			persistentSum[lane] += amount
			account.Writes.Note(float64(amount))
			if detailed {
				l.noteDetail(tile, r, lane, amount)
			}
		}
	}
	if l.held != nil {
		l.noteHeld(tile, s.tile, fused, p.values, due)
	}
}

// nextOpen returns the first row from r on whose gate has an open lane, or the number of rows.
func nextOpen(gates []uint64, r int) int {
	for ; r+4 <= len(gates); r += 4 {
		if four := gates[r : r+4]; four[0]|four[1]|four[2]|four[3] != 0 {
			break
		}
	}
	for r < len(gates) && gates[r] == 0 {
		r++
	}
	return r
}

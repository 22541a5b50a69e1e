// Package hostmem says how much memory this process may use.
package hostmem

import (
	"math"

	"github.com/KimMachineGun/automemlimit/memlimit"
	"github.com/pbnjay/memory"
)

// DataShare is the part of the memory that samples may take. It leaves room for the network, and for a split yet to be read.
const DataShare = 0.75

// Limit returns the machine's memory in bytes, or the limit of the container or cluster job
// if that is lower.
func Limit() float64 {
	limit := math.Inf(1)
	if total := memory.TotalMemory(); total > 0 {
		limit = float64(total)
	}
	if allowed, err := memlimit.FromCgroup(); err == nil && allowed > 0 {
		limit = min(limit, float64(allowed))
	}
	return limit
}

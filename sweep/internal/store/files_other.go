//go:build !unix

package store

import "math"

// MostClaims is how many claims this process can hold at once. This system sets no limit that matters.
func MostClaims() int { return math.MaxInt }

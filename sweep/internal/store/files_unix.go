//go:build unix

package store

import (
	"math"
	"syscall"
)

// MostClaims is how many claims this process can hold at once. Each keeps a file open, and half of
// the files that it may open are left for all else.
func MostClaims() int {
	var files syscall.Rlimit
	if err := syscall.Getrlimit(syscall.RLIMIT_NOFILE, &files); err != nil {
		return math.MaxInt
	}
	return int(max(1, min(files.Cur/2, math.MaxInt32)))
}

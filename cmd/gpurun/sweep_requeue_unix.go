//go:build unix

package main

import (
	"os"
	"os/signal"
	"syscall"
)

// timeLimitWarnings delivers the signal that a job script asks Slurm to send before the time limit.
func timeLimitWarnings() <-chan os.Signal {
	warnings := make(chan os.Signal, 1)
	signal.Notify(warnings, syscall.SIGUSR1)
	return warnings
}

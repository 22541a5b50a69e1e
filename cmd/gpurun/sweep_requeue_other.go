//go:build !unix

package main

import "os"

// timeLimitWarnings delivers nothing, as there is no Slurm here.
func timeLimitWarnings() <-chan os.Signal { return nil }

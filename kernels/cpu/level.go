package cpu

import (
	"fmt"
	"os"
	"strings"
	"sync"

	"github.com/gpurun/gpurun/kernels/cpu/internal/simd"
)

const levelVariable = "GPURUN_SIMD"

// Levels lists the SIMD levels that this CPU can run, the fastest first.
func Levels() []string {
	var names []string
	for _, set := range simd.Available() {
		names = append(names, set.Name)
	}
	return names
}

// Level returns the level that GPURUN_SIMD names, or else the fastest whose kernels agree with
// the portable ones in a short check. A named level that fails the check is an error, since
// whoever names one wants its bits or its speed.
func Level() (string, error) {
	level := os.Getenv(levelVariable)
	if level == "" {
		// The portable level comes last, and always passes.
		for _, set := range simd.Available() {
			if verdict(set) == nil {
				return set.Name, nil
			}
		}
	}
	if set, err := kernelsAt(level); err != nil && set != nil {
		return "", fmt.Errorf("%s: %w: unset it to use another level", levelVariable, err)
	} else if err != nil {
		return "", fmt.Errorf("%s: %w", levelVariable, err)
	}
	return level, nil
}

// kernelsAt returns a level's kernels, with an error if they fail their check.
func kernelsAt(level string) (*simd.Kernels, error) {
	for _, set := range simd.Available() {
		if set.Name == level {
			return set, verdict(set)
		}
	}
	return nil, fmt.Errorf("%q is not a SIMD level of this CPU: use one of %s", level, strings.Join(Levels(), ", "))
}

// verdicts holds a func() error for each level, which checks it once.
var verdicts sync.Map

func verdict(set *simd.Kernels) error {
	check, _ := verdicts.LoadOrStore(set.Name, sync.OnceValue(func() error {
		if err := set.Check(); err != nil {
			return fmt.Errorf("the %s kernels are wrong on this CPU (%w)", set.Name, err)
		}
		return nil
	}))
	return check.(func() error)()
}

package cpu_test

import (
	"testing"

	"github.com/gpurun/gpurun/internal/device/conformance"
	"github.com/gpurun/gpurun/kernels/cpu"
)

// The general suite has no mask thin enough to be listed, and no layer wide enough for several parts.
func TestSynapseMasks(t *testing.T) {
	cases := conformance.SynapseMasks()
	for _, level := range cpu.Levels() {
		for _, c := range cases {
			t.Run(level+"/"+c.Name, func(t *testing.T) {
				t.Parallel()
				if err := c.Check(on(level, 1), on(level, 3)); err != nil {
					t.Error(err)
				}
			})
		}
	}
}

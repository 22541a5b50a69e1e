package cpu_test

import (
	"sync"
	"testing"

	"github.com/gpurun/gpurun/internal/device/conformance"
	"github.com/gpurun/gpurun/kernels/cpu"
)

var innerCases = sync.OnceValue(conformance.InnerLayers)

// The general suite has no inner layer with several spans, or with frozen tiles on both sides.
func TestInnerLayers(t *testing.T) {
	levels := cpu.Levels()
	if testing.Short() {
		levels = levels[:1]
	}
	checkAt(t, levels, innerCases(), on)
}

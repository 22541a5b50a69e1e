package cpu_test

import (
	"testing"

	"github.com/gpurun/gpurun/internal/device/conformance"
)

// The general suite has no mask thin enough to be listed, and no layer wide enough for several parts.
func TestSynapseMasks(t *testing.T) { checkAt(t, threadedLevels(), conformance.SynapseMasks(), on) }

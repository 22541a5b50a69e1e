package cpu

import (
	"testing"

	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/kernels"
)

// ForgetVerdicts has every level checked again when it is next used.
func ForgetVerdicts() { verdicts.Clear() }

// UseBounds has a block take the bounded path if suits accepts the last one's rate of consolidations,
// until the test ends.
func UseBounds(t *testing.T, suits func(rate float64) bool) {
	before := suitsBounds
	suitsBounds = func(_ *model.LayerRule, _ int, rate float64) bool { return suits(rate) }
	t.Cleanup(func() { suitsBounds = before })
}

func IsBounded(d kernels.Device) bool {
	_, is := d.(*device).path.(*bounded)
	return is
}

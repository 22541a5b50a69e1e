package cpu

import (
	"testing"

	"github.com/gpurun/gpurun/kernels"
)

// ForgetVerdicts has every level checked again when it is next used.
func ForgetVerdicts() { verdicts.Clear() }

// BoundEveryLayer lets layers of any size take the bounded path, until the test ends.
func BoundEveryLayer(t *testing.T) {
	before := boundedSynapses
	boundedSynapses = 1
	t.Cleanup(func() { boundedSynapses = before })
}

func IsBounded(d kernels.Device) bool {
	_, is := d.(*device).path.(*bounded)
	return is
}

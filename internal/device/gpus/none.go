//go:build !gpu

package gpus

import (
	"errors"
	"os"

	"github.com/gpurun/gpurun/internal/model"
)

// Supported reports whether this build can use a GPU.
const Supported = false

// driverSigns are files that only NVIDIA's kernel module makes.
var driverSigns = []string{"/proc/driver/nvidia/version", "/dev/nvidiactl"}

// Driver returns nothing, as this build cannot load one.
func Driver() string { return "" }

// Cards says why there is no GPU.
func Cards() ([]Card, error) {
	for _, sign := range driverSigns {
		if _, err := os.Stat(sign); err == nil {
			return nil, errors.New("this machine has an NVIDIA driver, but " + ErrNotExpected.Error())
		}
	}
	return nil, ErrNotExpected
}

// Memory returns 0, as nothing can be put on a GPU.
func Memory(model.Problem) (own, shared int64) { return 0, 0 }

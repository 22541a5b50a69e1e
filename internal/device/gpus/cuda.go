//go:build gpu

package gpus

import (
	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/kernels/cuda"
)

// Supported reports whether this build can use a GPU.
const Supported = true

// Driver returns the CUDA version of the NVIDIA driver, if one can be loaded.
func Driver() string { return cuda.Driver() }

// Cards lists the visible GPUs, or says in one line why there is none.
func Cards() ([]Card, error) {
	all, err := cuda.List()
	var cards []Card
	for ordinal, gpu := range all {
		cards = append(cards, Card{gpu, ordinal})
	}
	return cards, err
}

// Memory estimates the bytes of device memory that a problem needs for itself, and for its data.
func Memory(problem model.Problem) (own, shared int64) { return cuda.Memory(problem) }

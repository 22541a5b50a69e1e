package model

import (
	"github.com/gpurun/gpurun/dataset"
	"github.com/gpurun/gpurun/internal/packed"
)

// Samples is a split of the data as the network sees it.
type Samples struct {
	*dataset.Split
	// Inputs leaves out the bias.
	Inputs int
	// An input is its stored value times Scale, less Mean.
	Scale, Mean float64
	// Density is the share of stored values that are not zero.
	Density float64
}

// Input returns the input for a stored value.
func (s Samples) Input(stored float32) float32 {
	// The inner conversion forbids a fused multiply-add, which only some CPUs would use.
	return float32(float64(float64(stored)*s.Scale) - s.Mean)
}

// Record returns a sample as it is stored.
func (s Samples) Record(sample int) packed.Record {
	return (*packed.Handle)(s.Split).Samples().Record(sample)
}

// Reader expands samples. It is not safe for concurrent use.
type Reader struct {
	samples   Samples
	positions []int32
	stored    []float32
}

// Reader returns a reader with its own scratch space.
func (s Samples) Reader() *Reader {
	return &Reader{samples: s, positions: make([]int32, s.Inputs), stored: make([]float32, s.Inputs)}
}

// Dense writes a sample's Inputs+1 inputs, the last of them the bias.
func (r *Reader) Dense(sample int, x []float32) {
	background := r.samples.Input(0)
	for i := range x[:r.samples.Inputs] {
		x[i] = background
	}
	count := r.samples.NonZero(sample, r.positions, r.stored)
	for i, position := range r.positions[:count] {
		x[position] = r.samples.Input(r.stored[i])
	}
	x[r.samples.Inputs] = 1
}

// Package random derives a run's independent random streams from its seed.
//
// Masks and ties are pure functions of (seed, step, position), built from 32-bit
// multiplications, so every device computes the same draw without any shared state.
// Published results depend on these exact bits.
package random

import "math/rand/v2"

// Stream names one use of randomness.
type Stream uint64

// The streams. Their numbers are part of every result.
const (
	HiddenWeights Stream = iota + 1
	OutputWeights
	SampleOrder
	HiddenMask
	OutputMask
	UnitMask
	InputTies
	UnitTies
	LayerSeeds
	FeedbackWeights
	Permutations
)

// LayerSeed returns the seed of a hidden layer's weights, masks and ties. The first layer, number 0,
// has the run's own, so that it starts alike at any depth.
func LayerSeed(seed uint64, layer int) uint64 {
	if layer == 0 {
		return seed
	}
	return uint64(NewKey(seed, LayerSeeds, uint64(layer)))
}

// Key selects one hash function of a family.
type Key uint64

// NewKey returns the key for one draw of a stream: a step, a label or a row.
func NewKey(seed uint64, stream Stream, draw uint64) Key {
	return Key(seed).Derive(uint64(stream)).Derive(draw)
}

// Derive returns an unrelated key for each index, by the SplitMix64 finaliser.
func (k Key) Derive(index uint64) Key {
	z := uint64(k) + (index+1)*0x9e3779b97f4a7c15
	z = (z ^ z>>30) * 0xbf58476d1ce4e5b9
	z = (z ^ z>>27) * 0x94d049bb133111eb
	return Key(z ^ z>>31)
}

// Hash scrambles a position. It is a bijection, so two positions never collide.
func (k Key) Hash(position uint32) uint32 {
	z := position + uint32(k)
	z = (z ^ z>>16) * 0x85ebca6b
	z ^= uint32(k >> 32)
	z = (z ^ z>>13) * 0xc2b2ae35
	z = (z ^ z>>16) * 0x85ebca6b
	return z ^ z>>15
}

// Generator returns a sequential generator for draws that only the host makes.
func (k Key) Generator() *rand.Rand {
	return rand.New(rand.NewPCG(uint64(k), uint64(k.Derive(0))))
}

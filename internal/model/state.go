package model

// State is all that a learner has gained since its [Problem] began. Any device can go on from it.
// The device that saved it goes on with the very bits that it would have had.
//
// Checkpoints store it, so a field never changes its meaning.
type State struct {
	// Steps counts the samples learned, and Updates those of them that were not gated, which is Adam's clock.
	Steps, Updates int64
	// Task is the one under way, counted from 0.
	Task    int
	Account Account
	Layers  []LayerState
	// Private holds what only one device's rounding depends on, under names that start with that
	// device's. A device ignores the names of others, and works out for itself what it does not find.
	Private map[string][]byte
}

// LayerState holds a layer's arrays, laid out like [Weights]. Those that the rule lacks are nil.
// At a synapse that a fixed mask keeps from ever proposing, Mean, Square and Own affect nothing, and
// a device need not have kept them up. Nor need it keep an Own that no later step reads.
type LayerState struct {
	// Persistent and Transient add up to the weights in use.
	Persistent, Transient []float32
	// Mean and Square are Adam's moments.
	Mean, Square []float32
	// Own is the s of the formulas, if there is a Propose.State.
	Own []float32
	// M0, M1, Held and Cost are as in [Synapses].
	M0             []int64
	M1, Held, Cost []float64
}

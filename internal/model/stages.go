package model

import (
	"github.com/gpurun/gpurun/internal/model/formula"
	"github.com/gpurun/gpurun/masks"
)

// Propose turns a layer's gradient into a change for each synapse.
type Propose struct {
	Rate      float32   `setting:"lr,parameter"`
	Optimizer Optimizer `setting:"optimizer"`
	// WeightDecay adds −Rate·WeightDecay·(weight in use), after the optimizer.
	WeightDecay float32 `setting:"weight-decay"`
	// State gives every synapse's new state, also one that is masked or loses. Formula then replaces
	// its proposal. In both, dw is the proposal so far. Either may be nil.
	State   *formula.Expression `setting:"state"`
	Formula *formula.Expression `setting:"propose"`
}

// Optimizer is what becomes of the gradient before the rate scales it.
type Optimizer string

// The optimizers. Adam's moments follow every synapse, also one that is masked or loses.
const (
	SGD  Optimizer = "sgd"
	Adam Optimizer = "adam"
)

// Adam's constants. The proposal is rate·m̂/(√v̂ + AdamEpsilon).
const (
	AdamBeta1   = 0.9
	AdamBeta2   = 0.999
	AdamEpsilon = 1e-8
)

// Mask zeroes the proposals of the synapses that are not plastic. Package masks draws it.
type Mask struct {
	Kind masks.Kind `setting:"mask"`
	Draw masks.Draw `setting:"mask-draw"`
	// Units is the number of plastic units of a neuron mask or a subnet.
	Units int `setting:"plastic,parameter"`
	// Fraction is the layer's plastic share under a synapse mask.
	Fraction float64 `setting:"mask-fraction,parameter"`
}

// Select keeps the largest of the proposals that are left, and zeroes the rest.
type Select struct {
	By       masks.Contest `setting:"select"`
	Fraction float64       `setting:"select-fraction,parameter"`
	// Score, unless nil, ranks synapses in place of their proposals' magnitudes. Its dw is the proposal.
	Score *formula.Expression `setting:"score"`
}

// Write adds the proposals to the weights, directly or through a synaptic cache.
type Write struct {
	// CacheThreshold is the size at which a transient weight consolidates, and 0 without a cache.
	CacheThreshold float32 `setting:"cache-threshold"`
	CacheDecay     float64 `setting:"cache-decay,parameter"`
	// CacheSpread lifts the mask from proposals and selection, and puts it on consolidation.
	// Without it, any synapse that reaches the threshold consolidates.
	CacheSpread  bool    `setting:"cache-spread"`
	CacheTrigger Trigger `setting:"cache-trigger"`
}

// Trigger says which transient weights consolidate. A unit's synapses are its row with the bias,
// and under CacheSpread only the plastic part of it.
type Trigger string

// The triggers.
const (
	// EachSynapse consolidates the synapses that have reached the threshold.
	EachSynapse Trigger = "synapse"
	// AnyInNeuron consolidates all of a unit's synapses once any has.
	AnyInNeuron Trigger = "neuron"
	// SumInNeuron does so once their magnitudes add up to it.
	SumInNeuron Trigger = "neuron-sum"
)

// Cached reports whether writes go through the cache.
func (w Write) Cached() bool { return w.CacheThreshold > 0 }

// Keep returns the factor by which transient weights shrink in each step.
func (w Write) Keep() float32 { return float32(1 - w.CacheDecay) }

// Charge says what is recorded of the writes, beyond their number and their sum.
type Charge struct {
	// Alphas are the exponents of Σ|write|^α.
	Alphas     []float64 `setting:"alpha"`
	PerSynapse bool      `setting:"per-synapse"`
	// Cost, unless nil, is summed over the writes that are not zero. Its dw is the write, its w the
	// weight in use before the step, and its s the state that the step has left.
	Cost *formula.Expression `setting:"cost"`
}

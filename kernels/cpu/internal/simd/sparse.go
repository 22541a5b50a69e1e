package simd

import "github.com/gpurun/gpurun/energy"

// sparseKernels are the inner loops of layers that list their plastic synapses.
type sparseKernels struct {
	Scatter    func(inflow []Inflow, units []int32, weights []float32, input float32)
	Gather     func(weights []float32, units []int32, signs []Signs, input float32) (up, down, count float32)
	AddInflow  func(drive []float32, inflow []Inflow, synapses, shared, total []float32, background float32)
	takeErrors func(delta []float32, signs []Signs, inflow []Inflow, synapses, shared, total []float32, background float32) (up, down float32, ups, downs int32)
}

// Inflow is what reaches one unit through some synapses: Σ weight·input and Σ input.
type Inflow struct{ Drive, Input float32 }

// Signs is one unit's error, split so that sums of it give an [energy.Signed].
type Signs struct {
	Value, Up, Down float32
	// Count is 1 if Value is positive and DownCount if it is negative.
	Count float32
}

// DownCount separates the two counts in a sum of fewer than that many [Signs].
const DownCount = 4096

// TakeErrors applies the background's share of a step to units, a multiple of four, and splits
// their errors into signs. It describes the errors, each counted once for each synapse of its unit.
func (k *Kernels) TakeErrors(delta []float32, signs []Signs, inflow []Inflow, synapses, shared, total []float32, background float32) (errors energy.Signed) {
	const sumUnits = 2 * sumRows
	for i := 0; i < len(delta); i += sumUnits {
		errors.Add(signed(k.takeErrors(delta[i:min(i+sumUnits, len(delta))], signs[i:], inflow[i:], synapses[i:], shared[i:], total[i:], background)))
	}
	return errors
}

// scatter sends one input through an even number of synapses, to the given units.
func scatter(inflow []Inflow, units []int32, weights []float32, input float32) {
	for i, unit := range units {
		inflow[unit].Drive += weights[i] * input
		inflow[unit].Input += input
	}
}

// gather adds input times their units' errors to an even number of synapses, and sums the signs.
func gather(weights []float32, units []int32, signs []Signs, input float32) (up, down, count float32) {
	for i, unit := range units {
		s := &signs[unit]
		weights[i] += s.Value * input
		up, down, count = up+s.Up, down+s.Down, count+s.Count
	}
	return up, down, count
}

// addInflow adds to the drive of units, a multiple of four, what their listed synapses bring,
// and what the changes that all of a unit's synapses share make of the inputs.
func addInflow(drive []float32, inflow []Inflow, _, shared, total []float32, background float32) {
	for unit := range drive {
		drive[unit] += inflow[unit].Drive + shared[unit]*inflow[unit].Input + total[unit]*background
	}
}

func takeErrors(delta []float32, signs []Signs, inflow []Inflow, synapses, shared, total []float32, background float32) (up, down float32, ups, downs int32) {
	for unit, d := range delta {
		shared[unit] += d * background
		total[unit] += d * (inflow[unit].Input + synapses[unit]*background)
		signs[unit] = Signs{Value: d}
		if d > 0 {
			signs[unit].Up, signs[unit].Count = d, 1
			up, ups = up+d*synapses[unit], ups+int32(synapses[unit])
		} else if d != 0 {
			signs[unit].Down, signs[unit].Count = -d, DownCount
			down, downs = down-d*synapses[unit], downs+int32(synapses[unit])
		}
	}
	return up, down, ups, downs
}

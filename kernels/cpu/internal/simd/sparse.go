package simd

import (
	"unsafe"

	"github.com/gpurun/gpurun/energy"
)

// sparseKernels are the inner loops of layers that list their plastic synapses.
type sparseKernels struct {
	scatter    func(inflow []Inflow, terms []Term, starts []int32, units []uint16, weights []float32)
	gather     func(errors []float32, terms []Term, starts []int32, units []uint16, weights []float32, background float32) (up, down float32, ups, downs int32, upProducts, downProducts float32)
	AddInflow  func(drive []Row, inflow []Inflow, units []UnitSums, background float32)
	takeErrors func(delta []Row, errors []float32, units []UnitSums, background float32) (up, down float32, ups, downs int32)
}

// ListStep is the synapses that the kernels take at a time.
const ListStep = 8

// Lists holds some synapses, as a list for each input.
type Lists struct {
	// The synapses of input r are those from Starts[r] up to Starts[r+1], a multiple of ListStep.
	Starts []int32
	// Units has each synapse's unit. None is in a list twice, save one whose inflow is of no use.
	Units   []uint16
	Weights []float32
}

// Inflow is what reaches one unit through some synapses: Σ weight·input and Σ input.
type Inflow struct{ Drive, Input float32 }

// UnitSums describes the listed synapses of each unit of a tile. The background reaches all of a
// unit's synapses alike, so its part in their changes is kept once.
type UnitSums struct {
	// Synapses is their number, and Input the sum of their inputs' differences from the background.
	Synapses, Input Row
	// Shared is the change that each has beside its weight, and Total the sum of all their changes.
	Shared, Total Row
}

const unitSumRows = int(unsafe.Sizeof(UnitSums{}) / RowBytes)

// NewUnitSums returns zeroed sums that start on a cache line.
func NewUnitSums(tiles int) []UnitSums { return asUnitSums(Rows(unitSumRows * tiles)) }

func asUnitSums(rows []Row) []UnitSums {
	return unsafe.Slice((*UnitSums)(unsafe.Pointer(unsafe.SliceData(rows))), len(rows)/unitSumRows)
}

// Scatter sends each term's value through the synapses of its input.
func (k *Kernels) Scatter(inflow []Inflow, terms []Term, l *Lists) {
	k.scatter(inflow, terms, l.Starts, l.Units, l.Weights)
}

// Gather adds each term's value times their units' errors to the synapses of its input. It
// describes the errors that it met, and the same errors each multiplied by the term's value plus
// background, which does not change the side on which they are summed.
func (k *Kernels) Gather(errors []float32, terms []Term, l *Lists, background float32) (met, products energy.Signed) {
	for first := 0; first < len(terms); first += sumRows {
		up, down, ups, downs, upProducts, downProducts := k.gather(errors, terms[first:min(first+sumRows, len(terms))], l.Starts, l.Units, l.Weights, background)
		met.Add(signed(up, down, ups, downs))
		products.Add(signed(upProducts, downProducts, ups, downs))
	}
	return met, products
}

// TakeErrors applies the background's share of a step to units, and copies delta to errors. It
// describes the errors, each counted once for each synapse of its unit.
func (k *Kernels) TakeErrors(delta []Row, errors []float32, units []UnitSums, background float32) (all energy.Signed) {
	// So few tiles keep the counts within 32 bits, however many inputs there are.
	const tiles = 2
	for first := 0; first < len(delta); first += tiles {
		all.Add(signed(k.takeErrors(delta[first:min(first+tiles, len(delta))], errors[first*Lanes:], units[first:], background)))
	}
	return all
}

func scatter(inflow []Inflow, terms []Term, starts []int32, units []uint16, weights []float32) {
	for _, term := range terms {
		begin, end := starts[term.Row()], starts[term.Row()+1]
		for i, weight := range weights[begin:end] {
			flow := &inflow[units[int(begin)+i]]
			flow.Drive += weight * term.Value
			flow.Input += term.Value
		}
	}
}

func gather(errors []float32, terms []Term, starts []int32, units []uint16, weights []float32, background float32) (up, down float32, ups, downs int32, upProducts, downProducts float32) {
	for _, term := range terms {
		begin, end := starts[term.Row()], starts[term.Row()+1]
		// Signs are random, so they choose a sum and not a branch.
		var sums [2]float32
		var counts [2]int32
		for i, unit := range units[begin:end] {
			d, side, isWrite := errors[unit], 0, int32(0)
			weights[int(begin)+i] += d * term.Value
			if d > 0 {
				side = 1
			}
			if d != 0 {
				isWrite = 1
			}
			sums[side] += Abs(d)
			counts[side] += isWrite
		}
		input := term.Value + background
		up, down, ups, downs = up+sums[1], down+sums[0], ups+counts[1], downs+counts[0]
		upProducts, downProducts = upProducts+sums[1]*input, downProducts+sums[0]*input
	}
	return up, down, ups, downs, upProducts, downProducts
}

// addInflow adds to the drive what the weights of the listed synapses bring, and what the changes
// that all of a unit's synapses share make of the inputs. It keeps the inputs' sums.
func addInflow(drive []Row, inflow []Inflow, units []UnitSums, background float32) {
	for tile := range drive {
		u := &units[tile]
		for lane, flow := range inflow[tile*Lanes:][:Lanes] {
			drive[tile][lane] += flow.Drive + u.Shared[lane]*flow.Input + u.Total[lane]*background
			u.Input[lane] = flow.Input
		}
	}
}

func takeErrors(delta []Row, errors []float32, units []UnitSums, background float32) (up, down float32, ups, downs int32) {
	copy(errors, Flat(delta))
	for tile := range delta {
		u := &units[tile]
		for lane, d := range &delta[tile] {
			synapses := u.Synapses[lane]
			u.Shared[lane] += d * background
			u.Total[lane] += d * (u.Input[lane] + synapses*background)
			if d > 0 {
				up, ups = up+d*synapses, ups+int32(synapses)
			} else if d != 0 {
				down, downs = down-d*synapses, downs+int32(synapses)
			}
		}
	}
	return up, down, ups, downs
}

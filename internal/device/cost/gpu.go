package cost

import "slices"

// Every figure for a GPU is an estimate for an RTX A6000. None was timed on one.

// gpuSteps holds the time for a sample of MNIST. A larger network takes more seats, and about as long.
// Each is the estimate for a full GPU, times its 168 seats, over the seats of one run. That of
// EverySynapse lies between those of one pass over the weights and of Adam.
var gpuSteps = [Kinds]float64{Dense: 12e3, SynapseMask: 15e3, TopK: 27e3, Caching: 60e3, EverySynapse: 170e3}

// gpuInnerWrites and gpuInnerRead are one seat's times for a synapse between two hidden layers: for its
// update, and for each of a step's two passes. They are rounded from kernels/cuda/effort.go.
var gpuInnerWrites = [Kinds]float64{Dense: 0.9, SynapseMask: 2, TopK: 17, Caching: 1.1, EverySynapse: 2}

const (
	gpuInnerRead = 0.9
	// deepUnitsInSeat is the slice of a deep network's layer that a thread block takes.
	deepUnitsInSeat = 32
	// shortestGPUStep is the latency of a step's dependent instructions, which fewer inputs do not shorten.
	shortestGPUStep = 5e3
	// GPUHostStep is the host's share of a sample on a GPU, which is mostly to judge validation outputs.
	GPUHostStep = 200
	// GPUStart is about 1.3 s to compile the kernels without a cache, and an allowance for the context
	// and the self-check.
	GPUStart = 2e9
	// usualSeats stands in for a GPU's own number, which only its driver can tell.
	usualSeats = 168
	// gpuDoubt is the factor by which the estimates may be off.
	gpuDoubt = 2
)

// What it takes to fill a GPU, for a sweep and for gpurun doctor.
const (
	// UnitsInSeat is about how many hidden units keep one thread block busy.
	UnitsInSeat = 256
	// PassedUnitsInSeat is the same under a rule that passes over all plastic synapses at each step.
	PassedUnitsInSeat = 64
	// OpenPerSeat is how many runs a GPU has open for each that it can advance, as about half of them
	// are with the host between two launches.
	OpenPerSeat = 2
	// GPURunOverhead is an allowance for the bytes that a run on a GPU keeps on the host beside its
	// weights and its data, such as its validation outputs. It adds up over hundreds of runs.
	GPURunOverhead = 2 << 20
)

// gpuStep is for data with width times the inputs of MNIST.
func (s settings) gpuStep(width float64) float64 {
	all, plastic := s.innerSynapses()
	inner := (2*gpuInnerRead*all + (gpuInnerWrites[s.kind()]+s.chargedShare()*gpuInnerWrites[EverySynapse])*plastic) / float64(s.seats())
	first := gpuSteps[s.kind()] + s.chargedShare()*gpuSteps[EverySynapse]
	// Each layer waits for the one before.
	return max(shortestGPUStep, first*width) + shortestGPUStep*float64(len(s.widths())-1) + inner
}

func (s settings) seats() int {
	first := s.widths()[0]
	seats := max(1, first/UnitsInSeat)
	if kind := s.kind(); kind == Caching || kind == EverySynapse {
		seats = max(seats, s.plasticUnits(first)/PassedUnitsInSeat)
	}
	if widths := s.widths(); len(widths) > 1 {
		seats = max(seats, slices.Max(widths)/deepUnitsInSeat)
	}
	return seats
}

// RepaysGPU reports whether a GPU that has yet to be started would clearly finish the run, alone,
// before so many cores would. The run ends with a validation of that many samples.
func (r Run) RepaysGPU(cores, validation int) bool {
	onCPU := (r.Work + r.forward*float64(validation)) / r.Gain(cores)
	onGPU := r.GPUStep * float64(r.Samples) * max(1, float64(r.Seats)/usualSeats)
	return GPUStart+gpuDoubt*onGPU < onCPU
}

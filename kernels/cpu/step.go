package cpu

import (
	"math"

	"github.com/gpurun/gpurun/energy"
	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/kernels"
	"github.com/gpurun/gpurun/kernels/cpu/internal/simd"
	"github.com/gpurun/gpurun/masks"
)

// stepper holds what the paths share: the start of a block, and the part of a step between the
// hidden layer's drive and its error, in which the output layer learns.
type stepper struct {
	*network
	// training has the current task's samples, of which steps have been gathered in all tasks.
	training *frozenUnits
	steps    int64
	drawer   *drawer
	// unmasked lets everything through.
	unmasked *draw
	// masksFactors is set if masking a unit is zeroing its factor of an outer product.
	masksFactors bool
	// plainOutput is set if the output layer's step is an outer product that is written as it is.
	plainOutput bool

	// sample is the current step's place in the block.
	sample int
	// gated is set if the current sample proposes nothing.
	gated                    bool
	proposing, consolidating *draw
	// errors is e. outputFactor is its part in the proposal, and outputSigns describes that.
	errors, noSteps []float32
	outputFactor    factor
	outputSigns     energy.Signed
	// outputSteps is the memory of outputFactor.values, padded with zeros.
	outputSteps  []row
	outputPowers []float64
	// rates scale the gradient. They are 1 under Adam, which applies the rates itself.
	rates     [2]float32
	adamSteps int64
	adam      adamScales
	nonFinite bool

	units unitSelection
}

func newStepper(n *network) *stepper {
	everything := n.rule.First().Masks
	everything.Kind, everything.Draw = masks.None, masks.Fixed
	s := &stepper{
		network: n, drawer: n.newDrawer(n.rule.First().Masks), unmasked: n.newDrawer(everything).at(0, 0),
		errors: make([]float32, n.classes), noSteps: make([]float32, n.classes),
		outputFactor: newFactor(n.classes), outputPowers: make([]float64, len(n.outputRule.Charge.Alphas)),
		rates: [2]float32{n.hiddenRule.Propose.Rate, n.outputRule.Propose.Rate},
	}
	s.outputSteps = simd.Rows(simd.RowsFor(n.classes))
	s.outputFactor.values = simd.Flat(s.outputSteps)[:n.classes]
	s.masksFactors = n.hiddenRule.OuterProposal && n.hiddenRule.Mask.Kind != masks.None && !n.hiddenRule.Write.CacheSpread
	s.plainOutput = n.outputRule.OuterProposal && n.outputRule.DirectWrite &&
		(n.outputRule.Mask.Kind != masks.Synapse || n.outputRule.Mask.Fraction == 1)
	if n.hiddenRule.Propose.Optimizer == model.Adam {
		s.rates = [2]float32{1, 1}
	}
	return s
}

// gather loads a block of the staged samples.
func (s *stepper) gather(span kernels.Span) {
	b := s.inputs
	b.load(s.training.data, s.staged.samples[span.First:][:span.Count], s.simd)
	b.firstStep, b.first = s.staged.firstStep+int64(span.First), span.First
	b.endsRun, s.steps = span.First+span.Count == len(s.staged.samples), b.step(span.Count)
}

// forwardFrozen is the part of a block's forward pass that does not depend on learning.
func (s *stepper) forwardFrozen() { s.training.contribute(s.drive.frozenShare, s.inputs) }

// activateChunk is activate for a sample that is being learned.
func (s *stepper) activateChunk(sample, chunk int) {
	s.activate(sample, s.live.chunk(chunk), s.rates[model.HiddenLayer], s.partialOf(chunk, 0))
}

// findError starts the backward half of a step, once every chunk is activated. It finds the
// output error, whether the sample is gated, and the mask, and lets the output bias learn.
func (s *stepper) findError(sample int) {
	outputs, label := s.errors, s.inputs.labels[sample]
	copy(outputs, s.drive.frozenShare[sample*len(outputs):])
	s.addPartials(outputs, 0, s.live.chunks())
	s.addBias(outputs)
	s.nonFinite = s.nonFinite || !allFinite(outputs)
	s.sample, s.gated = sample, s.rule.Lazy && firstLargest(outputs) == label
	if s.rule.Loss == model.CrossEntropy {
		softmaxErrors(outputs, label, outputs[firstLargest(outputs)])
	} else {
		for class, y := range outputs {
			s.errors[class] = -y
		}
		s.errors[label]++
	}
	s.proposing, s.consolidating = s.unmasked, s.unmasked
	// A gated sample needs its mask only to consolidate, and a draw can cost more than the rest of its step.
	if !s.gated || s.hiddenRule.Write.CacheSpread {
		s.proposing = s.drawer.at(s.inputs.step(sample), label)
	}
	if s.hiddenRule.Write.CacheSpread {
		s.proposing, s.consolidating = s.consolidating, s.proposing
	}
	if s.hiddenRule.Propose.Optimizer == model.Adam && !s.gated {
		s.adamSteps++
		s.adam = newAdamScales(s.adamSteps)
	}
	s.prepareOutputFactor()
	s.learnBias()
}

func allFinite(values []float32) bool {
	for _, value := range values {
		if !(value-value == 0) {
			return false
		}
	}
	return true
}

func firstLargest(values []float32) (best int) {
	largest := values[0]
	for i, value := range values {
		if value > largest {
			best, largest = i, value
		}
	}
	return best
}

// learnBias lets the output layer's tile 0 learn. Only its first lane is in use, so a plain write
// is not worth a kernel.
func (s *stepper) learnBias() {
	l, steps := s.output, s.outputFactor.values
	s.activity[0][0] = 1
	if !s.plainOutput {
		s.propagate(0, s.scratch[0].spare, s.scratch[0])
		return
	}
	if s.gated {
		return
	}
	for class, step := range steps {
		l.weights[class][0] += step
	}
	l.accounts[0].Writes.Add(s.outputSigns)
	for i, power := range s.outputPowers {
		l.accounts[0].Powers[i] += power
	}
	if l.rule.Charge.PerSynapse {
		l.noteOuterSynapses(0, s.activity[:1], steps)
	}
}

// softmaxErrors replaces outputs with the label's indicator less their softmax.
func softmaxErrors(outputs []float32, label int, largest float32) {
	var total float64
	for class, y := range outputs {
		outputs[class] = float32(math.Exp(float64(y - largest)))
		total += float64(outputs[class])
	}
	for class, weight := range outputs {
		outputs[class] = -float32(float64(weight) / total)
	}
	outputs[label]++
}

func (s *stepper) prepareOutputFactor() {
	steps, rate := s.outputFactor.values[:len(s.errors)], s.rates[model.OutputLayer]
	for class, e := range s.errors {
		steps[class] = e * rate
	}
	s.outputSigns = s.simd.Tally(s.outputSteps)
	if !s.plainOutput {
		s.outputFactor.refreshTerms()
	}
	for i, alpha := range s.outputRule.Charge.Alphas {
		s.outputPowers[i] = sumOfPowers(s.outputFactor.values, alpha)
	}
}

package cpu

import (
	"time"

	"github.com/gpurun/gpurun/energy"
	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/kernels"
	"github.com/gpurun/gpurun/kernels/cpu/internal/simd"
	"github.com/gpurun/gpurun/masks"
)

// stepper holds what the paths share: the start of a block, and the part of a step between the
// hidden layer's drive and its error, in which the layers above it learn.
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
	// needsGatedErrors keeps the rule's answer, as each span of a step asks.
	needsGatedErrors bool

	// A step takes the live tiles in so many spans of spanTiles, which cost about spanTime in each
	// direction. Below the output layer, a span is a chunk.
	spans, spanTiles int
	spanTime         time.Duration

	// sample is the current step's place in the block.
	sample int
	// gated is set if the current sample proposes nothing.
	gated                    bool
	proposing, consolidating *draw
	// outputs is y, and errors is e. outputFactor is its part in the proposal, and outputSigns describes that.
	outputs, errors, noSteps []float32
	outputFactor             factor
	outputSigns              energy.Signed
	// outputSteps is the memory of outputFactor.values, padded with zeros.
	outputSteps  []row
	outputPowers []float64
	// The rates scale the gradient. They are 1 under Adam and formulas, which apply them themselves.
	hiddenRate, outputRate float32
	// updates counts the steps that were not gated.
	updates   int64
	adam      adamScales
	nonFinite bool

	units unitSelection
}

func newStepper(n *network) *stepper {
	everything := n.hiddenRule.Masks
	everything.Kind, everything.Draw = masks.None, masks.Fixed
	s := &stepper{
		network: n, drawer: n.newDrawer(n.hiddenRule.Masks), unmasked: n.newDrawer(everything).at(0, 0),
		outputs: make([]float32, n.classes), errors: make([]float32, n.classes), noSteps: make([]float32, n.classes),
		outputFactor: newFactor(n.classes), outputPowers: make([]float64, len(n.outputRule.Charge.Alphas)),
		hiddenRate: n.hiddenRule.Propose.Rate, outputRate: n.outputRule.Propose.Rate,
	}
	s.cutSpans(chunkTiles, chunkTiles*tileStepTime)
	s.outputSteps = simd.Rows(simd.RowsFor(n.classes))
	s.outputFactor.values = simd.Flat(s.outputSteps)[:n.classes]
	s.masksFactors = n.hiddenRule.OuterProposal && n.hiddenRule.Mask.Kind != masks.None && !n.hiddenRule.Write.CacheSpread
	s.plainOutput = n.outputRule.OuterProposal && n.outputRule.DirectWrite &&
		(n.outputRule.Mask.Kind != masks.Synapse || n.outputRule.Mask.Fraction == 1)
	s.needsGatedErrors = n.hiddenRule.NeedsGatedErrors()
	if n.hiddenRule.Propose.Optimizer == model.Adam || n.rule.HasSynapseFormulas() {
		s.hiddenRate, s.outputRate = 1, 1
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
func (s *stepper) forwardFrozen() {
	if s.training.contribute(s.drive.frozenShare, s.inputs); !s.isLast {
		s.inner.takeFrozen(s.inputs.count)
	}
}

func (s *stepper) cutSpans(tiles int, each time.Duration) {
	s.spans, s.spanTiles, s.spanTime = s.live.pieces(tiles), tiles, each
}

func (s *stepper) span(i int) tileRange { return s.live.piece(i, s.spanTiles) }

// activateSpan activates some units for a sample that is being learned, and finds their share of
// the drive of the layer above.
func (s *stepper) activateSpan(worker, sample, span int) {
	tiles, rate := s.span(span), s.hiddenRate
	if s.number > 0 {
		// An inner layer passes δ down without the rate.
		rate = 1
	}
	if s.isLast {
		s.readOut(sample, tiles, rate, s.partialOf(span, 0))
		return
	}
	s.activate(s.activityOf(tiles), sample, tiles, rate)
	s.inner.feed(span, s.scratch[worker])
}

// findError starts the backward half of a step, once every span is activated. It finds the error of
// the layer above, whether the sample is gated, and the mask. The layer above starts to learn.
func (s *stepper) findError(sample int) {
	if s.sample = sample; s.isLast {
		s.findOutputError()
		s.prepareStages()
		s.prepareOutputFactor()
		s.learnBias()
		return
	}
	s.inner.findOwnError()
	s.gated = s.inner.gated
	s.prepareStages()
	s.inner.learn()
}

// propagateSpan finishes the step for one span, and leaves its error in delta.
func (s *stepper) propagateSpan(worker, span int) {
	s.passDownSpan(worker, span)
	s.maskErrors(s.span(span))
}

// passDownSpan multiplies a span's slopes by the error from above, and lets its outgoing synapses learn.
func (s *stepper) passDownSpan(worker, span int) {
	if tiles := s.span(span); s.isLast {
		s.propagate(1+tiles.first, s.drive.of(s.sample, tiles), s.scratch[worker])
	} else {
		s.inner.finishSpan(worker, span)
	}
}

// findsErrors reports whether the current step needs δ.
func (s *stepper) findsErrors() bool { return !s.gated || s.needsGatedErrors }

// maskErrors zeroes the errors that propose nothing.
func (s *stepper) maskErrors(tiles tileRange) {
	if delta := s.delta.of(s.sample, tiles); !s.findsErrors() {
		clear(delta)
	} else if s.masksFactors && !s.proposing.hidden.amongSynapses() {
		zeroClosed(delta, s.proposing.hidden.units[tiles.first:])
	}
}

// needsError reports whether this layer, or one below it, can use a tile's δ in the current step.
func (s *stepper) needsError(tile int) bool {
	if s.number > 0 {
		return s.rule.First().PlasticUnits > 0
	}
	return tile < s.plastic.end && (!s.masksFactors || s.proposing.hidden.units[tile] != 0)
}

// prepareStages draws the step's mask, and moves Adam's clock.
func (s *stepper) prepareStages() {
	s.proposing, s.consolidating = s.unmasked, s.unmasked
	// A gated sample needs its mask only to consolidate, and a draw can cost more than the rest of its step.
	if !s.gated || s.hiddenRule.Write.CacheSpread {
		s.proposing = s.drawer.at(s.inputs.step(s.sample), s.inputs.labels[s.sample])
	}
	if s.hiddenRule.Write.CacheSpread {
		s.proposing, s.consolidating = s.consolidating, s.proposing
	}
	if s.gated {
		return
	}
	if s.updates++; s.hiddenRule.Propose.Optimizer == model.Adam {
		s.adam = newAdamScales(s.updates)
	}
}

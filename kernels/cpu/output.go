package cpu

import (
	"math"

	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/kernels/cpu/internal/simd"
)

// This file is the output layer's part of a step.

func (s *stepper) findOutputError() {
	outputs, label := s.errors, s.inputs.labels[s.sample]
	copy(outputs, s.drive.frozenShare[s.sample*len(outputs):])
	s.addPartials(outputs, 0, s.live.chunks())
	s.addBias(outputs)
	copy(s.outputs, outputs)
	s.nonFinite = s.nonFinite || !allFinite(outputs)
	s.gated = s.rule.Lazy && firstLargest(outputs) == label
	if s.rule.Loss == model.CrossEntropy {
		softmaxErrors(outputs, label, outputs[firstLargest(outputs)])
		return
	}
	for class, y := range outputs {
		outputs[class] = -y
	}
	outputs[label]++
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
	if l.cost != nil {
		l.accounts[0].Cost += l.costOfOuter(s.activity[:1], steps, s.scratch[0])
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
	steps, rate := s.outputFactor.values[:len(s.errors)], s.outputRate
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
	if f := s.output.formulas; f != nil {
		f.beginStep(simd.Flat(s.activity), s.outputs, s.errors, s.inputs.step(s.sample))
	}
}

// propagate multiplies delta by the error seen through as many tiles of the output layer,
// and lets those tiles learn.
func (s *stepper) propagate(firstTile int, delta []row, own *scratch) {
	l, mask := s.output, s.proposing.output
	activity, weights := s.activity[firstTile:][:len(delta)], l.inUse[firstTile*l.rows:]
	if l.feedback != nil && s.findsErrors() {
		// The error goes through the feedback, and what the weights make of it to spare rows.
		s.simd.Propagate(delta, l.feedback[firstTile*l.rows:], activity, s.errors, s.noSteps)
		delta = own.deltas[:len(delta)]
		clear(delta)
	}
	// A mask of synapses is applied by its gates. It may close all the outgoing synapses of a unit
	// that is still a candidate, and whose activity the selection has yet to read.
	if s.masksFactors && mask.synapses == nil {
		zeroClosed(activity, mask.units[firstTile:])
	}
	plain := l.rule.OuterProposal && l.rule.DirectWrite && !s.gated
	switch {
	case plain && mask.synapses != nil:
		gates := mask.synapses[firstTile*l.rows:]
		l.accounts[firstTile].Writes.Add(s.simd.PropagateGated(delta, weights, activity, gates, s.errors, s.outputFactor.values))
		if l.wantsDetail() {
			for i := range activity {
				l.noteProposal(firstTile+i, &proposal{lanes: &activity[i], terms: s.outputFactor.terms, gates: gates[i*l.rows:]}, own)
			}
		}
		return
	case plain:
		s.simd.Propagate(delta, weights, activity, s.errors, s.outputFactor.values)
		l.accounts[firstTile].Writes.Add(s.simd.Tally(activity).Outer(s.outputSigns))
		l.noteOuterPowers(firstTile, activity, s.outputPowers)
		if l.cost != nil {
			l.accounts[firstTile].Cost += l.costOfOuter(activity, s.outputFactor.values, own)
		}
		if l.rule.Charge.PerSynapse {
			l.noteOuterSynapses(firstTile, activity, s.outputFactor.values)
		}
		return
	case s.findsErrors():
		s.simd.Propagate(delta, weights, activity, s.errors, s.noSteps)
	case l.rule.DirectWrite:
		return
	}
	for i := range activity {
		tile := firstTile + i
		l.write(tile, s.proposal(l, tile, &activity[i], s.outputFactor, mask, own), s.consolidating.output, own)
		if l.isCached(tile) && l.rowLoads == nil {
			l.refreshInUse(tile)
		}
	}
}

func (l *layer) refreshInUse(tile int) {
	inUse := l.tile(l.inUse, tile)
	copy(inUse, l.tile(l.weights, tile))
	l.simd.Mix(inUse, l.tile(l.transient, tile), 0, l.ones[:1])
}

// proposal returns what the current step would write to a tile under a mask alone.
func (s *stepper) proposal(l *layer, tile int, units *row, f factor, mask gating, own *scratch) proposal {
	p := proposal{lanes: units, values: f.values, terms: f.terms}
	switch {
	case s.gated:
		if l.formulas != nil {
			l.rememberWeights(tile)
		}
		return proposal{lanes: units, values: own.noValues}
	case l.formulas != nil:
		p.dense, p.gates = own.tile[:l.rows], mask.gates(tile, own.gates[:l.rows])
		s.evaluate(l, tile, p.gates, p.dense, nil, own)
		return p
	case !l.rule.OuterProposal:
		p.dense = own.tile[:l.rows]
		l.propose(p.dense, tile, 0, units, f.values, s.adam, own)
	case l.isCached(tile) && mask.synapses == nil:
		return p
	}
	p.gates = mask.gates(tile, own.gates[:l.rows])
	return p
}

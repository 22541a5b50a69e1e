package cpu

// propagateChunk finishes the step for one chunk, and leaves its error in delta.
func (s *stepper) propagateChunk(worker, chunk int) {
	tiles := s.live.chunk(chunk)
	delta := s.delta.of(s.sample, tiles)
	s.propagate(1+tiles.first, delta, s.scratch[worker])
	if s.gated {
		clear(delta)
	} else if s.masksFactors && !s.proposing.hidden.amongSynapses() {
		zeroClosed(delta, s.proposing.hidden.units[tiles.first:])
	}
}

// propagate multiplies delta by the error seen through as many tiles of the output layer,
// and lets those tiles learn.
func (s *stepper) propagate(firstTile int, delta []row, own *scratch) {
	l, mask := s.output, s.proposing.output
	activity, weights := s.activity[firstTile:][:len(delta)], l.inUse[firstTile*l.rows:]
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
				l.noteProposal(firstTile+i, &proposal{lanes: &activity[i], terms: s.outputFactor.terms, gates: gates[i*l.rows:]})
			}
		}
		return
	case plain:
		s.simd.Propagate(delta, weights, activity, s.errors, s.outputFactor.values)
		l.accounts[firstTile].Writes.Add(s.simd.Tally(activity).Outer(s.outputSigns))
		l.noteOuterPowers(firstTile, activity, s.outputPowers)
		if l.rule.Charge.PerSynapse {
			l.noteOuterSynapses(firstTile, activity, s.outputFactor.values)
		}
		return
	case !s.gated:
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
		return proposal{lanes: units, values: own.noValues}
	case !l.rule.OuterProposal:
		p.dense = own.tile[:l.rows]
		l.propose(p.dense, tile, units, f.values, s.adam, own)
	case l.isCached(tile) && mask.synapses == nil:
		return p
	}
	p.gates = mask.gates(tile, own.gates[:l.rows])
	return p
}

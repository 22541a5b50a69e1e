package cpu

import (
	"math"
	"math/bits"

	"github.com/gpurun/gpurun/kernels/cpu/internal/pool"
	"github.com/gpurun/gpurun/kernels/cpu/internal/simd"
	"github.com/gpurun/gpurun/kernels/cpu/internal/topk"
	"github.com/gpurun/gpurun/masks"
)

// synapseSelection is the selection among synapses whose winners have no pattern. Under a mask of
// synapses alone, it lists the plastic ones. Otherwise each synapse gets a score (topk/scores.go).
type synapseSelection struct {
	// winners has a gate for each row of each plastic tile. So have candidates, and undecided for those in the band.
	winners, candidates, undecided []uint64
	// scores and proposals hold the whole layer's. There are no proposals if they are an outer product.
	scores, proposals []row
	// band is that of the whole layer. If it isForetold, each tile is split while its scores are in the cache.
	bracket    topk.Bracket
	band       topk.Band
	isForetold bool
	tiles      []tileCounts
	// rankers has one for each worker.
	rankers []*ranker

	scoreTask, splitTask pool.Task
}

type tileCounts struct {
	topk.Counts
	candidates int
}

// ranker decides among listed synapses.
type ranker struct {
	selector   topk.Selector
	magnitudes []float64
	// positions holds each one's place in the tiled layer.
	positions []uint32

	// These serve the selection in each neuron of a tile. byLane has the rows in each lane's band.
	band          topk.Band
	wanted, above [lanes]int32
	byLane        [lanes][]int32
}

func (r *ranker) add(position int, magnitude float64) {
	r.magnitudes, r.positions = append(r.magnitudes, magnitude), append(r.positions, uint32(position))
}

func (w *stepwise) openSynapseSelection() {
	c, size := &w.synapses, w.plastic.count()*w.hidden.rows
	c.winners = make([]uint64, size)
	for range w.pool.Workers() {
		c.rankers = append(c.rankers, &ranker{})
	}
	if w.hiddenRule.OuterProposal {
		return
	}
	c.candidates, c.undecided, c.scores = make([]uint64, size), make([]uint64, size), simd.Rows(size)
	c.tiles = make([]tileCounts, w.plastic.count())
	if !proposesGradient(w.hiddenRule) {
		c.proposals = simd.Rows(size)
	}
	if w.hiddenRule.Select.Score != nil {
		c.bracket.Floor = float32(math.Inf(-1))
	}
	for _, r := range c.rankers {
		for lane := 0; lane < lanes && w.hiddenRule.Select.By == masks.InNeuron; lane++ {
			r.byLane[lane] = make([]int32, 0, w.hidden.rows)
		}
	}
	c.scoreTask, c.splitTask = w.scoreTile, w.splitTile
}

func (w *stepwise) selectSynapses() {
	c := &w.synapses
	if c.winners == nil {
		w.openSynapseSelection()
	}
	if c.scores == nil {
		w.selectAmongPlastic()
		return
	}
	low, high, isForetold := c.bracket.Foretell()
	if c.isForetold = isForetold; isForetold {
		c.band.Set(low, high)
	}
	w.pool.Sweep(w.plastic.count(), 2*w.tileTime(), c.scoreTask, !w.wroteBackwards)
	if w.hidden.nonFinite.Load() {
		clear(c.winners)
	} else if w.hiddenRule.Select.By == masks.InLayer {
		w.selectInLayer()
	}
}

// decide lets so many of the listed synapses win, and empties the list. It returns the last winner's magnitude.
func (w *stepwise) decide(r *ranker, count int) float64 {
	rows, winners := w.hidden.rows, w.synapses.winners
	units, inputs := w.hiddenRule.Selection.Lotteries(w.inputs.step(w.sample))
	ticket := func(i int) uint64 {
		line, lane := int(r.positions[i]/lanes), int(r.positions[i]%lanes)
		return uint64(units.Ticket(line/rows*lanes+lane))<<32 | uint64(inputs.Ticket(line%rows))
	}
	win := func(i int) { winners[r.positions[i]/lanes] |= 1 << (r.positions[i] % lanes) }
	cut := r.selector.Largest(r.magnitudes, min(count, len(r.magnitudes)), ticket, win)
	r.magnitudes, r.positions = r.magnitudes[:0], r.positions[:0]
	return cut
}

// selectAmongPlastic ranks the entries of an outer product that a mask of synapses leaves.
func (w *stepwise) selectAmongPlastic() {
	r, rows := w.synapses.rankers[0], w.hidden.rows
	enter := func(tile int, gates []uint64, chosen uint64) {
		delta := w.deltaOf(tile)
		for input, gate := range gates {
			for lane := range simd.Open(gate & chosen) {
				r.add((tile*rows+input)*lanes+lane, math.Abs(float64(delta[lane])*float64(w.input.values[input])))
			}
		}
	}
	decide := func() { w.decide(r, w.hiddenRule.Selection.Winners(len(r.magnitudes))) }
	clear(w.synapses.winners)
	for tile := range w.plastic.count() {
		gates := w.proposing.hidden.gates(tile, w.scratch[0].gates[:rows])
		if w.hiddenRule.Select.By == masks.InLayer {
			enter(tile, gates, allLanes)
			continue
		}
		for lane := range simd.Open(w.proposing.hidden.units[tile]) {
			enter(tile, gates, 1<<lane)
			decide()
		}
	}
	decide()
}

func (l *layer) gatesOf(gates []uint64, tile int) []uint64 { return gates[tile*l.rows:][:l.rows] }

// scoreTile finds a tile's proposals and scores. If each neuron competes on its own, it also finds the winners.
func (w *stepwise) scoreTile(worker, tile int) {
	c, l, own := &w.synapses, w.hidden, w.scratch[worker]
	candidates, scores := l.gatesOf(c.candidates, tile), l.tile(c.scores, tile)
	copy(candidates, w.proposing.hidden.gates(tile, candidates))
	var proposals []row
	if c.proposals != nil {
		proposals = l.tile(c.proposals, tile)
	}
	if l.formulas != nil {
		w.evaluate(l, tile, candidates, proposals, scores, own)
	} else {
		l.propose(proposals, tile, 0, w.deltaOf(tile), w.input.values, w.adam, own)
		w.simd.EachAbs(scores, proposals)
		l.checkFinite(scores, candidates)
	}
	c.tiles[tile].candidates = countOpen(candidates)
	if c.isForetold {
		w.splitTile(worker, tile)
	} else if w.hiddenRule.Select.By == masks.InNeuron && !l.nonFinite.Load() {
		w.selectInNeurons(c.rankers[worker], tile)
	}
}

func countOpen(gates []uint64) (count int) {
	for _, gate := range gates {
		count += bits.OnesCount64(gate)
	}
	return count
}

func (w *stepwise) selectInNeurons(r *ranker, tile int) {
	c, l, open := &w.synapses, w.hidden, w.proposing.hidden.units[tile]
	candidates, undecided, scores := l.gatesOf(c.candidates, tile), l.gatesOf(c.undecided, tile), l.tile(c.scores, tile)
	fill(r.wanted[:], int32(l.rows))
	for input, gate := range candidates {
		for lane := range simd.Open(open &^ gate) {
			scores[input][lane] = c.bracket.Floor
			r.wanted[lane]--
		}
	}
	for lane, count := range r.wanted {
		r.wanted[lane] = int32(w.hiddenRule.Selection.Winners(int(count)))
	}
	r.band.Bisect(&r.above, scores, open, &r.wanted, c.bracket.Floor, w.simd)
	r.band.Split(l.gatesOf(c.winners, tile), undecided, candidates, scores, w.simd)
	for input, gate := range undecided {
		for lane := range simd.Open(gate) {
			r.byLane[lane] = append(r.byLane[lane], int32(input))
		}
	}
	for lane := range simd.Open(open) {
		for _, input := range r.byLane[lane] {
			r.add((tile*l.rows+int(input))*lanes+lane, topk.Rank(scores[input][lane]))
		}
		r.byLane[lane] = r.byLane[lane][:0]
		w.decide(r, int(r.wanted[lane]-r.above[lane]))
	}
}

func (w *stepwise) selectInLayer() {
	c, r, candidates := &w.synapses, w.synapses.rankers[0], 0
	for _, tile := range c.tiles {
		candidates += tile.candidates
	}
	k, counts := w.hiddenRule.Selection.Winners(candidates), c.total()
	if !c.isForetold || counts.Above > k || counts.Above+counts.Within < k {
		counts = c.bracket.Search(c.scores, c.candidates, k, w.hiddenRule.Select.Fraction, w.split)
	}
	for line, gate := range c.undecided {
		for lane := range simd.Open(gate) {
			r.add(line*lanes+lane, topk.Rank(c.scores[line][lane]))
		}
	}
	c.bracket.Learn(w.decide(r, k-counts.Above))
}

// split lets the candidates above a band win, and counts those above it and in it.
func (w *stepwise) split(low, high float32) topk.Counts {
	w.synapses.band.Set(low, high)
	w.pool.Sweep(w.plastic.count(), w.tileTime(), w.synapses.splitTask, w.wroteBackwards)
	return w.synapses.total()
}

func (c *synapseSelection) total() (counts topk.Counts) {
	for _, tile := range c.tiles {
		counts.Above, counts.Within = counts.Above+tile.Above, counts.Within+tile.Within
	}
	return counts
}

func (w *stepwise) splitTile(_, tile int) {
	c, l := &w.synapses, w.hidden
	c.tiles[tile].Counts = c.band.Split(l.gatesOf(c.winners, tile), l.gatesOf(c.undecided, tile), l.gatesOf(c.candidates, tile), l.tile(c.scores, tile), w.simd)
}

// winningProposal returns what a selection among synapses has left of a tile's proposal. Of an outer
// product it lists only the rows in which something has won.
func (w *stepwise) winningProposal(tile int, own *scratch) proposal {
	c, l := &w.synapses, w.hidden
	p := proposal{lanes: w.deltaOf(tile), values: w.input.values, terms: w.input.terms, gates: l.gatesOf(c.winners, tile)}
	if c.proposals != nil {
		p.dense = l.tile(c.proposals, tile)
		return p
	}
	if l.formulas != nil {
		own.setTimes(own.shift, p.lanes, l.rule.Propose.Rate, w.simd)
		p.lanes = &own.shift[0]
		p.terms, p.gates = withoutClosed(own.terms, own.gates, p.terms, p.gates)
	}
	return p
}

// withoutClosed copies the terms whose gates are not closed, and their gates.
func withoutClosed(keptTerms []simd.Term, keptGates []uint64, terms []simd.Term, gates []uint64) ([]simd.Term, []uint64) {
	count := 0
	for i, gate := range gates {
		keptTerms[count], keptGates[count] = terms[i], gate
		count += int((gate | -gate) >> 63)
	}
	return keptTerms[:count], keptGates[:count]
}

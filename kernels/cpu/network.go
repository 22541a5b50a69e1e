package cpu

import (
	"math"
	"time"

	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/kernels/cpu/internal/pool"
	"github.com/gpurun/gpurun/kernels/cpu/internal/simd"
)

// chunkTiles is the tiles that the output layer takes at a time: with ten classes their
// weights stay in the L1 cache. Sums are taken by chunk, so they do not depend on the threads.
const chunkTiles = 8

// Rough times on one core, which decide whether a loop is worth sharing.
const (
	// rowTime is for one pass over one row that is not in the L1 cache.
	rowTime = 3 * time.Nanosecond
	// tileStepTime is for one tile's part in the output layer's step.
	tileStepTime = 40 * time.Nanosecond
)

// tileRange is a hidden layer's tiles from first up to end.
type tileRange struct{ first, end int }

func (r tileRange) count() int            { return r.end - r.first }
func (r tileRange) has(tile int) bool     { return tile >= r.first && tile < r.end }
func (r tileRange) chunks() int           { return r.pieces(chunkTiles) }
func (r tileRange) chunk(i int) tileRange { return r.piece(i, chunkTiles) }

// pieces counts those of so many tiles, of which the last may be short.
func (r tileRange) pieces(tiles int) int { return (r.count() + tiles - 1) / tiles }

func (r tileRange) piece(i, tiles int) tileRange {
	first := r.first + i*tiles
	return tileRange{first, min(first+tiles, r.end)}
}

// network is one hidden layer, and its response to a block. Above it lies the next hidden layer or,
// if it is the last, the output layer.
type network struct {
	operands
	workers
	rule                   *model.Rule
	hiddenRule, outputRule *model.LayerRule
	classes                int
	// number counts the hidden layers from 0.
	number int
	isLast bool

	// The hidden layer's tiles fall into three ranges, by which weights of their units can
	// change: all, only the outgoing ones, or none. live is the first two together. Only with a
	// single hidden layer are any tiles left out of it.
	plastic, outgoingOnly, live tileRange
	// frozenWeights has the first layer's tiles that are not plastic, and hidden only the others.
	frozenWeights *frozenWeights

	// activity is one sample's, tiled like the output layer.
	activity []row
	// partials has a chunk's share of the outputs of each sample, for each chunk.
	partials []float32

	// The arguments of the tasks, which are bound once so that a loop allocates nothing.
	taskBlock                  *block
	taskTiles                  tileRange
	taskCount                  int
	projectTask, readChunkTask pool.Task
}

// newNetwork tiles a hidden layer, and after the last the output layer too.
func newNetwork(rule *model.Rule, number int, problem *model.Problem, w workers) *network {
	n := &network{
		workers: w, rule: rule, hiddenRule: &rule.Layers[number], outputRule: rule.Output(), classes: rule.Output().Units,
		number: number, isLast: number == len(rule.Hidden())-1,
	}
	hidden := layout{rows: n.hiddenRule.Columns(), units: n.hiddenRule.Units}
	n.plastic, n.live = tileRange{0, simd.RowsFor(n.hiddenRule.PlasticUnits)}, tileRange{0, simd.RowsFor(liveUnits(rule, number))}
	n.outgoingOnly = tileRange{n.plastic.end, n.live.end}
	// An odd stride spreads a tile's rows over all sets of the cache.
	stride := n.live.end | 1
	perUnit := unitRows{simd.Rows(blockSize * stride), stride}
	n.drive, n.delta = &drives{unitRows: perUnit, frozenShare: make([]float32, blockSize*n.classes)}, &deltas{unitRows: perUnit}
	n.activity = simd.Rows(1 + hidden.tiles())
	if number == 0 {
		n.hidden = n.newPlasticLayer(hidden, problem.Start[number])
		n.inputs = n.newInputBlock()
	} else {
		n.hidden = n.newLayer(n.hiddenRule, hidden, problem.Start[number], n.plastic.end)
		n.inputs, n.delta.rows = newBlock(hidden.rows), simd.Rows(stride)
		n.tileFeedback(n.hidden, problem.Feedback, number)
	}
	if n.isLast {
		n.output = n.newLayer(n.outputRule, n.outputLayout(), problem.Start[number+1], 1+n.live.end)
		n.tileFeedback(n.output, problem.Feedback, number+1)
		n.partials = make([]float32, n.live.chunks()*blockSize*n.classes)
	}
	n.projectTask, n.readChunkTask = n.projectTile, n.readChunk
	return n
}

// liveUnits counts those of a hidden layer that take part in each step.
func liveUnits(rule *model.Rule, number int) int {
	if len(rule.Hidden()) == 1 {
		return rule.Output().PlasticInputs
	}
	return rule.Layers[number].Units
}

func (n *network) outputLayout() layout {
	return layout{rows: n.classes, units: n.hiddenRule.Units, isOutput: true}
}

// last returns the network of the last hidden layer.
func (n *network) last() *network {
	for !n.isLast {
		n = n.inner.network
	}
	return n
}

// newInputBlock returns a block that the hidden layer's tiles will be multiplied by.
func (n *network) newInputBlock() *block {
	b := newBlock(n.hidden.rows)
	if n.hidden.tiles() >= streamTiles {
		b.stream = make([]simd.Term, len(b.terms))
	}
	return b
}

func (n *network) activityOf(tiles tileRange) []row { return n.activity[1:][tiles.first:tiles.end] }

func (n *network) partialOf(chunk, sample int) []float32 {
	return n.partials[(chunk*blockSize+sample)*n.classes:][:n.classes]
}

// project fills drive for every sample of a block.
func (n *network) project(b *block, tiles tileRange) {
	n.taskBlock, n.taskTiles = b, tiles
	n.pool.Run(tiles.count(), time.Duration(b.lists[b.count-1].End)*rowTime/2, n.projectTask)
}

func (n *network) projectTile(worker, item int) {
	b, l, tile := n.taskBlock, n.hidden, n.taskTiles.first+item
	drive, stride := n.drive.rows[tile:], n.drive.stride
	width := widthOf(tile, n.hiddenRule.Units)
	b.projectLanes(extent{width: width}, drive, stride, l.tile(l.weights, tile), &l.sums[tile], n.simd, n.scratch[worker])
	if l.isCached(tile) {
		n.simd.Project(drive, stride, drive, stride, l.tile(l.transient, tile), b.terms, b.lists[:b.count], width, 0, 0)
	}
	// Lanes that no unit has must stay silent, and may still hold a slope.
	for sample := 0; width < lanes && sample < b.count; sample++ {
		clear(drive[sample*stride][width:])
	}
}

// widthOf returns how many lanes of a tile are among the first so many units.
func widthOf(tile, units int) int { return min(lanes, units-tile*lanes) }

// activate turns a sample's drive in some tiles into activity. It leaves the slope times rate in
// place of the drive.
func (n *network) activate(activity []row, sample int, tiles tileRange, rate float32) {
	n.respond(activity, n.drive.of(sample, tiles), n.unitsOf(tiles), rate)
}

func (n *network) unitsOf(tiles tileRange) int {
	return min(tiles.end*lanes, n.hiddenRule.Units) - tiles.first*lanes
}

// readOut activates some tiles, and finds their share of the outputs.
func (n *network) readOut(sample int, tiles tileRange, rate float32, outputs []float32) {
	activity := n.activityOf(tiles)
	n.activate(activity, sample, tiles, rate)
	n.simd.Readout(outputs, n.output.inUse[(1+tiles.first)*n.classes:], activity)
}

// respond applies the activation to the drive of at least so many units.
func (n *network) respond(activity, drive []row, units int, rate float32) {
	switch n.hiddenRule.Activation {
	case model.LeakyReLU:
		n.simd.Rectify(activity, drive, 0, n.hiddenRule.Leak, rate)
	case model.ReLU:
		n.simd.Rectify(activity, drive, math.SmallestNonzeroFloat32, 0, rate)
	case model.ELU, model.Sigmoid:
		saturate(n.hiddenRule.Activation, simd.Flat(activity)[:units], simd.Flat(drive), rate)
	}
}

// saturate is Rectify for the activations that need an exponential.
func saturate(activation model.Activation, activity, drive []float32, rate float32) {
	for i := range activity {
		a := float64(drive[i])
		h, slope := a, 1.0
		if activation == model.Sigmoid {
			small := math.Exp(-math.Abs(a))
			h, slope = 1/(1+small), small/((1+small)*(1+small))
			if a < 0 {
				h *= small
			}
		} else if a < 0 {
			h, slope = math.Expm1(a), math.Exp(a)
		}
		activity[i], drive[i] = float32(h), float32(slope)*rate
	}
}

// addOutputs adds some tiles' share of the outputs of the first count samples in drive.
func (n *network) addOutputs(outputs []float32, count int, tiles tileRange) {
	n.taskTiles, n.taskCount = tiles, count
	n.pool.Run(tiles.chunks(), time.Duration(count)*chunkTiles*tileStepTime/2, n.readChunkTask)
	for sample := range count {
		n.addPartials(outputs[sample*n.classes:], sample, tiles.chunks())
	}
}

func (n *network) readChunk(_, chunk int) {
	for sample := range n.taskCount {
		n.readOut(sample, n.taskTiles.chunk(chunk), 1, n.partialOf(chunk, sample))
	}
}

func (n *network) addPartials(outputs []float32, sample, chunks int) {
	outputs = outputs[:n.classes]
	for chunk := range chunks {
		for class, partial := range n.partialOf(chunk, sample)[:len(outputs)] {
			outputs[class] += partial
		}
	}
}

func (n *network) addBias(outputs []float32) {
	biases := n.output.inUse[:n.classes]
	for class := range outputs[:len(biases)] {
		outputs[class] += biases[class][0]
	}
}

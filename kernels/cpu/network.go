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

// tileRange is the hidden layer's tiles from first up to end.
type tileRange struct{ first, end int }

func (r tileRange) count() int  { return r.end - r.first }
func (r tileRange) chunks() int { return (r.count() + chunkTiles - 1) / chunkTiles }

func (r tileRange) chunk(i int) tileRange {
	first := r.first + i*chunkTiles
	return tileRange{first, min(first+chunkTiles, r.end)}
}

// scratch is one worker's own space.
type scratch struct {
	tile, deltas             []row
	zero, ones, spare, shift []row
	gates                    []uint64
	crossings                []simd.Crossing
	// open is a gate of all lanes for every row.
	open        []uint64
	factor      [1]float32
	backgrounds [blockSize]float32
	// moved lists the consolidations of a tile, and drained sums them.
	moved   []simd.Stair
	drained []row
	// noValues is a zero for every row.
	noValues []float32
}

func newScratch(rows int) *scratch {
	s := &scratch{
		tile: simd.Rows(rows), deltas: simd.Rows(blockSize), zero: simd.Rows(1), ones: simd.Rows(1), spare: simd.Rows(1), shift: simd.Rows(1),
		gates: make([]uint64, rows), crossings: make([]simd.Crossing, rows), open: repeated[uint64](allLanes, rows),
		noValues: make([]float32, rows), drained: simd.Rows(1),
	}
	fill(simd.Flat(s.ones), 1)
	return s
}

// setTimes sets the first row of dst to a multiple of source.
func (s *scratch) setTimes(dst []row, source *row, factor float32, kernels *simd.Kernels) {
	s.factor[0] = factor
	kernels.Outer(dst[:1], source, s.factor[:])
}

// addTimes adds a multiple of the first row of source to the first of dst.
func (s *scratch) addTimes(dst, source []row, factor float32, kernels *simd.Kernels) {
	s.factor[0] = factor
	kernels.Mix(dst[:1], source, 0, s.factor[:])
}

// network computes the response of both layers to a block.
type network struct {
	operands
	rule                   *model.Rule
	hiddenRule, outputRule *model.LayerRule
	classes                int
	simd                   *simd.Kernels
	pool                   *pool.Pool
	scratch                []*scratch

	// The hidden layer's tiles fall into three ranges, by which weights of their units can
	// change: all, only the outgoing ones, or none. live is the first two together.
	plastic, outgoingOnly, live tileRange
	// frozenWeights has the tiles that are not plastic, and hidden only the others.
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

func newNetwork(rule *model.Rule, start model.Weights, kernels *simd.Kernels, threads int) *network {
	n := &network{rule: rule, hiddenRule: rule.First(), outputRule: rule.Output(), classes: rule.Output().Units, simd: kernels}
	hidden := layout{rows: n.hiddenRule.Columns(), units: n.hiddenRule.Units}
	output := layout{rows: n.classes, units: hidden.units, isOutput: true}
	n.plastic, n.live = tileRange{0, simd.RowsFor(n.hiddenRule.PlasticUnits)}, tileRange{0, simd.RowsFor(n.outputRule.PlasticInputs)}
	n.outgoingOnly = tileRange{n.plastic.end, n.live.end}
	n.pool = pool.New(min(threads, hidden.tiles()))
	for range n.pool.Workers() {
		n.scratch = append(n.scratch, newScratch(max(hidden.rows, output.rows)))
	}
	n.hidden = n.newPlasticLayer(hidden, start[model.HiddenLayer])
	n.output = n.newLayer(n.outputRule, output, start[model.OutputLayer], 1+n.live.end)
	// An odd stride spreads a tile's rows over all sets of the cache.
	stride := n.live.end | 1
	perUnit := unitRows{simd.Rows(blockSize * stride), stride}
	n.inputs = n.newInputBlock()
	n.drive, n.delta = &drives{unitRows: perUnit, frozenShare: make([]float32, blockSize*n.classes)}, &deltas{unitRows: perUnit}
	n.activity = simd.Rows(output.tiles())
	n.partials = make([]float32, n.live.chunks()*blockSize*n.classes)
	n.projectTask, n.readChunkTask = n.projectTile, n.readChunk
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

// activate turns a sample's drive in some tiles into activity and their share of the outputs.
// It leaves the slope times rate in place of the drive.
func (n *network) activate(sample int, tiles tileRange, rate float32, outputs []float32) {
	activity := n.activityOf(tiles)
	n.respond(activity, n.drive.of(sample, tiles), min(len(activity)*lanes, n.hiddenRule.Units-tiles.first*lanes), rate)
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
		n.activate(sample, n.taskTiles.chunk(chunk), 1, n.partialOf(chunk, sample))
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

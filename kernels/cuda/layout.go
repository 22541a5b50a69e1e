//go:build gpu

package cuda

// #include "run.h"
import "C"

import (
	"math"

	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/internal/random"
	"github.com/gpurun/gpurun/masks"
)

// Memory estimates the bytes of device memory that a problem needs for itself, and those of its
// data, which all problems with the same samples share on one GPU.
func Memory(problem model.Problem) (own, shared int64) {
	zeroed, others := layoutBytes(newPlan(problem))
	return zeroed + others, splitBytes(problem.Train) + splitBytes(problem.Validation)
}

// layoutBytes is the size of the buffers that start as zeros, and of the others, each aligned.
func layoutBytes(p *plan) (zeroed, others int64) {
	newLayout(p, func(bytes int64, isZeroed bool) allocation {
		if isZeroed {
			zeroed += aligned(bytes)
		} else {
			others += aligned(bytes)
		}
		return allocation{1, bytes}
	})
	return zeroed, others
}

// layout is all the device memory of one run.
type layout struct {
	*plan
	allocate func(bytes int64, zeroed bool) allocation
	run      C.Run
	// description is where run goes on the device.
	description C.u64
	// frozenScores is what the frozen units add to the outputs of each validation sample.
	frozenScores C.u64
}

// zeros allocates memory that the kernel adds to, or whose padding it reads.
func zeros[T any](l *layout, count int) C.u64 { return l.allocate(bytesOf[T](max(1, count)), true).c() }

// scratch allocates memory that is written before it is read.
func scratch[T any](l *layout, count int) C.u64 {
	return l.allocate(bytesOf[T](max(1, count)), false).c()
}

func flag(set bool) C.int {
	if set {
		return 1
	}
	return 0
}

var (
	activationCodes = map[model.Activation]C.int{model.LeakyReLU: C.LEAKY_RELU, model.ReLU: C.RELU, model.ELU: C.ELU, model.Sigmoid: C.SIGMOID}
	drawCodes       = map[masks.Draw]C.int{masks.Fixed: C.FIXED, masks.PerSample: C.PER_SAMPLE, masks.PerClass: C.PER_CLASS}
)

// streamKey is random.NewKey short of its last step, which the kernel takes.
func streamKey(seed uint64, stream random.Stream) uint64 {
	return uint64(random.Key(seed).Derive(uint64(stream)))
}

func newLayout(p *plan, allocate func(bytes int64, zeroed bool) allocation) *layout {
	rule, stages := p.rule, p.stages
	l := &layout{plan: p, allocate: allocate, run: C.Run{
		units: C.int(p.units), live: C.int(p.live), classes: C.int(p.classes), path: C.int(p.path), selection: C.int(p.selection),
		activation: activationCodes[stages.Activation], leak: C.float(stages.Leak), crossEntropy: flag(rule.Loss == model.CrossEntropy),
		lazy: flag(rule.Lazy), weightDecay: C.float(stages.Propose.WeightDecay), draw: drawCodes[stages.Mask.Draw],
		cacheThreshold: C.float(stages.Write.CacheThreshold), cacheKeep: C.float(stages.Write.Keep()), spread: flag(stages.Write.CacheSpread),
		plainOutput: flag(plainOutputSupports.Covers(rule.Features)), fraction: C.double(stages.Select.Fraction),
		unitTies:   C.u64(streamKey(stages.Selection.Seed, random.UnitTies)),
		inputTies:  C.u64(streamKey(stages.Selection.Seed, random.InputTies)),
		alphaCount: C.int(len(stages.Charge.Alphas)), block: C.int(p.block), batch: C.int(p.batch),
		slices: C.int(p.slices), sliceUnits: C.int(p.sliceUnits), history: C.int(p.history), firstClassField: C.int(p.firstClassField),
		sortSize: C.int(p.sortSize()), selectionAt: C.int(p.selectionAt), stagedAt: C.int(p.stagedAt), stagedFloats: C.int(p.stagedFloats),
	}}
	l.description = scratch[C.Run](l, 1)
	l.addLayers()
	l.addMasks()
	l.addBlock()
	l.addSelection()
	l.addPath()
	l.addTeam()
	return l
}

func (l *layout) addLayers() {
	hiddenSlots, outputSlots := divideUp(l.rows, C.BUNDLE), divideUp(l.live+1, warp)
	if l.path == C.OUTER || l.path == C.LISTS {
		hiddenSlots = divideUp(l.rows, warp)
	}
	if l.run.plainOutput == 0 {
		outputSlots *= l.classes
	}
	l.run.hidden = l.layer(model.HiddenLayer, roundUp(l.units, C.BUNDLE), l.rows, hiddenSlots)
	l.run.output = l.layer(model.OutputLayer, l.classes, l.classes, outputSlots)
	if l.run.alphaCount > 0 {
		l.run.alphas = scratch[float64](l, int(l.run.alphaCount))
	}
}

func (l *layout) layer(index, allRows, rows, slots int) C.Layer {
	rule, size := l.rule.Layers[index], allRows*l.pitch[index]
	layer := C.Layer{
		rows: C.int(rows), columns: C.int(l.columns[index]), pitch: C.int(l.pitch[index]), rate: C.float(rule.Propose.Rate),
		weights: scratch[float32](l, size), slots: C.int(slots), tallies: zeros[C.Tally](l, slots),
	}
	if alphas := len(rule.Charge.Alphas); alphas > 0 {
		layer.powers = zeros[float64](l, alphas*slots*warp)
	}
	if rule.Write.Cached() {
		layer.transient = zeros[float32](l, size)
	}
	if plastic := rows * l.pitch[index]; rule.Propose.Optimizer == model.Adam && plastic > 0 {
		layer.mean, layer.variance = zeros[float32](l, plastic), zeros[float32](l, plastic)
	}
	if rule.Charge.PerSynapse {
		layer.m0, layer.m1 = zeros[int64](l, size), zeros[float64](l, size)
		if rule.Write.Cached() {
			layer.held = zeros[float64](l, size)
		}
	}
	return layer
}

func (l *layout) addMasks() {
	mask := func(meaning int, subset masks.Subset, stream random.Stream, rows, pitch int) C.Mask {
		rowWords := pitch / 32
		drawn := C.Subset{
			mask:   C.Mask{bits: scratch[uint32](l, l.planes()*rows*rowWords), planeWords: C.i64(rows * rowWords), rowWords: C.i64(rowWords)},
			stream: C.u64(streamKey(l.rule.First().Masks.Seed, stream)), count: C.u32(subset.Count), total: C.u32(subset.Total),
		}
		if subset.Random {
			drawn.side = C.u32(math.Ceil(math.Sqrt(float64(subset.Total))))
		}
		l.run.subsets[meaning] = drawn
		return drawn.mask
	}
	if isPartial(l.plastic.Hidden) {
		l.run.hidden.mask = mask(C.HIDDEN_SYNAPSES, l.plastic.Hidden, random.HiddenMask, l.units, l.pitch[model.HiddenLayer])
	}
	if isPartial(l.plastic.Output) {
		l.run.output.mask = mask(C.OUTPUT_SYNAPSES, l.plastic.Output, random.OutputMask, l.classes, l.pitch[model.OutputLayer])
	}
	// A fixed mask of units is usually nothing more than the layers' sizes.
	if l.plastic.Rows.Count < l.rows {
		l.run.unitMask = mask(C.UNITS, l.plastic.Rows, random.UnitMask, 1, l.pitch[model.OutputLayer])
		l.run.unitMask.rowWords = 0
		if isPartial(l.plastic.Columns) {
			l.run.output.mask = l.run.unitMask
		}
	}
}

// addBlock allocates what a block of samples, or a validation batch, passes through.
func (l *layout) addBlock() {
	samples := roundUp(l.batch, block)
	l.run.progress, l.run.labels = zeros[C.Progress](l, 1), scratch[int32](l, block)
	l.run.inputs = scratch[float32](l, samples*l.pitch[model.HiddenLayer])
	l.run.drives = scratch[float32](l, block*l.pitch[model.OutputLayer])
	l.run.tileOutputs = scratch[float32](l, l.tiles()*max(l.batch, l.block)*l.classes)
	if l.live < l.units {
		l.run.frozenOutputs = scratch[float32](l, block*l.classes)
		l.frozenScores = scratch[float32](l, l.validationSamples*l.classes)
	}
}

func (l *layout) addSelection() {
	columns, pitch := l.columns[model.HiddenLayer], l.pitch[model.HiddenLayer]
	l.run.kept = l.run.inputs
	switch l.selection {
	case C.SAME_INPUTS:
		l.run.winners, l.run.kept = C.u32(l.stages.Selection.Winners(columns)), scratch[float32](l, block*pitch)
	case C.STAIRS:
		l.run.winners, l.run.ranked = C.u32(l.stages.Selection.Winners(l.proposingRows()*columns)), scratch[C.Ranked](l, block*pitch)
		if l.path == C.GENERAL {
			l.run.ranks = zeros[int32](l, block*pitch)
		}
	case C.SYNAPSES_IN_LAYER, C.SYNAPSES_IN_NEURON:
		l.run.winnerBits = scratch[uint32](l, l.rows*pitch/32)
	}
}

func (l *layout) addPath() {
	inputs, units := l.pitch[model.HiddenLayer], l.pitch[model.OutputLayer]
	switch {
	case l.path == C.OUTER && l.rows > 0:
		l.run.updates, l.run.gram = zeros[float32](l, block*units), scratch[float32](l, block*block)
		l.run.keptSums = scratch[C.Signed](l, block)
		if l.run.alphaCount > 0 {
			l.run.keptPowers = scratch[float64](l, block*int(l.run.alphaCount))
		}
	case l.path == C.LISTS:
		// Only the part that the longest list reaches is ever touched.
		entries := roundUp(min(l.columns[model.HiddenLayer], l.plastic.Hidden.Count), 4) * units
		l.run.listLengths, l.run.listInputs, l.run.listWeights = scratch[int32](l, l.rows), scratch[uint16](l, entries), scratch[float32](l, entries)
	case l.path == C.STAIRCASE:
		l.run.updates, l.run.cuts = zeros[float32](l, block*units), scratch[int32](l, block*units)
		l.run.transposed = scratch[float32](l, inputs*block)
	case l.path == C.CACHE:
		l.run.transposed = scratch[float32](l, inputs*block)
	}
}

// addTeam allows for any team, since the next launch may give the run another.
func (l *layout) addTeam() {
	l.run.arrivals, l.run.counts = zeros[uint32](l, 2), scratch[uint32](l, C.COUNT_ARRAYS*C.HISTOGRAM_WORDS)
	l.run.sliceOutputs = zeros[float32](l, 2*l.classes*roundUp(l.slices, warp))
	l.run.farFields = scratch[float32](l, l.fields()*l.slices*l.sliceUnits)
	if l.stagedAt < 0 && l.stagedFloats > 0 {
		l.run.farStaged = scratch[float32](l, l.slices*l.stagedFloats)
	}
	if l.classes > C.NEAR_CLASSES {
		l.run.farErrors = scratch[float32](l, l.slices*l.classes)
	}
}

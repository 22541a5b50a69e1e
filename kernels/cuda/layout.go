//go:build gpu

package cuda

// #include "run.h"
import "C"

import (
	"slices"

	"github.com/gpurun/gpurun/internal/model"
	"github.com/gpurun/gpurun/internal/random"
	"github.com/gpurun/gpurun/masks"
)

// Memory estimates the bytes of device memory that a problem needs for itself, and those of its
// data, which all problems with the same samples share on one GPU.
func Memory(problem model.Problem) (own, shared int64) {
	p := newPlan(problem)
	zeroed, others := layoutBytes(p)
	if p.keepsFrozenScores() {
		// A sequence that begins with a smaller validation split has room for the scores of both.
		others += aligned(bytesOf[float32](p.validationSamples * p.classes))
	}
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
	// runs has one for each hidden layer, and description is where they go on the device.
	runs        []C.Run
	description C.u64
	// formulas has one for each layer.
	formulas []C.Formulas
	// frozenScores is what the frozen units add to the outputs of each validation sample. It has room for frozenRoom.
	frozenScores C.u64
	frozenRoom   int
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
	drawCodes       = map[masks.Draw]C.int{masks.Fixed: C.FIXED, masks.PerTask: C.FIXED, masks.PerSample: C.PER_SAMPLE, masks.PerClass: C.PER_CLASS}
	triggerCodes    = map[model.Trigger]C.int{model.EachSynapse: C.EACH_SYNAPSE, model.AnyInNeuron: C.ANY_IN_ROW, model.SumInNeuron: C.SUM_OF_ROW}
)

// streamKey is random.NewKey short of its last step, which the kernel takes.
func streamKey(seed uint64, stream random.Stream) uint64 {
	return uint64(random.Key(seed).Derive(uint64(stream)))
}

func newLayout(p *plan, allocate func(bytes int64, zeroed bool) allocation) *layout {
	l := &layout{plan: p, allocate: allocate, formulas: make([]C.Formulas, len(p.programs))}
	l.description = scratch[C.Run](l, len(p.hidden))
	network := l.describeNetwork()
	l.runs = slices.Repeat([]C.Run{network}, len(p.hidden))
	for level, h := range p.hidden {
		r := hiddenLayout{l, h, &l.runs[level]}
		r.describe()
		r.addLayers()
		r.addMasks()
		r.addBlock()
		r.addSelection()
		r.addPath()
		if level > 0 {
			below := &l.runs[level-1]
			below.output, below.activities, below.productActivities, below.deltasAbove = r.run.hidden, r.run.inputs, r.run.productInputs, r.run.deltas
		}
	}
	return l
}

// describeNetwork returns what the Runs of all hidden layers share.
func (l *layout) describeNetwork() C.Run {
	rule, stages := l.rule, l.first()
	run := C.Run{
		classes: C.int(l.classes), crossEntropy: flag(rule.Loss == model.CrossEntropy), lazy: flag(rule.Lazy),
		weightDecay: C.float(stages.Propose.WeightDecay), draw: drawCodes[stages.Mask.Draw],
		trigger: triggerCodes[stages.Write.CacheTrigger], cacheKeep: C.float(stages.Write.Keep()), spread: flag(stages.Write.CacheSpread),
		plainOutput: flag(plainOutputSupports.Covers(rule.Features)), alphaCount: C.int(len(stages.Charge.Alphas)),
		itemised: flag(l.sums() > 0 || stages.Charge.PerSynapse), block: C.int(l.block), batch: C.int(l.batch),
		selectionAt: C.int(l.selectionAt), stagedAt: C.int(l.stagedAt), stagedFloats: C.int(l.stagedFloats),
		progress: zeros[C.Progress](l, 1), labels: scratch[int32](l, block),
		tileOutputs: scratch[float32](l, l.last().tiles()*max(l.batch, l.block)*l.classes),
	}
	if run.trigger == C.EACH_SYNAPSE {
		run.cacheThreshold = C.float(stages.Write.CacheThreshold)
	} else {
		run.rowThreshold = C.float(stages.Write.CacheThreshold)
	}
	if run.alphaCount > 0 {
		run.alphas = scratch[float64](l, int(run.alphaCount))
	}
	if l.keepsFrozenScores() {
		run.frozenOutputs = scratch[float32](l, block*l.classes)
		l.frozenScores, l.frozenRoom = scratch[float32](l, l.validationSamples*l.classes), l.validationSamples
	}
	l.addTeam(&run)
	l.addEvaluation(&run)
	return run
}

// addTeam allows for any team, since the next launch may give the run another.
func (l *layout) addTeam(run *C.Run) {
	owners := l.mostOwners()
	run.arrivals, run.counts = zeros[uint32](l, 2), scratch[uint32](l, C.COUNT_ARRAYS*C.HISTOGRAM_WORDS)
	run.sliceOutputs = zeros[float32](l, 2*l.classes*roundUp(l.last().slices, warp))
	if l.stagedAt < 0 && l.stagedFloats > 0 {
		run.farStaged = scratch[float32](l, owners*l.stagedFloats)
	}
	if l.classes > C.NEAR_CLASSES {
		run.farErrors = scratch[float32](l, owners*l.classes)
	}
	if run.trigger != C.EACH_SYNAPSE {
		run.triggerSums, run.triggered = scratch[float32](l, l.classes*divideUp(l.last().live+1, warp)), scratch[int32](l, owners*l.classes)
	}
}

// layerAt returns any layer's description.
func (l *layout) layerAt(index int) *C.Layer {
	if index == len(l.runs) {
		return &l.runs[index-1].output
	}
	return &l.runs[index].hidden
}

func (l *layout) layer(index, allRows, rows, slots int) C.Layer {
	rule, pitch := l.rule.Layers[index], l.pitchOf(index)
	size := allRows * pitch
	layer := C.Layer{
		rows: C.int(rows), columns: C.int(rule.Columns()), pitch: C.int(pitch), rate: C.float(rule.Propose.Rate),
		weights: scratch[float32](l, size), slots: C.int(slots), tallies: zeros[C.Tally](l, slots),
	}
	if l.sums() > 0 {
		layer.powers = zeros[float64](l, l.sums()*slots*warp)
	}
	if index > 0 && l.rule.Feedback == model.RandomFeedback {
		layer.feedback = scratch[float32](l, rule.Units*pitch)
	}
	if rule.Write.Cached() {
		layer.transient = zeros[float32](l, size)
	}
	if plastic := rows * pitch; rule.Propose.Optimizer == model.Adam && plastic > 0 {
		layer.mean, layer.variance, layer.hasMemory = zeros[float32](l, plastic), zeros[float32](l, plastic), 1
	}
	if rule.Charge.PerSynapse {
		layer.m0, layer.m1 = zeros[int64](l, size), zeros[float64](l, size)
		if rule.Write.Cached() {
			layer.held = zeros[float64](l, size)
		}
	}
	l.addFormulas(&layer, index, allRows)
	return layer
}
